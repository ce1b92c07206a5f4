"""The style, text and tables that all reports share."""
