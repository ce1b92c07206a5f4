"""Scoring one result against the truth."""
