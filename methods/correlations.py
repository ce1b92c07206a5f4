"""Ambient data for ringdown methods: output correlations decay with the system's own poles."""

from collections.abc import Callable

import numpy as np

from ..pmu import InputError, Recording
from ..pmu.arrays import Complexes, Floats
from .ambient import ambient_modes
from .conditioning import MIN_SAMPLES, condition
from .exponentials import amplitudes, fit_response
from .modes import Modes

_LONGEST_LAG_S = 6.0  # later correlations are mostly sampling error, which splits modes
_REFERENCES = 2


def identify_from_correlations(
    identify: Callable[[Recording], Modes], recording: Recording
) -> Modes:
    """The poles that `identify` finds in the correlations, with shapes in the true channels."""
    signals = condition(recording)
    count = min(round(_LONGEST_LAG_S * signals.rate), len(signals.values) // 4)
    if count < MIN_SAMPLES:
        raise InputError(
            f"{len(recording.values)} samples of ambient data are too few to correlate; "
            "give a longer record (minutes are usual)"
        )
    lagged = correlations(signals.values, count)
    found = identify(Recording(lagged[:, :, :_REFERENCES].reshape(count, -1), signals.rate))
    shapes = signals.mixing.T @ _shapes(found.eigenvalues, lagged, signals.rate)
    return ambient_modes(recording, found.eigenvalues, shapes, found.set_aside)


def correlations(values: Floats, count: int) -> Floats:
    """E y(t + τ) y(t)ᵀ for τ from 1 to `count` samples. At τ = 0 white noise would show."""
    lags = range(1, count + 1)
    return np.stack([values[lag:].T @ values[:-lag] / (len(values) - lag) for lag in lags])


def _shapes(poles: Complexes, lagged: Floats, rate: float) -> Complexes:
    """A mode of shape a adds about Re a aᴴ exp(λ τ) / 2 to the correlations."""
    count, width, _ = lagged.shape
    times = np.arange(count) / rate
    residues = amplitudes(poles, times, fit_response(poles, times, lagged.reshape(count, -1))[1])
    left, singular, _ = np.linalg.svd(residues.T.reshape(len(poles), width, width))
    shapes: Complexes = left[:, :, 0].T * np.sqrt(2 * singular[:, 0])
    return shapes
