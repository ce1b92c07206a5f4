"""The Eigensystem Realization Algorithm (Juang and Pappa 1985)."""

from dataclasses import dataclass

import numpy as np

from ..pmu.arrays import Floats
from .conditioned import Models, RingdownMethod
from .numerics.hankel import factor, require_fit
from .numerics.preparation import Signals
from .numerics.subspace import decompose
from .settings import require_count

_SPAN_S = 6.6  # from the suite `tuning`
_LONGEST_SHARE = 1 / 3  # of the record


@dataclass(frozen=True, kw_only=True)
class ERA(RingdownMethod):
    """The Eigensystem Realization Algorithm: a state matrix from two shifted Hankel matrices.

    With H₀ = U S Vᵀ the block Hankel matrix of the response, and H₁ the same one sample later,
    the poles are the eigenvalues of S^-½ Uᵀ H₁ V S^-½.

    Args:
        order: The number of poles, conjugates counted. By default, chosen from the data.
        bandwidth: The fastest mode of interest, in Hz. By default, from the spectrum.
        components: How many principal components to keep. By default, those above the noise.
        span: Of ambient data, how many seconds of the output correlations are analysed.
        lags: Block rows of the Hankel matrices, in decimated samples.

    Raises:
        InputError: A setting is out of range.

    Example:
        >>> t = np.arange(600) / 30
        >>> ringdown = gm.Recording(np.exp(-0.2 * t) * np.cos(2 * np.pi * 0.7 * t), rate=30)
        >>> modes = gm.ERA().identify(ringdown)
        >>> print(f"{modes.frequency_hz[0]:.2f} Hz, {modes.damping_ratio[0]:.1%}")
        0.70 Hz, 4.5%
    """

    lags: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("lags", self.lags, 1, optional=True)

    def models(self, signals: Signals, highest: int) -> Models:
        lags = self.lags or signals.lags(_SPAN_S, highest, _LONGEST_SHARE)
        require_fit(signals.values, lags + 1, "lags")
        return realisations(signals.values, lags, highest, signals.noise)


def realisations(values: Floats, rows: int, highest: int, noise: float) -> Models:
    """The state matrices of samples x signals, from Hankel matrices of `rows` block rows.

    Uᵀ H₁ V S⁻¹ has the same eigenvalues as the balanced form, and holds each lower order as a
    leading block.
    """
    width = values.shape[1]
    both = factor([values], rows + 1)
    before = decompose(both[:-width], highest)
    transition = before.left.T @ both[width:] @ before.right.T / before.singular
    return Models(
        lambda order: np.linalg.eigvals(transition[:order, :order]),
        len(transition),
        before.rank(noise, len(values) - rows + 1),
    )
