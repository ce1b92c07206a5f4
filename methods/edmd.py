"""Extended Dynamic Mode Decomposition (Williams, Kevrekidis and Rowley 2015)."""

from dataclasses import dataclass

import numpy as np

from .conditioned import Models
from .lifting import LiftedMethod
from .numerics.hankel import factor, require_fit
from .numerics.preparation import Signals
from .numerics.subspace import decompose
from .settings import require_count

SPAN_S = 5.4


@dataclass(frozen=True, kw_only=True)
class EDMD(LiftedMethod):
    """One-step regression on ESI's dictionary, through a truncated SVD.

    Args:
        delays: How many earlier samples join each lifted sample. The ESI paper's EDMD has 0,
            which needs measurements of the whole state.
    """

    delays: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("delays", self.delays, 0, optional=True)

    def models(self, signals: Signals, highest: int) -> Models:
        lifted = self.lift(signals)
        width = lifted.shape[1]
        delays = signals.lags(SPAN_S, highest, 1 / 3) if self.delays is None else self.delays
        require_fit(lifted, delays + 2, "delays")
        snapshots = factor([lifted], delays + 2)
        before = decompose(snapshots[:-width], highest)
        koopman = before.left.T @ snapshots[width:] @ before.right.T / before.singular
        return Models(
            lambda order: np.linalg.eigvals(koopman[:order, :order]),
            len(koopman),
            before.rank(signals.noise, len(lifted) - delays),
            self.degree,
        )
