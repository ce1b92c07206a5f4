"""Multichannel Prony analysis (Trudnowski, Johnson and Hauer 1999)."""

from dataclasses import dataclass

import numpy as np

from ..pmu.arrays import Complexes, Floats
from .conditioned import Models, RingdownMethod
from .fitting.likelihood import Fit, Problem
from .numerics.exponentials import continuous
from .numerics.hankel import side_by_side
from .numerics.preparation import Signals
from .settings import require_count

_SPAN_S = 10.2  # from the suite `tuning`
_LONGEST_SHARE = 0.51  # of the record
_EQUATIONS_PER_LAG = 1.5  # at the least: with fewer, the polynomial fits the noise


@dataclass(frozen=True, kw_only=True)
class Prony(RingdownMethod):
    """The roots of one prediction polynomial for all channels.

    Noise biases a polynomial of the true order. So, as is usual, its degree is much higher, and
    the model of an order holds the roots that explain most.

    Args:
        order: The number of poles, conjugates counted. By default, chosen from the data.
        bandwidth: The fastest mode of interest, in Hz. By default, from the spectrum.
        components: How many principal components to keep. By default, those above the noise.
        span: Of ambient data, how many seconds of the output correlations are analysed.
        lags: The degree of the polynomial.

    Raises:
        InputError: A setting is out of range.

    Example:
        >>> t = np.arange(600) / 30
        >>> ringdown = gm.Recording(np.exp(-0.2 * t) * np.cos(2 * np.pi * 0.7 * t), rate=30)
        >>> modes = gm.Prony().identify(ringdown)
        >>> print(f"{modes.frequency_hz[0]:.2f} Hz, {modes.damping_ratio[0]:.1%}")
        0.70 Hz, 4.5%
    """

    lags: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("lags", self.lags, 1, optional=True)

    def models(self, signals: Signals, highest: int) -> Models:
        width = signals.values.shape[1]
        share = min(_LONGEST_SHARE, width / (width + _EQUATIONS_PER_LAG))
        lags = self.lags or signals.lags(_SPAN_S, highest * width, share)
        history = side_by_side(signals.values, lags + 1)
        prediction = np.linalg.lstsq(history[:-1].T, history[-1], rcond=1e-11)[0]
        return strongest_roots(np.roots(np.r_[1, -prediction[::-1]]), signals, highest)


def strongest_roots(roots: Complexes | Floats, signals: Signals, highest: int) -> Models:
    """From far more discrete-time roots than modes, models of the roots that explain most."""
    upper = np.asarray(roots[roots.imag >= 0], dtype=complex)
    fit = Fit(Problem.of(signals), continuous(upper, signals.rate))
    rank = np.argsort(-fit.evidence)
    sizes = np.where(upper.imag == 0, 1, 2)[rank]

    def strongest(order: int) -> Complexes:
        return np.asarray(upper[rank][np.cumsum(sizes) - sizes < order])

    above_noise = fit.evidence[rank] > 2 * sizes * signals.values.shape[1]
    return Models(strongest, min(highest, len(roots)), int(sizes[above_noise].sum()))
