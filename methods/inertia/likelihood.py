"""The default inertia estimator."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...pmu import InputError
from ...pmu.arrays import Floats
from .estimator import InertiaEstimator, Swing
from .results import Estimate
from .signals import switching_edge
from .swing_fit import SwingFit, SwingSpectrum, find_break, fit_swing

_LONGEST_STRETCH_S = 30.0
_SHORTEST_STRETCH_S = 1.5
_BREAK_MARGIN_S = 0.3
_MOST_BREAKS = 3  # in one window
_ODD_GOVERNOR = 3.0
_LARGEST_ERROR = 0.25  # of M: beyond it the signals do not settle the inertia
_MOST_UNEXPLAINED = 0.3
# What no fit to these two signals can see: stator losses, and torque taken for power.
_UNSEEN_ERROR = 0.005


@dataclass(frozen=True)
class SwingLikelihood(InertiaEstimator):
    """Maximum likelihood of the swing equation, with governor, damping and noise in both signals.

    Args:
        memory_s: After each window it fits about this many of the last seconds in which the
            generator moved.

    Raises:
        InputError: `memory_s` is not positive.

    Example:
        >>> t = np.arange(1200) / 60
        >>> speed = 1 + 1e-3 * np.exp(-0.1 * t) * (np.sin(4 * t) + np.sin(7 * t))
        >>> power = 700 - 100 * 117 * np.gradient(speed, t)  # M = 117 s on 100 MVA
        >>> swings = gm.Recording(np.c_[power, speed], 60, ["G1.P [MW]", "G1.speed [pu]"])
        >>> m = gm.SwingLikelihood().estimate(swings).generators["G1"]
        >>> abs(m / 117 - 1) < 0.01
        True
    """

    memory_s: float = 120.0

    def __post_init__(self) -> None:
        if not self.memory_s > 0:
            raise InputError(f"memory_s must be a positive time, not {self.memory_s}")

    def follow(self, windows: Sequence[Swing]) -> Iterator[Estimate | None]:
        history, start = _History(windows[0].rate, self.memory_s), None
        for window in windows:
            history.add(window)
            fit = history.fit(start, len(window.power) / window.rate)
            found = _estimate(fit) if fit else None
            start = fit if found else None
            yield found


def _estimate(fit: SwingFit) -> Estimate | None:
    m = float(fit.parameters[0])
    std = math.sqrt(fit.covariance[0, 0] + (_UNSEEN_ERROR * m) ** 2)
    sound = std <= _LARGEST_ERROR * abs(m) and fit.unexplained <= _MOST_UNEXPLAINED
    return Estimate(m, std) if sound else None


@dataclass
class _History:
    """Spectra of finished stretches, and the samples (power, speed) of the one still growing."""

    rate: float
    memory_s: float
    finished: list[SwingSpectrum] = field(default_factory=list)
    growing: Floats = field(default_factory=lambda: np.empty((2, 0)))
    end: float = -math.inf

    def add(self, window: Swing) -> None:
        follows = abs(window.start - self.end) < 0.5 / self.rate
        if not follows or self._seconds >= min(_LONGEST_STRETCH_S, self.memory_s):
            self._cut(self._seconds, self._seconds)
        self.growing = np.hstack([self.growing, [window.power, window.speed]])
        # Samples cannot say when, between two of them, a switch acted.
        if (edge := switching_edge(window.power)) is not None:
            self._cut_around(self._seconds - (len(window.power) - edge) / self.rate)
        self.end = window.start + len(window.power) / self.rate
        while self.finished and self._remembered - self.finished[0].seconds >= self.memory_s:
            del self.finished[0]

    def fit(self, start: SwingFit | None, new_s: float) -> SwingFit | None:
        """Fit all stretches, after cutting any break out of the last `new_s` seconds."""
        for attempt in range(_MOST_BREAKS + 1):
            growing = self._spectra(self.growing)
            if not (growing or self.finished):
                return None
            fit = fit_swing(self.finished + growing, start)
            if not growing or attempt == _MOST_BREAKS:
                break
            # An odd governor may be an earlier break, which only the longer stretch reveals.
            since = 0 if fit.widening > _ODD_GOVERNOR else max(self._seconds - new_s - 1, 0)
            times = np.arange(since, self._seconds, 0.05)
            if (moment := find_break(growing[0], fit, times)) is None:
                break
            self._cut_around(moment)
        return fit

    @property
    def _seconds(self) -> float:
        return float(self.growing.shape[1] / self.rate)

    @property
    def _remembered(self) -> float:
        return self._seconds + sum(spectrum.seconds for spectrum in self.finished)

    def _cut_around(self, moment: float) -> None:
        self._cut(moment - _BREAK_MARGIN_S, moment + _BREAK_MARGIN_S)

    def _cut(self, end: float, restart: float) -> None:
        self.finished += self._spectra(self.growing[:, : max(round(end * self.rate), 0)])
        self.growing = self.growing[:, round(restart * self.rate) :]

    def _spectra(self, samples: Floats) -> list[SwingSpectrum]:
        """The spectrum of a stretch, unless the stretch is too short or at rest."""
        usable = (
            samples.shape[1] >= _SHORTEST_STRETCH_S * self.rate and np.ptp(samples, axis=1).all()
        )
        return [SwingSpectrum.of(samples[0], samples[1], self.rate)] if usable else []
