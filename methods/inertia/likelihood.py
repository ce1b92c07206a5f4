"""The default inertia estimator."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Generic, Protocol, TypeVar

import numpy as np

from ...pmu import InputError
from ...pmu.arrays import Floats
from .delay import fit_with_delay
from .estimator import InertiaEstimator, Swing
from .phasor_fit import PhasorSpectrum, fit_phasors
from .results import Estimate, RemarkedEstimate
from .signals import switching_edge
from .swing_fit import MOST_UNEXPLAINED, SwingFit, SwingSpectrum, find_break, fit_swing
from .terminal import Terminal

Spectrum = TypeVar("Spectrum", SwingSpectrum, PhasorSpectrum)

_LONGEST_STRETCH_S = 30.0
_SHORTEST_STRETCH_S = 1.5
_BREAK_MARGIN_S = 0.3
_MOST_BREAKS = 3  # in one window
_ODD_GOVERNOR = 3.0
_LARGEST_ERROR = 0.25  # of M: beyond it the signals do not settle the inertia
# What no fit to these two signals can see: stator losses, and torque taken for power.
_UNSEEN_ERROR = 0.005
# From phasors there is also what the q axis's model leaves out, such as saturation.
_UNSEEN_PHASOR_ERROR = 0.015
# Reactance trades against M along a curve, so a weak record has a bias that grows as its variance.
# This many times the relative variance covers it on small ringdowns of the 39-bus system.
_CURVATURE, _LARGEST_BIAS = 15.0, 0.3
_WIDE_ERROR, _LARGEST_PHASOR_ERROR = 0.06, 0.6  # of M: beyond the first, a note says why


@dataclass(frozen=True)
class SwingLikelihood(InertiaEstimator):
    """Maximum likelihood of the swing equation, with governor, damping and noise in both signals.

    It finds and allows for a delay between power and speed. Where no speed is measured, it fits the
    rotor's angle to the terminal phasors.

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

    uses_phasors: ClassVar[bool] = True

    def follow(self, windows: Sequence[Swing]) -> Iterator[Estimate | None]:
        first = windows[0]
        model: _Model[Any] = (
            _Phasors(first.rate, first.terminal)
            if first.terminal
            else _Speed(first.rate, first.rotor_speed)
        )
        history, start = _History(model, first.rate, self.memory_s), None
        for window in windows:
            history.add(window)
            fit = history.fit(start, len(window.power) / window.rate)
            found = model.estimate(fit) if fit else None
            start = fit if found else None
            yield found


class _Model(Protocol[Spectrum]):
    """How one kind of measurement is transformed, fitted and judged."""

    def spectrum(self, samples: Floats) -> Spectrum: ...
    def fit(self, spectra: Sequence[Spectrum], start: SwingFit | None) -> SwingFit: ...
    def estimate(self, fit: SwingFit) -> Estimate | None: ...


@dataclass(frozen=True)
class _Speed:
    rate: float
    of_rotor: bool  # a bus's frequency departs from the equation in ways that would pass for delay

    def spectrum(self, samples: Floats) -> SwingSpectrum:
        return SwingSpectrum.of(samples[0], samples[1], self.rate)

    def fit(self, spectra: Sequence[SwingSpectrum], start: SwingFit | None) -> SwingFit:
        return fit_with_delay(spectra, start) if self.of_rotor else fit_swing(spectra, start)

    def estimate(self, fit: SwingFit) -> Estimate | None:
        found = _estimate(fit, _UNSEEN_ERROR, _LARGEST_ERROR)
        if not (found and fit.delay):
            return found
        return RemarkedEstimate.of(
            found,
            f"speed {'lags' if fit.delay > 0 else 'leads'} power by {1e3 * abs(fit.delay):.0f} ms, "
            "which M allows for; check their clocks and filters",
        )


@dataclass(frozen=True)
class _Phasors:
    rate: float
    terminal: Terminal

    def spectrum(self, samples: Floats) -> PhasorSpectrum:
        return PhasorSpectrum.of(self.terminal.with_samples(samples), self.rate)

    def fit(self, spectra: Sequence[PhasorSpectrum], start: SwingFit | None) -> SwingFit:
        return fit_phasors(spectra, start)

    def estimate(self, fit: SwingFit) -> Estimate | None:
        bias = min(_CURVATURE * fit.covariance[0, 0] / fit.parameters[0] ** 2, _LARGEST_BIAS)
        found = _estimate(fit, math.hypot(_UNSEEN_PHASOR_ERROR, bias), _LARGEST_PHASOR_ERROR)
        if not (found and found.std and found.m > 0):
            return None
        remark = "no speed is measured, so the rotor's angle is fitted to the terminal phasors"
        if found.std > _WIDE_ERROR * found.m:
            remark = (
                "from these phasors the reactance can hardly be told from the inertia, so the "
                "error is wide; use a longer record, or give the machine's data sheet"
            )
        return RemarkedEstimate.of(found, remark)


def _estimate(fit: SwingFit, unseen: float, largest: float) -> Estimate | None:
    """`unseen` adds to the standard error, and `largest` limits it. Both are shares of M."""
    m = float(fit.parameters[0])
    std = math.sqrt(abs(fit.covariance[0, 0]) + (unseen * m) ** 2)
    sound = std <= largest * abs(m) and fit.unexplained <= MOST_UNEXPLAINED
    return Estimate(m, std) if sound else None


@dataclass
class _History(Generic[Spectrum]):
    """Spectra of finished stretches, and the samples of the one still growing, as rows."""

    model: _Model[Spectrum]
    rate: float
    memory_s: float
    finished: list[Spectrum] = field(default_factory=list)
    growing: Floats = field(default_factory=lambda: np.empty((0, 0)))
    end: float = -math.inf

    def add(self, window: Swing) -> None:
        follows = abs(window.start - self.end) < 0.5 / self.rate
        if not follows or self._seconds >= min(_LONGEST_STRETCH_S, self.memory_s):
            self._cut(self._seconds, self._seconds)
        new = window.terminal.samples if window.terminal else np.array([window.power, window.speed])
        self.growing = np.hstack([self.growing.reshape(len(new), self.growing.shape[1]), new])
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
            fit = self.model.fit(self.finished + growing, start)
            if not growing or attempt == _MOST_BREAKS:
                break
            # An odd governor may be an earlier break, which only the longer stretch reveals.
            since = 0 if fit.widening > _ODD_GOVERNOR else max(self._seconds - new_s - 1, 0)
            times = np.arange(since, self._seconds, 0.05)
            if (moment := find_break(fit, times)) is None:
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

    def _spectra(self, samples: Floats) -> list[Spectrum]:
        """The spectrum of a stretch, unless it is too short, or its power or motion is frozen."""
        usable = (
            samples.shape[1] >= _SHORTEST_STRETCH_S * self.rate
            and np.ptp(samples[[0, -1]], axis=1).all()
        )
        return [self.model.spectrum(samples)] if usable else []
