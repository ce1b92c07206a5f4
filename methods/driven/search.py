"""Settle a driven model: add poles while the likelihood asks for them, then test each pair."""

import numpy as np
from scipy.special import chdtri

from ...pmu.arrays import Indices
from ..fitting.screening import FALSE_ALARM
from .growth import with_pair, with_real_poles
from .model import DrivenModel
from .optimiser import maximise, stepped, whitened, with_own_noise
from .prediction import Prediction
from .start import MOST_STATES, first_model
from .stretches import Stretches

_ROUNDS = 4
_REAL_POLES_AT_ONCE = 3
_ERRORS_PER_PARAMETER = 5
_PROMISING = 0.8  # of what a pair must save: the first guess of its gain is a low one
_BEYOND_DOUBT = 10  # times what a pair must save: refitting the others never makes up for that
_RINGING = 0.35  # a pair that is damped more only describes the background, and is not tested


def settle(data: Stretches) -> Prediction:
    """The best model of the data."""
    model, covariance = first_model(data)
    fit = whitened(Prediction(data, model).steadied(), covariance)
    fit = pruned(with_own_noise(_grown(refitted(_levelled(fit)))))
    return fit.of(fit.model.upright())


def polished(data: Stretches) -> Prediction:
    """The first model with some real poles more, near its optimum.

    Unlike `settle` it tests nothing, so nearly the same samples give nearly the same poles.
    """
    model, covariance = first_model(data)
    fit = _levelled(stepped(whitened(Prediction(data, model).steadied(), covariance), 2))
    count = min(_REAL_POLES_AT_ONCE, data.values.shape[1])
    for _ in range(2):
        fit = _levelled(stepped(_steady(fit.of(with_real_poles(fit, count))), 3))
    return fit


def refitted(fit: Prediction) -> Prediction:
    """Near its optimum, under the noise that it leaves there."""
    return _levelled(maximise(fit, fit.rough_information(), tolerance=1))


def needed_by_a_pair(fit: Prediction) -> float:
    """The misfit that a pair must save, allowing for the search over all frequencies."""
    samples, width = fit.errors.shape
    return float(chdtri(4 * width + 2 * len(fit.data.spans), FALSE_ALARM / samples)) * fit.overfit


def ringing(model: DrivenModel) -> Indices:
    """The roots that could be modes."""
    exponents = np.log(model.roots + 1e-300)
    return np.flatnonzero((model.roots.imag != 0) & (-exponents.real < _RINGING * abs(exponents)))


def pruned(fit: Prediction) -> Prediction:
    """At its optimum, without the pairs that fail a likelihood-ratio test."""
    information = fit.rough_information()
    fit = maximise(fit, information)
    needed = needed_by_a_pair(fit)
    while len(fit.model.roots) > 1:
        trials = {root: fit.of(fit.model.without(root)) for root in ringing(fit.model).tolist()}
        for root in sorted(trials, key=lambda root: trials[root].misfit):
            if trials[root].misfit - fit.misfit > _BEYOND_DOUBT * needed:
                return fit
            kept = fit.model.parameter_owner != root
            less = information[np.ix_(kept, kept)]
            trial = _steady(trials[root])
            less = less if trial is trials[root] else trial.rough_information()
            trial = maximise(trial, less, steps=8, tolerance=1)
            if trial.misfit - fit.misfit < needed:
                fit, information = trial, less
                break
        else:
            break
    return fit


def _grown(fit: Prediction) -> Prediction:
    """With more poles, until the errors are white.

    Real poles are kept on little evidence: colour that is left over biases the damping.
    """
    width, seek_pairs = fit.errors.shape[1], True
    for _ in range(_ROUNDS):
        room = MOST_STATES - len(fit.model.owner)
        if room < 2 or _ERRORS_PER_PARAMETER * len(fit.model.parameters) > fit.errors.size:
            break
        if seek_pairs and (paired := _with_promising_pair(fit)):
            seek_pairs = fit.misfit - paired.misfit > needed_by_a_pair(fit)
            fit = _levelled(paired) if seek_pairs else fit
            continue
        count = min(_REAL_POLES_AT_ONCE, width, room)
        trial = _steady(fit.of(with_real_poles(fit, count)))
        trial = maximise(trial, trial.rough_information(), tolerance=0.3)
        gain = fit.misfit - trial.misfit
        fit = with_own_noise(trial) if gain > 0 else fit
        if gain < 2 * count * (2 * width + len(fit.data.spans)):  # Akaike's criterion
            break
    return fit


def _levelled(fit: Prediction) -> Prediction:
    """Under its errors' covariance. No sample loses weight yet: it may hold a missing mode."""
    return whitened(fit, fit.errors.T @ fit.errors / len(fit.errors))


def _steady(fit: Prediction) -> Prediction:
    return fit if fit.radius < 1 else fit.steadied()


def _with_promising_pair(fit: Prediction) -> Prediction | None:
    model, promise = with_pair(fit)
    trial = _steady(fit.of(model))
    if promise < _PROMISING * needed_by_a_pair(fit) or not trial.misfit < fit.misfit:
        return None
    return maximise(trial, trial.rough_information(), tolerance=0.3)
