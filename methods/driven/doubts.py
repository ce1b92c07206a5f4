"""What a likelihood's curvature leaves out of a pole's error: its skew, and hidden neighbours.

A large grid has more modes than a record can resolve. One that is missing pulls the poles beside
it, and the fit cannot know by how much.
"""

import numpy as np
from scipy.linalg import blas

from ...pmu.arrays import Complexes, Floats
from ..fitting.optimiser import hidden_neighbours
from .prediction import Prediction

# Of the decay rate, for two poles that overlap fully. It was measured on the 39-bus system, with
# seeds that are not scored.
_TRADED = 0.13
_QUANTILE = 1.96


def widened(fit: Prediction, covariances: Floats) -> Floats:
    """Poles x 2 x 2, with the doubt about their neighbours and their own size added."""
    poles = fit.model.poles(fit.data.rate)
    chance = np.full(len(poles), 2.0 * (fit.errors.shape[1] - 1))
    factors = hidden_neighbours(_disagreement(fit), chance) if chance.any() else chance + 1
    factors *= _skew(poles, covariances) ** 2
    traded = (_TRADED * poles.real * _overlap(poles)) ** 2
    return np.asarray(factors[:, None, None] * covariances + traded[:, None, None] * np.eye(2))


def _skew(poles: Complexes, covariances: Floats) -> Floats:
    """How much greater each error would be, were the pole at the damped end of its interval.

    Under load noise the variance of a decay rate grows in proportion to it, so an estimate that is
    low by chance comes with too small an error. This is the upper end of the score interval.
    """
    half = _QUANTILE / 2 * np.sqrt(np.abs(covariances[:, 0, 0])) / (np.abs(poles.real) + 1e-300)
    half = np.minimum(half, 1)
    return np.asarray(half + np.hypot(1, half))


def _disagreement(fit: Prediction) -> Floats:
    """How much the misfit would fall if each signal could have its own value of each pole."""
    data, model = fit.data, fit.model
    states = data.without_lines(fit.states)
    span = np.linalg.qr(states)[0]
    falls = []
    for root, state in zip(model.roots, model.by_root(fit.states).T, strict=True):
        slope = np.concatenate([_response(root, state[part]) for part in data.spans])
        slopes = data.without_lines(np.column_stack([slope.real, slope.imag]))
        new = np.linalg.qr(slopes - span @ (span.T @ slopes))[0]
        falls.append(np.sum((new.T @ fit.errors) ** 2))
    return np.array(falls)


def _response(root: complex, inputs: Complexes) -> Complexes:
    """y[t] = root y[t-1] + inputs[t-1], from rest. `scipy.signal` takes a second to import."""
    bands = np.full((2, len(inputs)), -root, dtype=complex, order="F")
    return np.asarray(blas.ztbsv(1, bands, np.r_[0j, inputs[:-1]], lower=1, diag=1))


def _overlap(poles: Complexes) -> Floats:
    """For each pole, its squared correlation with the other oscillations' responses, summed."""
    decay = np.abs(poles.real)
    apart = np.abs(decay[:, None] + decay + 1j * (poles.imag[:, None] - poles.imag)) ** 2
    shared = 4 * np.outer(decay, decay) / (apart + 1e-300) * (poles.imag > decay)
    return np.asarray(shared.sum(axis=1) - shared.diagonal())
