"""The paper's inertia estimator (Sharma, Ajjarapu and Vaidya, arXiv 2110.01469, section IV)."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...pmu import InputError, Recording
from ..esi import EvenESI
from .estimator import InertiaEstimator, Swing
from .results import Estimate


@dataclass(frozen=True)
class ModalInertia(InertiaEstimator):
    """The paper's: the ratio of ESI's Koopman modes of power and speed, averaged over windows.

    In a mode λ, M λ ω = −P. Each window's modes are weighted by their energy in the power. The
    average is the median, because one wild window would ruin a mean. The order is fixed, because a
    few seconds of ambient data seldom hold a significant free response. The standard error is the
    scatter between windows, and leaves out the bias that governors cause.
    """

    degree: int = 3
    order: int = 6

    def __post_init__(self) -> None:
        self._method(self.order)

    def follow(self, windows: Sequence[Swing]) -> Iterator[Estimate | None]:
        found: list[float] = []
        for window in windows:
            if (m := self._modal_ratio(window)) is not None:
                found.append(m)
            yield _average(found) if found else None

    def _method(self, order: int | None) -> EvenESI:
        return EvenESI(degree=self.degree, order=order, components=2)

    def _modal_ratio(self, window: Swing) -> float | None:
        recording = Recording(np.column_stack([window.power, window.speed]), window.rate)
        try:
            modes = self._method(self.order).identify(recording)
        except InputError:  # a noise-free window may hold fewer poles
            modes = self._method(None).identify(recording)
        # A pole that does not complete a cycle in the window is a drift, which governors shape.
        swings = modes.frequency_hz * recording.end > 1
        poles, (power, speed) = modes.eigenvalues[swings], modes.shapes[:, swings]
        waves = np.exp(np.outer(recording.times, poles))
        electrical, acceleration = (waves @ power).real, (waves @ (poles * speed)).real
        product = float(electrical @ acceleration)
        return -float(electrical @ electrical) / product if product < 0 else None


def _average(found: Sequence[float]) -> Estimate:
    low, middle, high = np.quantile(found, [0.25, 0.5, 0.75])
    scatter = (high - low) / 1.349
    return Estimate(
        middle, scatter * math.sqrt(math.pi / 2 / len(found)) if len(found) > 2 else None
    )
