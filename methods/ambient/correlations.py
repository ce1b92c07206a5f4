"""Ambient data for ringdown methods: output correlations decay with the system's own poles."""

from collections.abc import Callable, Sequence

import numpy as np

from ...pmu import InputError, Recording
from ...pmu.arrays import Complexes, Floats
from ..fitting.screening import SetAside
from ..modes import Modes
from ..numerics.exponentials import amplitudes, fit_response
from ..numerics.preparation import MIN_SAMPLES, Signals, decimate, reduce
from .identify import ambient_modes

# From the suite `tuning`: later correlations are mostly sampling error, which splits modes.
SPAN_S = 8.0
_REFERENCES = 2


def identify_from_correlations(
    identify: Callable[[Recording], Modes], recording: Recording, span_s: float = SPAN_S
) -> Modes:
    """The poles that `identify` finds in `span_s` seconds of the correlations."""
    channels = decimate(recording)
    signals = reduce(channels)
    count = _count_lags(signals, span_s)
    lagged = correlations(signals.values, signals.values[:, :_REFERENCES], count)
    found = identify(Recording(lagged.reshape(count, -1), signals.rate))
    return modes_at(found.eigenvalues, recording, channels, signals, found.set_aside)


def modes_at(
    poles: Complexes,
    recording: Recording,
    channels: Signals,
    signals: Signals,
    aside: Sequence[SetAside] = (),
    std: Floats | None = None,
) -> Modes:
    """The modes of ambient data at these poles, with their shapes fitted to the correlations.

    `channels` is the decimated recording, and `signals` its leading components.
    """
    count = _count_lags(signals, SPAN_S)
    lagged = correlations(signals.values, signals.values, count)
    # A mode of shape a in the channels and b in the signals adds Re a bᴴ exp(λ τ) / 2.
    left, singular, _ = np.linalg.svd(_residues(poles, lagged, signals.rate))
    duals = left[:, :, 0] * np.sqrt(2 / np.maximum(singular[:, :1], 1e-300))  # 2 b / |b|²
    crossed = _residues(poles, correlations(channels.values, signals.values, count), signals.rate)
    shapes = channels.mixing.T @ np.einsum("mcs,ms->cm", crossed, duals)
    return ambient_modes(recording, poles, shapes, aside, std)


def _count_lags(signals: Signals, span_s: float) -> int:
    if len(signals.values) < 4 * MIN_SAMPLES:
        raise InputError(
            f"{len(signals.values)} samples of ambient data are too few to correlate; "
            "give a longer record (minutes are usual)"
        )
    return min(max(round(span_s * signals.rate), MIN_SAMPLES), len(signals.values) // 4)


def correlations(later: Floats, earlier: Floats, count: int) -> Floats:
    """E x(t + τ) y(t)ᵀ for τ from 1 to `count` samples. At τ = 0 white noise would show."""
    lags = range(1, count + 1)
    return np.stack([later[lag:].T @ earlier[:-lag] / (len(later) - lag) for lag in lags])


def _residues(poles: Complexes, lagged: Floats, rate: float) -> Complexes:
    """For each pole, the matrix of its amplitudes in the correlations."""
    times = np.arange(len(lagged)) / rate
    coefficients = fit_response(poles, times, lagged.reshape(len(lagged), -1))[1]
    return amplitudes(poles, times, coefficients).T.reshape(len(poles), *lagged.shape[1:])
