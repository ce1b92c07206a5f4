"""A run's tables, figures and page, and comparisons of runs."""
