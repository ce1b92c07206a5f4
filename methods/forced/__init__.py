"""Forced oscillations: finding them, telling them from modes, and naming their source."""
