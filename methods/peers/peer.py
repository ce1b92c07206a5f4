"""What the peers have in common."""

import math
from abc import abstractmethod
from dataclasses import dataclass
from typing import ClassVar

from ...pmu import InputError, Recording
from ...pmu.arrays import Complexes, Floats
from ..ambient.correlations import modes_at
from ..ambient.identify import TOP_OF_BAND
from ..conditioned import ConditionedMethod
from ..modes import Modes
from ..numerics.exponentials import continuous
from ..numerics.hankel import hankel, require_fit
from ..numerics.preparation import Signals, decimate, reduce
from ..numerics.subspace import decompose
from ..numerics.threads import one_thread
from ..settings import require_count
from .stabilisation import stable_poles

OFFSET = 1  # no peer projects out the constant that centring leaves, so each gets a pole for it
_HIGHEST_IN_DIAGRAM = 50  # as for ESI on ambient data


@dataclass(frozen=True, kw_only=True)
class Peer(ConditionedMethod):
    """A method from another library.

    Args:
        lags: Block rows of its Hankel matrix, in decimated samples.
    """

    lags: int | None = None
    horizons: ClassVar[int] = 2  # blocks of `lags` rows in its Hankel matrix: a past and a future

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("lags", self.lags, 2, optional=True)

    def block_rows(self, signals: Signals, span: float, highest: int) -> int:
        """The lags that were given, or those of `span` seconds, within half of the record."""
        lags = self.lags or signals.lags(span, highest + OFFSET, 0.5 / self.horizons)
        require_fit(signals.values, self.horizons * lags, "lags")
        return lags

    def top_order(self, signals: Signals, lags: int, highest: int) -> int:
        """The order that was given, or the number of directions above the noise."""
        samples, width = signals.values.shape
        room = min((lags - 1) * width, samples - self.horizons * lags) - OFFSET
        if self.order is not None:
            return min(highest, room)
        matrix = hankel(signals.values, lags)
        return min(room, max(2, decompose(matrix, highest).rank(signals.noise, matrix.shape[1])))


@dataclass(frozen=True, kw_only=True)
class StochasticPeer(Peer):
    """A peer that is made for ambient data, and so takes the record itself, not its correlations.

    Its modes are read off a stabilisation diagram, as its users would read them.
    """

    ambient_span_s: ClassVar[float]  # of its block rows
    most_samples: ClassVar[float] = math.inf  # decimated; of a longer record it gets correlations

    @abstractmethod
    def diagram(self, signals: Signals, lags: int, orders: range) -> list[Complexes | Floats]:
        """The discrete-time poles at each of these orders."""

    @one_thread()
    def identify_ambient(self, recording: Recording) -> Modes:
        channels = decimate(recording, self.bandwidth)
        if len(channels.values) > self.most_samples:
            return super().identify_ambient(recording)
        signals = reduce(channels, self.components)
        highest = self.order or _HIGHEST_IN_DIAGRAM
        lags = self.block_rows(signals, self.ambient_span_s, highest + signals.values.shape[1])
        room = (lags - 1) * signals.values.shape[1]
        if (self.order or 2) > room:
            raise InputError(f"these lags allow an order of {room}; lower `order`, or raise `lags`")
        orders = range(highest, highest + 1) if self.order else range(2, min(highest, room) + 1, 2)
        found = [continuous(roots, signals.rate) for roots in self.diagram(signals, lags, orders)]
        top = 2 * math.pi * TOP_OF_BAND * signals.rate
        poles = found[0] if self.order else stable_poles([p[p.imag < top] for p in found])
        return modes_at(poles, recording, channels, signals)
