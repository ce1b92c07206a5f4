"""The paper's inertia estimator (Sharma, Ajjarapu and Vaidya, arXiv 2110.01469, section IV)."""

import math
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...pmu import InputError, Recording
from ..esi import ESI
from .estimator import InertiaEstimator, Swing
from .results import Estimate


@dataclass(frozen=True)
class ModalInertia(InertiaEstimator):
    """The paper's: the ratio of ESI's Koopman modes of power and speed, averaged over windows.

    In a mode λ, M λ ω = −P. Each window's modes are weighted by their energy in the power. The
    standard error is the scatter between windows, and leaves out the bias that governors cause.
    """

    degree: int = 3
    order: int | None = None

    def __post_init__(self) -> None:
        self._method()

    def follow(self, windows: Sequence[Swing]) -> Iterator[Estimate | None]:
        found: list[float] = []
        for window in windows:
            if (m := self._modal_ratio(window)) is not None:
                found.append(m)
            std = statistics.stdev(found) / math.sqrt(len(found)) if len(found) > 1 else None
            yield Estimate(statistics.fmean(found), std) if found else None

    def _method(self) -> ESI:
        return ESI(degree=self.degree, order=self.order, components=2)

    def _modal_ratio(self, window: Swing) -> float | None:
        recording = Recording(np.column_stack([window.power, window.speed]), window.rate)
        try:
            modes = self._method().identify(recording)
        except InputError:  # too few samples for the order
            return None
        # A pole that does not complete a cycle in the window is a drift, which governors shape.
        swings = modes.frequency_hz * recording.end > 1
        poles, (power, speed) = modes.eigenvalues[swings], modes.shapes[:, swings]
        waves = np.exp(np.outer(recording.times, poles))
        electrical, acceleration = (waves @ power).real, (waves @ (poles * speed)).real
        product = float(electrical @ acceleration)
        return -float(electrical @ electrical) / product if product < 0 else None
