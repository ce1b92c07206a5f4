"""Which poles the data supports, and which of those are worth calling modes."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import fdtri

from ...pmu.arrays import Complexes, Floats, Mask
from .likelihood import Fit
from .optimiser import errors_exceed, maximise

FALSE_ALARM = 0.01  # the share of records in which noise passes for a pole

_COLOURED_FREEDOM = 20  # a fitted spectrum is about as certain, at one frequency, as this many bins
_SAME_SHAPE, _SIMILAR_SHAPE = 0.9, 0.6  # MAC
_FURTHEST_SPLIT = 1.5  # of the two poles' decay rates together
_INDISPENSABLE = 2.0  # times the penalised misfit
_SPLIT_PROOF = 2e4  # times the threshold: poles that crowd a band hide the noise in it
_SPLIT_PROOF_WHITE = 3.0  # where the residual shows nothing but white noise
MAX_UNCERTAINTY = 0.03  # of |λ|
_MAX_APERIODIC_UNCERTAINTY = 0.25
_WEAK = 0.05  # of the variance that is left unexplained
_NEGLIGIBLE = 1e-8  # of all the variance: resampling and solvers leave as much
_CANCELLING = 2.0  # of all the variance
_MIN_CHANGE = 0.2  # |λ| times the window's length
_MIN_CHANGE_COLOURED = 1.5  # slow noise looks like a slow pole


@dataclass(frozen=True)
class SetAside:
    """A pole that a method found and does not report as a mode.

    The built-in reasons are `noise` (not significant), `lifting` (made by the dictionary),
    `split` (part of a stronger mode), `background` (the loads' own colour), `no peak` (in the
    spectrum), `resampling` (faster than the file's own samples can carry), `trend` (a drift),
    `uncertain` (the data cannot place it), `weak` (lost in what the model leaves unexplained) and
    `moving` (it stands for the movement of a stronger mode). The last four kinds stay in the fit,
    so as not to distort the shapes.
    """

    eigenvalue: complex
    reason: str


def thresholds(fit: Fit, false_alarm: float = FALSE_ALARM) -> Floats:
    """The evidence that each pole needs, where signals have independent noise."""
    return _limits(fit, fit.problem.terms.shape[1], fit.problem.noise.white, false_alarm)


def significance(fit: Fit, at_least: bool = False) -> Floats:
    """Each pole's evidence over what it needs, given the noise along its own shape.

    `at_least` gives a floor, which costs less.
    """
    excess = fit.most_excess if at_least else fit.excess_for_tests
    shared = (excess - 1) * _limits(fit, 1, False, FALSE_ALARM)
    return np.asarray(fit.evidence / (thresholds(fit) + shared))


def prune(fit: Fit, false_alarm: float = FALSE_ALARM) -> Fit:
    """Drop the least significant pole until all pass `thresholds`. No pole moves."""
    return fit.at(pruned_cost(fit, false_alarm)[0])


def pruned_cost(fit: Fit, false_alarm: float = FALSE_ALARM) -> tuple[Complexes, float]:
    """The poles that `prune` leaves, and their `penalised` misfit."""
    subset, needed, misfit = fit.subset, thresholds(fit, false_alarm).tolist(), fit.misfit
    while needed:
        weakest = int((subset.evidence / needed).argmin())
        if not (rise := float(subset.evidence[weakest])) < needed[weakest]:
            break
        subset, misfit = subset.without(weakest), misfit + rise
        del needed[weakest]
    return subset.poles, misfit + sum(needed)


def confirm(fit: Fit) -> Fit:
    """The same by `significance`, which is stricter and costs more."""
    while len((fit := prune(fit)).poles) and significance(fit, at_least=True).min() < 1:
        if (ratio := significance(fit)).min() >= 1:
            break
        fit = fit.without(int(ratio.argmin()))
    return fit


def penalised(fit: Fit, false_alarm: float = FALSE_ALARM) -> float:
    """The misfit, with each pole charged what it must explain to be significant."""
    return fit.misfit + float(thresholds(fit, false_alarm).sum())


def cross_examine(fit: Fit) -> tuple[Fit, Mask]:
    """The fit at its optimum, and which poles lie nearest to one that is significant there.

    A pole can look significant only because it makes up for the errors of the others.
    """
    best = maximise(fit.with_own_noise(), tolerance=0.5, steps=10)
    distance = np.abs(fit.poles[:, None] - prune(best).poles) / (
        np.abs(fit.poles[:, None]) + 1e-300
    )
    nearest = (distance == distance.min(axis=0)) & (distance < MAX_UNCERTAINTY)
    return best, np.asarray(nearest.any(axis=1))


def splits(fit: Fit) -> Mask:
    """Poles that only adjust a stronger one's envelope.

    Load noise, or damping that changes with amplitude, bends a mode away from one exponential.
    A second pole within its bandwidth and of the same shape takes that up. Two real modes can
    look the same, so they are told apart by how far they stand above the noise.
    """
    poles, white = fit.poles, fit.problem.noise.white
    decay, distance = _spacing(fit)
    if np.count_nonzero(distance < _FURTHEST_SPLIT) == len(poles):  # each is near only to itself
        return np.zeros(len(poles), dtype=bool)
    # Each signal counts by its own variance, so that the cleanest does not decide alone.
    shapes = fit.shapes * fit.problem.noise_shares[:, None]
    shapes /= np.linalg.norm(shapes, axis=0) + 1e-300
    likeness = np.abs(shapes.conj().T @ shapes) ** 2
    alike = (distance < 1) & (likeness > _SAME_SHAPE)
    if not white and len(shapes) >= 3:
        # A pole that dies much sooner bends only the first cycles, and can do so from further off.
        alike |= (
            (decay[:, None] > 3 * decay)
            & (distance < _FURTHEST_SPLIT)
            & (likeness > _SIMILAR_SHAPE)
        )
    swinging = poles.imag > np.abs(poles.real)
    weaker = (fit.evidence[:, None] < fit.evidence) & np.outer(swinging, swinging)
    split = np.asarray((alike & weaker).any(axis=1))
    proof = _SPLIT_PROOF_WHITE if white else _SPLIT_PROOF
    return split & (significance(fit) < proof) if split.any() else split


def indispensable(fit: Fit) -> Mask:
    """Poles that explain far more than the fit leaves over, with no other pole in their band.

    No move of the others can make up for such a pole, so it needs no dearer test.
    """
    alone = (_spacing(fit)[1] < _FURTHEST_SPLIT).sum(axis=1) == 1
    return np.asarray(alone & (fit.evidence > _INDISPENSABLE * penalised(fit)))


def _spacing(fit: Fit) -> tuple[Floats, Floats]:
    """Each pole's half-width in 1/s, and the distance between each two over the sum of theirs."""
    decay = np.maximum(np.abs(fit.poles.real), np.pi / fit.problem.times[-1])
    return decay, np.abs(fit.poles[:, None] - fit.poles) / (decay[:, None] + decay)


def trends(fit: Fit) -> Mask:
    """Poles so slow that the window shows only a drift."""
    least = _MIN_CHANGE if fit.problem.noise.white else _MIN_CHANGE_COLOURED
    return np.asarray(np.abs(fit.poles) * fit.problem.times[-1] < least)


def weak(fit: Fit) -> Mask:
    """Poles far smaller than a residual that is not white noise, such as an instrument's lines."""
    shares, unexplained = fit.variance_shares
    return np.asarray(
        (shares < max(_WEAK * unexplained, _NEGLIGIBLE)) & (not fit.problem.noise.white)
    )


def uncertain(fit: Fit) -> Mask:
    """Poles that explain something, but that the data cannot place.

    The strongest oscillation is what a user came for, and is reported however uncertain.
    """
    poles = fit.poles
    limit = np.where(poles.imag == 0, _MAX_APERIODIC_UNCERTAINTY, MAX_UNCERTAINTY)
    vague = errors_exceed(fit, limit * np.abs(poles))
    # A response larger than the record is there only to cancel another.
    vague |= (
        (poles.imag <= np.abs(poles.real))
        & (fit.variance_shares[0] > _CANCELLING)
        & (not fit.problem.noise.white)
    )
    swinging = poles.imag > np.maximum(2 * np.abs(poles.real), 2 * np.pi / fit.problem.times[-1])
    if swinging.any():
        vague[np.argmax(fit.evidence * swinging)] = False
    return vague


def _limits(fit: Fit, signals: int, white: bool, false_alarm: float) -> Floats:
    limits = _f_limits(len(fit.problem.terms), signals, white, false_alarm)
    return np.asarray(limits.take(fit.poles.imag != 0))


@lru_cache
def _f_limits(frequencies: int, signals: int, white: bool, false_alarm: float) -> Floats:
    """F tests of a real pole and of a pair, with their amplitudes, allowing for the search."""
    parameters = np.array([1, 2]) * (signals + 1)
    known = frequencies if white else min(frequencies, _COLOURED_FREEDOM)
    chance = false_alarm / np.array([10, 3 * frequencies])
    return np.asarray(parameters * fdtri(parameters, known * signals, 1 - chance))
