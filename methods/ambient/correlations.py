"""Ambient data for ringdown methods: output correlations decay with the system's own poles."""

from collections.abc import Callable

import numpy as np

from ...pmu import InputError, Recording
from ...pmu.arrays import Complexes, Floats
from ..modes import Modes
from ..numerics.exponentials import amplitudes, fit_response
from ..numerics.preparation import MIN_SAMPLES, decimate, reduce
from .identify import ambient_modes

_LONGEST_LAG_S = 6.0  # later correlations are mostly sampling error, which splits modes
_REFERENCES = 2


def identify_from_correlations(
    identify: Callable[[Recording], Modes], recording: Recording
) -> Modes:
    """The poles that `identify` finds in the correlations, with shapes in the true channels."""
    channels = decimate(recording)
    signals = reduce(channels)
    count = min(round(_LONGEST_LAG_S * signals.rate), len(signals.values) // 4)
    if count < MIN_SAMPLES:
        raise InputError(
            f"{len(recording.values)} samples of ambient data are too few to correlate; "
            "give a longer record (minutes are usual)"
        )
    lagged = correlations(signals.values, signals.values, count)
    found = identify(Recording(lagged[:, :, :_REFERENCES].reshape(count, -1), signals.rate))
    poles = found.eigenvalues

    # A mode of shape a in the channels and b in the signals adds Re a bᴴ exp(λ τ) / 2.
    left, singular, _ = np.linalg.svd(_residues(poles, lagged, signals.rate))
    duals = left[:, :, 0] * np.sqrt(2 / np.maximum(singular[:, :1], 1e-300))  # 2 b / |b|²
    crossed = _residues(poles, correlations(channels.values, signals.values, count), signals.rate)
    shapes = channels.mixing.T @ np.einsum("mcs,ms->cm", crossed, duals)
    return ambient_modes(recording, poles, shapes, found.set_aside)


def correlations(later: Floats, earlier: Floats, count: int) -> Floats:
    """E x(t + τ) y(t)ᵀ for τ from 1 to `count` samples. At τ = 0 white noise would show."""
    lags = range(1, count + 1)
    return np.stack([later[lag:].T @ earlier[:-lag] / (len(later) - lag) for lag in lags])


def _residues(poles: Complexes, lagged: Floats, rate: float) -> Complexes:
    """For each pole, the matrix of its amplitudes in the correlations."""
    times = np.arange(len(lagged)) / rate
    coefficients = fit_response(poles, times, lagged.reshape(len(lagged), -1))[1]
    return amplitudes(poles, times, coefficients).T.reshape(len(poles), *lagged.shape[1:])
