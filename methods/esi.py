"""Extended Subspace Identification.

Sharma, Ajjarapu and Vaidya, "Data-driven Identification of Nonlinear Power System Dynamics Using
Output-only Measurements", arXiv 2110.01469, section III. The weights W₁ and W₂ are identities.
"""

from dataclasses import dataclass, replace

import numpy as np

from ..pmu import Recording
from ..pmu.arrays import Complexes, Floats
from .ambient.identify import identify_stochastic
from .conditioned import Models
from .lifting import LiftedMethod
from .modes import Modes
from .numerics.exponentials import fit_response
from .numerics.hankel import require_fit
from .numerics.preparation import Signals, condition, decimate, reduce
from .numerics.subspace import Decomposition, decompose, project, solve
from .settings import require_count

SPAN_S = 1.2  # of the past, and of the future
_AMBIENT_S = 59.0  # a shorter record is always taken as a free response


@dataclass(frozen=True, eq=False)
class KoopmanModel:
    """ψ[t+1] = K ψ[t] and Y[t] = M ψ[t], at `rate` samples/s; the channels move as B Y[t]."""

    K: Floats
    M: Floats
    B: Floats
    rate: float


@dataclass(frozen=True, kw_only=True)
class ESI(LiftedMethod):
    """Subspace identification of the lifted outputs.

    Args:
        lags: Block rows of the past and of the future, in decimated samples.
    """

    lags: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("lags", self.lags, 2, optional=True)

    def models(self, signals: Signals, highest: int) -> Models:
        projection, parts, width = self._subspace(signals, highest)

        def roots(order: int) -> Complexes | Floats:
            return np.linalg.eigvals(realise(projection, parts, order, width)[0])

        highest = min(len(parts.singular), len(projection) - width)
        return Models(roots, highest, parts.rank(signals.noise, projection.shape[1]), self.degree)

    def identify(self, recording: Recording) -> Modes:
        """The modes of a free response, or of a long record that proves to be ambient data."""
        channels = decimate(recording, self.bandwidth)
        signals = reduce(channels, self.components)
        if signals.times[-1] >= _AMBIENT_S and not self._rings_freely(signals):
            return identify_stochastic(recording, channels, signals, self.order, self.lags)
        return self._modes(recording, signals)

    def identify_ambient(self, recording: Recording) -> Modes:
        """The modes of ambient data, with standard errors. Small swings need no lifting."""
        channels = decimate(recording, self.bandwidth)
        signals = reduce(channels, self.components)
        return identify_stochastic(recording, channels, signals, self.order, self.lags)

    def koopman(self, recording: Recording) -> KoopmanModel:
        """The identified K and M, at the order that `identify` uses."""
        signals = condition(recording, self.bandwidth, self.components)
        order = self._choose(self.family(signals), signals)[0]
        projection, parts, width = self._subspace(signals, order)
        channels = np.zeros((signals.mixing.shape[1], width))
        channels[:, : len(signals.mixing)] = signals.mixing.T
        return KoopmanModel(*realise(projection, parts, order, width), channels, signals.rate)

    def _rings_freely(self, signals: Signals) -> bool:
        """Whether a free response explains most of the strongest signal."""
        strongest = replace(signals, values=signals.values[:, :1])
        models = ESI(degree=1).family(strongest)
        poles = self._poles(models, signals, min(models.highest, models.rank + 2))
        columns, coefficients = fit_response(poles, signals.times, strongest.values)
        return bool(
            (columns @ coefficients).var() > 0.9 * (strongest.values.var() - 2 * signals.noise**2)
        )

    def _subspace(self, signals: Signals, highest: int) -> tuple[Floats, Decomposition, int]:
        lifted = self.lift(signals)  # Y = Φ(y)
        lags = self.lags or signals.lags(SPAN_S, highest, 1 / 4)
        require_fit(lifted, 2 * lags, "lags")
        projection = project(lifted, lags)  # O = Y_f / Y_p
        return projection, decompose(projection, highest), lifted.shape[1]  # O = U S Vᵀ


def realise(
    projection: Floats, parts: Decomposition, order: int, width: int
) -> tuple[Floats, Floats]:
    """K and M of one order, for `width` lifted outputs."""
    root = np.sqrt(parts.singular[:order])
    observability = parts.left[:, :order] * root  # Γ = U₁ √S₁
    # The states ψ(X_i) = Γ† O are √S₁ V₁ᵀ, so their pseudo-inverse is known.
    per_state = parts.right[:order].T / root
    # ψ(X_i+1) = Γ_i-1† O_i-1 is regressed on the states. Only its part in their row space counts,
    # and there O_i-1 is O without its first block row.
    transition = solve(observability[:-width], projection[width:] @ per_state)
    return transition, projection[:width] @ per_state
