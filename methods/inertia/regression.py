"""The baseline: a plain regression of power on acceleration."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ...pmu import InputError
from ...pmu.arrays import Floats
from .estimator import InertiaEstimator, Swing
from .results import Estimate


@dataclass(frozen=True)
class SwingRegression(InertiaEstimator):
    """Least squares on M dω/dt = Pm − Pe, with Pm constant in each window and no damping.

    Both signals are averaged over `smoothing_s`, and all windows so far are pooled. The standard
    error counts the scatter alone: governors and noise in the speed both bias M low.
    """

    smoothing_s: float = 0.4

    def __post_init__(self) -> None:
        if not 0 < self.smoothing_s <= 1:
            raise InputError(f"smoothing_s must be above 0 and at most 1, not {self.smoothing_s}")

    def follow(self, windows: Sequence[Swing]) -> Iterator[Estimate | None]:
        products, independent = np.zeros((2, 2)), 0.0
        for window in windows:
            signals = self._acceleration_and_power(window)
            products += signals @ signals.T
            independent += 2 * signals.shape[1] / window.rate / self.smoothing_s - 1
            m = -products[0, 1] / products[0, 0]
            unexplained = max(products[1, 1] / products[0, 0] - m**2, 0.0)
            yield Estimate(m, math.sqrt(unexplained / independent))

    def _acceleration_and_power(self, window: Swing) -> Floats:
        """Both at the midpoints between samples, smoothed and centred."""
        kernel = np.hanning(max(round(self.smoothing_s * window.rate), 1) + 2)[1:-1]
        raw = np.diff(window.speed) * window.rate, (window.power[1:] + window.power[:-1]) / 2
        smooth = np.array([np.convolve(signal, kernel, "valid") for signal in raw])
        centred: Floats = smooth - smooth.mean(axis=1, keepdims=True)
        return centred
