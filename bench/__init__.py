"""Suites, running, scoring and comparing runs."""

from .run import Run, load_run

__all__ = ["Run", "load_run"]
