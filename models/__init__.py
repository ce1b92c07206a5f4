"""Grids, scenarios, sensors and ground truth."""
