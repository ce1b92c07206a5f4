"""Ambient records with known modes."""

import numpy as np
from scipy import signal

from gridmodes.pmu import Recording


def pole(hertz, damping):
    return 2 * np.pi * hertz * (1j - damping / np.sqrt(1 - damping**2))


def modal_noise(eigenvalue, count, rate, generator):
    """A complex modal coordinate under white noise. `eigenvalue` is one value, or one a sample."""
    drive = generator.normal(size=(count, 2)) @ [1, 1j]
    roots = np.exp(np.broadcast_to(eigenvalue, count) / rate)
    state = drive[0] / np.sqrt(1 - abs(roots[0]) ** 2)
    pieces = []
    for first in range(0, count, 256):
        root = roots[first]
        pieces.append(
            signal.lfilter([1], [1, -root], drive[first : first + 256], zi=[root * state])[0]
        )
        state = pieces[-1][-1]
    return np.concatenate(pieces)


def ambient(eigenvalues, seconds, channels=4, rate=30.0, snr_db=20.0, seed=0):
    """A recording with white sensor noise, and each mode's shape at √2 times its RMS."""
    generator = np.random.default_rng(seed)
    count = round(seconds * rate)
    waves = np.column_stack([modal_noise(each, count, rate, generator) for each in eigenvalues])
    shapes = generator.normal(size=(channels, len(eigenvalues), 2)) @ [1, 0.3j]
    waves /= waves.std(axis=0)
    values = waves.real @ shapes.real.T - waves.imag @ shapes.imag.T
    values += generator.normal(size=values.shape) * (values.std(axis=0) * 10 ** (-snr_db / 20))
    return Recording(values, rate), shapes
