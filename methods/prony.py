"""Multichannel Prony analysis (Trudnowski, Johnson and Hauer 1999)."""

from dataclasses import dataclass

import numpy as np

from ..pmu.arrays import Complexes
from .conditioned import ConditionedMethod, Models
from .fitting.likelihood import Fit, Problem
from .numerics.exponentials import continuous
from .numerics.hankel import side_by_side
from .numerics.preparation import Signals
from .settings import require_count

_SPAN_S = 7.2


@dataclass(frozen=True, kw_only=True)
class Prony(ConditionedMethod):
    """The roots of one prediction polynomial for all channels.

    Noise biases a polynomial of the true order. So, as is usual, its degree is much higher, and
    the model of an order holds the roots that explain most.

    Args:
        order: The number of poles, conjugates counted. By default, chosen from the data.
        bandwidth: The fastest mode of interest, in Hz. By default, from the spectrum.
        components: How many principal components to keep. By default, those above the noise.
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
        lags = self.lags or signals.lags(_SPAN_S, highest * signals.values.shape[1], 0.4)
        history = side_by_side(signals.values, lags + 1)
        prediction = np.linalg.lstsq(history[:-1].T, history[-1], rcond=1e-11)[0]
        roots = np.roots(np.r_[1, -prediction[::-1]])
        roots = roots[roots.imag >= 0]
        fit = Fit(Problem.of(signals), continuous(roots, signals.rate))
        rank = np.argsort(-fit.evidence)
        sizes = np.where(roots.imag == 0, 1, 2)[rank]

        def strongest(order: int) -> Complexes:
            return np.asarray(roots[rank][np.cumsum(sizes) - sizes < order], dtype=complex)

        above_noise = fit.evidence[rank] > 2 * sizes * signals.values.shape[1]
        return Models(strongest, min(highest, lags), int(sizes[above_noise].sum()))
