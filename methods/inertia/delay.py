"""A delay between power and speed, as from two recorders' clocks or from unlike filters.

It turns part of the inertia's power into what looks like damping, by an angle that grows with
frequency, which no governor does. The fit leaves it out until a likelihood ratio demands it.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...pmu.arrays import Complexes, Floats
from .swing_fit import SwingFit, SwingSpectrum, fit_swing, governor_cost, real_rows, without

_SIGNIFICANT = 12.0  # of twice the log posterior: a false alarm in one test of 2,000
_SUSPECT = 2.0  # standard errors of the score test, which only decides whether to look closer
_ODD_GOVERNOR = 2.0  # the widening of its prior at which it may be standing in for a delay
_SHORTEST_S = 0.004  # a shorter delay is about the timing error that a PMU's filter is allowed
_LONGEST_S = 0.3  # a quarter of a swing; beyond it the signals are simply found not to fit
_STARTS_S = (-0.16, -0.09, -0.035, 0.035, 0.09, 0.16)
_LONGEST_STEP_S, _MOST_STEPS = 0.04, 8


def fit_with_delay(spectra: Sequence[SwingSpectrum], start: SwingFit | None) -> SwingFit:
    """The fit of `fit_swing`, with the speed moved back in time if it proves to be late."""
    plain = fit_swing(spectra, None if start and start.delay else start)
    fit = _fit_at(spectra, start.delay) if start and start.delay else plain
    if fit.widening > _ODD_GOVERNOR or fit.parameters[0] < 0:
        fit = min([fit, *(_fit_at(spectra, delay) for delay in _STARTS_S)], key=_cost)
    step, std, coupling = _score(fit)
    if fit is plain and not abs(step) > max(_SUSPECT * std, _SHORTEST_S):
        return plain
    for _ in range(_MOST_STEPS):
        delay = fit.delay + math.copysign(min(abs(step), _LONGEST_STEP_S), step)
        if not (abs(step) > 0.2 * std and abs(delay) < _LONGEST_S):
            break
        fit = _fit_at(spectra, delay)
        step, std, coupling = _score(fit)
    # Reversed power fits a delay of half a swing, in part. It must be named, not excused.
    sound = plain.parameters[0] > 0 or _cost(fit) < _cost_of_data(plain)
    if sound and abs(fit.delay) > _SHORTEST_S and _cost(plain) - _cost(fit) > _SIGNIFICANT:
        return replace(fit, covariance=fit.covariance + std**2 * np.outer(coupling, coupling))
    return plain


def _fit_at(spectra: Sequence[SwingSpectrum], delay: float) -> SwingFit:
    return replace(fit_swing([_advanced(spectrum, delay) for spectrum in spectra]), delay=delay)


def _cost(fit: SwingFit) -> float:
    """Twice the negative log posterior."""
    if not fit.parameters[0] > 0:
        return math.inf
    return _cost_of_data(fit) + governor_cost(fit.parameters[1:] / fit.parameters[0])


def _cost_of_data(fit: SwingFit) -> float:
    """Less what noise alone would give, since a shift drops some samples."""
    return sum(part.cost - part.freedom for part in fit.equations)


def _advanced(spectrum: SwingSpectrum, delay: float) -> SwingSpectrum:
    """With the speed `delay` seconds earlier: whole samples in time, and the rest in phase."""
    power, speed = spectrum.samples
    whole = round(delay * spectrum.rate)
    kept = len(power) - abs(whole)
    moved = SwingSpectrum.of(
        power[max(-whole, 0) :][:kept], speed[max(whole, 0) :][:kept], spectrum.rate
    )
    return replace(moved, speed=moved.speed * np.exp(moved.s * (delay - whole / spectrum.rate)))


def _score(fit: SwingFit) -> tuple[float, float, Floats]:
    """Newton's step for the delay, its standard error, and how the parameters move with it."""
    slope = information = 0.0
    shared = np.zeros(len(fit.parameters))
    for part in fit.equations:
        # The speed's share of the equation, rid of its noise and of the transient, from its slopes.
        turned = _rotated(part.jacobian @ fit.parameters, part.s)
        column = without(part.transients, turned)
        slope += float(column @ part.residual) / part.misfit
        information += float(column @ column) / part.misfit
        shared += part.jacobian.T @ column / part.misfit
    coupling = fit.covariance @ shared
    free = max(information - float(shared @ coupling), 1e-300)
    return -slope / free, 1 / math.sqrt(free), coupling


def _rotated(rows: Floats, s: Complexes) -> Floats:
    return real_rows(s * (rows[: len(s)] + 1j * rows[len(s) :]))
