"""Identify power-system dynamics from PMU measurements, and benchmark the methods that do."""

from . import _moved

_moved.install()
