"""Maximum likelihood over the poles, and their standard errors."""

import numpy as np

from ...pmu.arrays import Complexes, Floats, Mask
from ..numerics.exponentials import owners
from .likelihood import Fit

_OTHER_DIRECTIONS = 4


def maximise(
    fit: Fit, *, ties: Floats | None = None, tolerance: float = 0.02, steps: int = 40
) -> Fit:
    """Levenberg-Marquardt, until a step would lower the misfit by less than `tolerance`.

    `ties` (parameters x free parameters) restricts the directions in which the poles may move.
    """
    damping = 1.0
    for _ in range(steps if len(fit.poles) else 0):
        # A pole's exponential changes little within its decay rate, so steps are damped in that
        # unit. Poles that the data hardly places then do not hold the others back.
        reach = np.maximum(np.abs(fit.poles.real), 2 / fit.problem.times[-1])[owners(fit.poles)]
        step = _covariance(fit, ties, damping / reach**2) @ fit.normal_equations[1]
        promise = step @ fit.normal_equations[1]
        if promise < tolerance:
            break
        trial = fit.at(_admissible(fit.shifted(step), fit))
        gain = fit.misfit - trial.misfit
        if gain > 0:
            fit = trial
        if gain > promise / 4:
            damping = max(damping / 5, 0.1)
        else:
            damping = max(4 * damping, promise / np.sum((step / reach) ** 2))
    return fit


def pole_covariances(fit: Fit, ties: Floats | None = None, at_most: bool = False) -> Floats:
    """Poles x 2 x 2: the covariance of each pole's real and imaginary part.

    Fitted amplitudes carry noise, which overstates what a weak mode in many channels tells. The
    sandwich estimate allows for that by the ratio of all the evidence to its part above noise.
    `at_most` gives a ceiling, which costs less.
    """
    count, owner = len(fit.poles), owners(fit.poles)
    full = np.zeros((len(owner) + 1,) * 2)
    full[:-1, :-1] = _covariance(fit, ties)
    imaginary = np.full(count, -1)
    imaginary[owner[count:]] = np.arange(count, len(owner))
    index = np.column_stack([np.arange(count), imaginary])
    chance = np.where(imaginary < 0, 1.0, 2.0) * fit.problem.terms.shape[1]
    inflation = 1 / np.maximum(1 - chance / np.maximum(fit.evidence, 1e-300), 0.1)
    excess = fit.most_excess if at_most else fit.excess_for_errors
    hidden = hidden_neighbours(fit.disagreement / (1 if at_most else excess), chance)
    factor = inflation**2 * excess * hidden
    blocks: Floats = full[index[:, :, None], index[:, None, :]] * factor[:, None, None]
    return blocks


def standard_errors(fit: Fit) -> Floats:
    """The RMS error of each pole, in 1/s."""
    errors: Floats = np.sqrt(np.trace(pole_covariances(fit), axis1=1, axis2=2))
    return errors


def errors_exceed(fit: Fit, limits: Floats) -> Mask:
    """Which poles have a standard error above their limit. Mostly a ceiling shows that none has."""
    ceilings = np.trace(pole_covariances(fit, at_most=True), axis1=1, axis2=2)
    if (ceilings < limits**2).all():
        return np.zeros(len(limits), dtype=bool)
    return standard_errors(fit) > limits


def hidden_neighbours(disagreement: Floats, chance: Floats) -> Floats:
    """A factor on each pole's variance, for a neighbour too weak and close to be resolved.

    Such a neighbour pulls the pole along the pole's own shape, where that cannot be seen, and
    about as much in each of a few other directions, where it can.
    """
    surplus = disagreement - chance - np.sqrt(2 * chance)
    return np.clip(1 + surplus / _OTHER_DIRECTIONS, 1, 25)


def _covariance(fit: Fit, ties: Floats | None, damping: Floats | float = 0.0) -> Floats:
    curvature = fit.normal_equations[0]
    curvature = curvature + damping * np.eye(len(curvature))
    if ties is not None:
        curvature = ties.T @ curvature @ ties
    scale = 1 / np.sqrt(np.abs(curvature.diagonal()) + 1e-100)
    scaled = curvature * scale * scale[:, None] + 1e-10 * np.eye(len(scale))
    inverse: Floats = np.linalg.inv(scaled) * scale * scale[:, None]
    return inverse if ties is None else ties @ inverse @ ties.T


def _admissible(poles: Complexes, fit: Fit) -> Complexes:
    """Keep each pole of its kind, and within what the samples can show."""
    times = fit.problem.times
    nyquist = np.pi / times[1]
    speed = np.clip(np.abs(poles.imag), 0.01 / times[-1], nyquist)
    kept: Complexes = np.clip(poles.real, -2 * nyquist, nyquist) + 1j * speed * (
        fit.poles.imag != 0
    )
    return kept
