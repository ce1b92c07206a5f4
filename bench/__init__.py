"""Suites, running, scoring and comparing runs."""

from .._moved import keep_old_names
from .run import Run, load_run

__all__ = ["Run", "load_run"]

keep_old_names(__name__)
