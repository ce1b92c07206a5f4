"""The contract that every inertia estimator meets."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ...pmu import Recording
from ...pmu.arrays import Floats
from .results import Estimate, Inertia


@dataclass(frozen=True, eq=False)
class Swing:
    """One generator's electrical power and rotor speed over one window, both in per unit."""

    power: Floats
    speed: Floats
    rate: float
    start: float


class InertiaEstimator(ABC):
    """An inertia estimator. Subclass it as a frozen dataclass whose fields are its settings."""

    @abstractmethod
    def follow(self, windows: Sequence[Swing]) -> Iterable[Estimate | None]:
        """One generator's M after each window, from that window and the earlier ones alone."""

    def estimate(
        self, recording: Recording, window_s: float = 4.0, base_mva: float = 100.0
    ) -> Inertia:
        """The inertia of each generator that has a power and a speed channel, window by window."""
        raise NotImplementedError
