"""What the peers have in common."""

from dataclasses import dataclass

from ..conditioned import ConditionedMethod
from ..numerics.hankel import hankel, require_fit
from ..numerics.preparation import Signals
from ..numerics.subspace import decompose
from ..settings import require_count

OFFSET = 1  # no peer projects out the constant that centring leaves, so each gets a pole for it


@dataclass(frozen=True, kw_only=True)
class Peer(ConditionedMethod):
    """A method from another library.

    Args:
        lags: Block rows of its Hankel matrix, in decimated samples.
    """

    lags: int | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("lags", self.lags, 2, optional=True)

    def block_rows(self, signals: Signals, span: float, highest: int) -> int:
        lags = self.lags or signals.lags(span, highest + OFFSET, 1 / 4)
        require_fit(signals.values, 2 * lags, "lags")
        return lags

    def top_order(self, signals: Signals, lags: int, highest: int) -> int:
        """The order that was given, or the number of directions above the noise."""
        samples, width = signals.values.shape
        room = min((lags - 1) * width, samples - 2 * lags) - OFFSET
        if self.order is not None:
            return min(highest, room)
        matrix = hankel(signals.values, lags)
        return min(room, max(2, decompose(matrix, highest).rank(signals.noise, matrix.shape[1])))
