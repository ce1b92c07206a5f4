"""Modes of ambient data: the grid's response to its own load noise."""

from collections.abc import Sequence

import numpy as np

from ...pmu import Recording
from ...pmu.arrays import Complexes, Floats, Mask
from ..fitting.screening import SetAside
from ..modes import Modes
from ..numerics.hankel import gram, require_fit
from ..numerics.preparation import Signals
from ..numerics.spread import channel_spread
from .peaks import make_peaks
from .stochastic import Poles, block_rows, stochastic_poles

# A pole that is damped more makes a broad hump, as the loads' own colour and a PMU's filter do.
_MAX_DAMPING, _MAX_DECAY = 0.25, 3.0  # a ratio, and 1/s
_MAX_UNCERTAINTY = 0.08  # of |λ|
TOP_OF_BAND = 0.3  # of the decimated rate: higher poles come from filters and aliasing
_FEWEST_CYCLES = 5


def identify_stochastic(
    recording: Recording, channels: Signals, signals: Signals, order: int | None, lags: int | None
) -> Modes:
    """ESI's modes, from the decimated `channels` and their leading components, `signals`.

    With an `order`, every pole becomes a mode.
    """
    rows = block_rows(signals, order, lags)
    require_fit(signals.values, rows, "lags")
    poles = stochastic_poles(gram(signals.values, rows), signals, order, lags)
    kept, aside = screen(poles, signals) if order is None else (np.isfinite(poles.std), [])
    shapes = channels.mixing.T @ _shapes(channels.values, signals.values, poles.filters[:, kept])
    return ambient_modes(recording, poles.eigenvalues[kept], shapes, aside, poles.std[kept])


def _shapes(channels: Floats, signals: Floats, filters: Complexes) -> Complexes:
    """Every channel regressed on the modes. The components alone hold only part of a weak shape."""
    lags = len(filters) // signals.shape[1]
    taps = np.split(np.hstack([filters.real, filters.imag]), lags)
    states = np.zeros((len(signals) - lags, 2 * filters.shape[1]))
    for lag, tap in enumerate(taps):
        states += signals[lag : lag - lags] @ tap
    real, imaginary = np.hsplit(channels[lags:].T @ states / len(states), 2)
    return np.asarray(real + 1j * imaginary)


def screen(poles: Poles, signals: Signals) -> tuple[Mask, list[SetAside]]:
    """Which poles are modes, and the others with their reasons."""
    eigenvalues, size = poles.eigenvalues, np.abs(poles.eigenvalues)
    hertz = eigenvalues.imag / (2 * np.pi)
    faults = {
        "noise": (poles.clarity < 1) | (hertz > TOP_OF_BAND * signals.rate),
        "background": (hertz == 0)
        | (-eigenvalues.real > np.minimum(_MAX_DAMPING * size, _MAX_DECAY)),
        "trend": hertz * len(signals.values) / signals.rate < _FEWEST_CYCLES,
        "uncertain": poles.std > _MAX_UNCERTAINTY * size,
    }
    reasons = np.select(list(faults.values()), list(faults), "")
    left = np.flatnonzero(reasons == "")
    peaks = make_peaks(eigenvalues[left], poles.shapes[:, left], [signals.values], signals.rate)
    reasons[left[~peaks]] = "no peak"
    aside = [SetAside(complex(p), str(r)) for p, r in zip(eigenvalues, reasons, strict=True) if r]
    return reasons == "", aside


def ambient_modes(
    recording: Recording,
    eigenvalues: Complexes,
    shapes: Complexes,
    aside: Sequence[SetAside],
    std: Floats | None = None,
    spread: Floats | None = None,
) -> Modes:
    """Modes ranked by their share of the variance. A shape is √2 times the RMS, in any phase."""
    spread = channel_spread(recording) if spread is None else spread
    energy = (np.abs(shapes / spread[:, None]) ** 2).sum(axis=0)
    rank = np.argsort(-energy, kind="stable")
    modes = Modes(
        recording,
        eigenvalues[rank],
        shapes[:, rank],
        energy[rank] / (energy.sum() or 1),
        (None,) * len(rank),
        set_aside=tuple(aside),
    )
    return modes if std is None else modes.with_errors(std[rank, None, None] ** 2 * np.eye(2))
