"""Whole records as a user would export them: load noise throughout, events, and flawed sensors."""
