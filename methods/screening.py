"""Which poles the data supports, and which of those are worth calling modes."""

from collections.abc import Mapping

import numpy as np

from ..pmu.arrays import Complexes, Mask
from .likelihood import Fit
from .optimiser import standard_errors

FALSE_ALARM = 0.01

_MAX_UNCERTAINTY = 0.03  # of |λ|
_MAX_APERIODIC_UNCERTAINTY = 0.25
_MIN_CHANGE = 0.2  # |λ| times the window's length


def prune(fit: Fit, false_alarm: float = FALSE_ALARM) -> Fit:
    """Drop the least significant pole until all are significant. No pole moves."""
    while len(fit.poles):
        ratio = fit.evidence / fit.problem.thresholds(fit.poles, false_alarm)
        if ratio.min() >= 1:
            break
        fit = fit.without(int(ratio.argmin()))
    return fit


def penalised(fit: Fit, false_alarm: float = FALSE_ALARM) -> float:
    """The misfit, with each pole charged what it must explain to be significant."""
    return fit.misfit + float(fit.problem.thresholds(fit.poles, false_alarm).sum())


def select_order(start: Fit, candidates: Mapping[int, Complexes]) -> tuple[int, Fit]:
    """The order whose significant poles explain the data best, and the fit of those poles.

    The noise is estimated from the best fit so far. Coloured noise makes a high order look good
    at first, and the choice falls as the estimate takes that noise in.
    """
    order, best = _best(start, candidates)
    for _ in range(4):
        again = best.with_own_noise(candidates[order], settled=False)
        if again.problem.noise.white and abs(np.log(again.misfit / best.misfit)) < 0.2:
            break
        before = best.poles
        order, best = _best(again, {n: poles for n, poles in candidates.items() if n <= order + 4})
        if np.array_equal(before, best.poles):
            break
    return order, best


def trends(poles: Complexes, duration: float) -> Mask:
    """Poles so slow that the window shows only a drift."""
    return np.abs(poles) * duration < _MIN_CHANGE


def uncertain(fit: Fit) -> Mask:
    """Poles that explain something, but that the data cannot place.

    The strongest oscillation is what a user came for, and is reported however uncertain.
    """
    poles = fit.poles
    limit = np.where(poles.imag == 0, _MAX_APERIODIC_UNCERTAINTY, _MAX_UNCERTAINTY)
    vague: Mask = standard_errors(fit) > limit * np.abs(poles)
    swinging = poles.imag > np.maximum(2 * np.abs(poles.real), 2 * np.pi / fit.problem.times[-1])
    if swinging.any():
        vague[np.argmax(fit.evidence * swinging)] = False
    return vague


def _best(start: Fit, candidates: Mapping[int, Complexes]) -> tuple[int, Fit]:
    """Ties go to the lower order."""
    order, best, cost = 0, start, np.inf
    for size, poles in sorted(candidates.items()):
        fit = start.at(poles)
        if fit.misfit < cost:  # pruning can only raise the misfit
            fit = prune(fit)
            if penalised(fit) < cost - 1:
                order, best, cost = size, fit, penalised(fit)
    return order, best
