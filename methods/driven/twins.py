"""A driven model whose modes move: each is one mode, with the value and errors to match."""

import numpy as np

from ...pmu.arrays import Floats, Indices
from ..fitting.movement import Trend, higher_orders, look_alikes
from .moving import pole_changes
from .optimiser import maximise, with_own_noise
from .prediction import Prediction
from .search import needed_by_a_pair, ringing

_SAME_MODE = 0.05  # of |λ|: a fit whose mode moves more without its twin has gone astray
_SWING_RANGE = 16.0  # of the squared envelope, over its median: load noise seldom gives more


def energies(fit: Prediction) -> Floats:
    """Each root's energy in the signals."""
    model = fit.model
    squares = (np.abs(model.by_root(fit.states)) ** 2).sum(axis=0)
    return np.asarray(squares * (np.abs(model.by_root(model.c)) ** 2).sum(axis=0))


def without_twins(fit: Prediction) -> tuple[Prediction, list[complex]]:
    """Without the poles that a stronger one's movement explains, and those poles."""
    removed: list[complex] = []
    while (found := _twin(fit)) is not None:
        removed.append(complex(fit.model.poles(fit.data.rate)[found[0]]))
        fit = with_own_noise(found[1])
        fit = maximise(fit, fit.rough_information())
        fit = fit.of(fit.model.upright())
    return fit, removed


def trends(fit: Prediction, roots: Indices) -> list[list[Trend]]:
    """For each of these roots, the first of them dominant, how it follows time and amplitude."""
    model, rate = fit.model, fit.data.rate
    found: list[list[Trend]] = [[] for _ in roots]
    for cause, course in _courses(fit, int(roots[0])).items():
        changes = pole_changes(fit, course, roots)
        moved = model.moved(changes.step[: len(model.parameters)]).poles(rate)
        size = len(model.owner)
        covariances = model.pole_covariances(changes.covariance[:size, :size], rate)
        steps = changes.step[len(model.parameters) :].view(complex) * rate / model.roots[roots]
        span = (1.0, 0.0) if cause == "amplitude" else (-0.5, 0.5)
        for own, root, step, gain in zip(found, roots, steps, changes.gains, strict=True):
            own.append(Trend(cause, complex(moved[root]), step, span, covariances[root], gain))
    return found


def _courses(fit: Prediction, dominant: int) -> dict[str, Floats]:
    times = fit.data.times
    squares = np.abs(fit.model.by_root(fit.states)[:, dominant]) ** 2
    wide = squares.max() > _SWING_RANGE * np.median(squares)
    swing = {"amplitude": squares / squares.max()} if wide else {}
    return {"drift": (times - times.min()) / np.ptp(times) - 0.5, **swing}


def _twin(fit: Prediction) -> tuple[int, Prediction] | None:
    model, poles, energy = fit.model, fit.model.poles(fit.data.rate), energies(fit)
    duration = len(fit.data.values) / fit.data.rate
    alike = look_alikes(poles, model.by_root(model.c), duration)
    alike &= np.isin(np.arange(len(poles)), ringing(model))
    for mode in sorted(ringing(model).tolist(), key=lambda root: -energy[root]):
        higher = higher_orders(poles[mode], poles)
        for twin in np.flatnonzero(alike[mode] & (energy < energy[mode])).tolist():
            alone = fit.of(model.without(twin)).steadied()
            alone = maximise(alone, alone.rough_information(), steps=25)
            root = np.array([mode - (twin < mode)])
            moved = abs(alone.model.poles(fit.data.rate)[root[0]] / poles[mode] - 1)
            if not (np.isfinite(alone.misfit) and moved < _SAME_MODE):
                continue
            saved = max(each.gain for each in trends(alone, root)[0]) * alone.overfit
            if higher[twin] or alone.misfit - saved - fit.misfit < needed_by_a_pair(fit):
                return twin, alone
    return None
