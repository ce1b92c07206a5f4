"""One recording's findings, figures and page."""
