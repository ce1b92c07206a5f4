"""Multichannel Matrix Pencil (Hua and Sarkar 1990)."""

from dataclasses import dataclass

import numpy as np

from .conditioned import Models, RingdownMethod
from .numerics.hankel import side_by_side
from .numerics.preparation import Signals
from .numerics.subspace import decompose, solve
from .settings import require_count

_SPAN_S = 13.2  # from the suite `tuning`
_LONGEST_SHARE = 2 / 3  # of the record


@dataclass(frozen=True, kw_only=True)
class MatrixPencil(RingdownMethod):
    """The poles that shift the leading singular vectors of the channels' Hankel matrices.

    Args:
        order: The number of poles, conjugates counted. By default, chosen from the data.
        bandwidth: The fastest mode of interest, in Hz. By default, from the spectrum.
        components: How many principal components to keep. By default, those above the noise.
        span: Of ambient data, how many seconds of the output correlations are analysed.
        lags: The pencil parameter, in decimated samples.

    Raises:
        InputError: A setting is out of range.

    Example:
        >>> t = np.arange(600) / 30
        >>> ringdown = gm.Recording(np.exp(-0.2 * t) * np.cos(2 * np.pi * 0.7 * t), rate=30)
        >>> modes = gm.MatrixPencil().identify(ringdown)
        >>> print(f"{modes.frequency_hz[0]:.2f} Hz, {modes.damping_ratio[0]:.1%}")
        0.70 Hz, 4.5%
    """

    lags: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("lags", self.lags, 1, optional=True)

    def models(self, signals: Signals, highest: int) -> Models:
        lags = self.lags or signals.lags(_SPAN_S, highest * signals.values.shape[1], _LONGEST_SHARE)
        parts = decompose(side_by_side(signals.values, lags + 1), min(highest, lags))
        vectors = parts.left
        return Models(
            lambda order: np.linalg.eigvals(solve(vectors[:-1, :order], vectors[1:, :order])),
            len(parts.singular),
            parts.rank(signals.noise, signals.values[lags:].size),
        )
