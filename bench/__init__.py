"""Suites, running, scoring and comparing runs."""
