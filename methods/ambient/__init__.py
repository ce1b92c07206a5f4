"""Modes of data that load noise drives."""
