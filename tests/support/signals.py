"""Exact free responses."""

import numpy as np

from gridmodes.pmu import Recording


def free_response(poles, seconds=15.0, rate=50.0, channels=4, noise=0.0, seed=0):
    """A recording with offsets, and its shapes (channels x poles)."""
    random = np.random.default_rng(1_000_000 + seed)
    poles = np.asarray(poles, dtype=complex)
    size = (channels, len(poles))
    phases = np.exp(2j * np.pi * random.random(size))
    shapes = random.uniform(0.5, 1, size) * np.where(poles.imag == 0, np.sign(phases.real), phases)
    values = (np.exp(np.outer(np.arange(round(seconds * rate)) / rate, poles)) @ shapes.T).real
    values += random.normal(0, 5, channels) + noise * random.normal(size=values.shape)
    return Recording(values, rate), shapes


def distances(found, poles):
    """From each true pole to the nearest one found."""
    return np.abs(np.asarray(poles)[:, None] - found).min(axis=1, initial=np.inf)


def oscillatory(modes):
    return modes.eigenvalues[modes.eigenvalues.imag > 0]
