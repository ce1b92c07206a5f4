"""Naming, loading and checking methods."""
