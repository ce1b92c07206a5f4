"""What a model's errors still hold, as further poles for it."""

import numpy as np

from ...pmu.arrays import Complexes, Floats
from .model import DrivenModel
from .prediction import Prediction

_LAGS = 48
_REAL_ROOTS = np.array([-0.4, 0.1, 0.5, 0.75, 0.9, 0.97])
_DAMPINGS = np.array([0.05, 0.15])
_ANGLES = np.geomspace(0.1, 2.6, 48)  # radians a sample
_CAUTION = 0.7  # of the gain that the errors suggest, so that the predictor stays stable


def with_real_poles(fit: Prediction, count: int) -> DrivenModel:
    """The model with `count` more real poles, each for another direction of the errors' colour."""
    memory = _memory(fit, _REAL_ROOTS + 0j).real
    used: list[tuple[float, Floats, Floats]] = []
    for _ in range(count):
        left, sizes, right = np.linalg.svd(memory)
        best = int(np.argmax(sizes[:, 0] ** 2 * (1 - _REAL_ROOTS**2)))
        root, c, k = _REAL_ROOTS[best], left[best, :, 0], right[best, 0]
        used.append((root - 0.02 * len(used), c, k * sizes[best, 0] * (1 - root**2)))
        memory -= c[:, None] * (c @ memory)[:, None, :]
    roots, shapes, gains = map(np.array, zip(*used, strict=True))
    return _in_series(fit.model, DrivenModel(roots + 0j, shapes.T, _CAUTION * gains))


def with_pair(fit: Prediction) -> tuple[DrivenModel, float]:
    """The model with the oscillation that the errors show most, and the misfit it should save."""
    roots = np.exp(np.outer(1j - _DAMPINGS, _ANGLES).ravel())
    fading = 1 - np.abs(roots) ** 2
    left, sizes, right = np.linalg.svd(_memory(fit, roots))
    driven = 2 * len(fit.errors) * sizes[:, 0] ** 2 * fading
    powers = roots[:, None] ** np.arange(2 * _LAGS)
    openings = [fit.errors[span][: 2 * _LAGS] for span in fit.data.spans]
    rings = np.array([powers[:, : len(each)].conj() @ each for each in openings])
    rung = 2 * fading * (np.abs(rings) ** 2).sum(axis=2)
    best = int(np.argmax(np.maximum(driven, rung.max(axis=0))))
    c, k = left[best, :, 0], 2 * right[best, 0] * sizes[best, 0] * fading[best]
    if rung[:, best].max() > driven[best]:
        ring = rings[rung[:, best].argmax(), best]
        c = ring / np.linalg.norm(ring)
        k = k * np.vdot(c, left[best, :, 0])
    pair = DrivenModel(
        roots[[best]], np.column_stack([c.real, -c.imag]), _CAUTION * np.vstack([k.real, k.imag])
    )
    return _in_series(fit.model, pair), float(max(driven[best], rung[:, best].max()))


def _memory(fit: Prediction, roots: Complexes) -> Complexes:
    """For each root f, the covariance of the errors with their own past, filtered by f."""
    errors = fit.errors
    lags = np.arange(1, min(_LAGS, len(errors) // 3))
    lagged = np.array([errors[lag:].T @ errors[:-lag] for lag in lags]) / len(errors)
    return np.asarray(np.tensordot(roots.conj()[:, None] ** (lags - 1), lagged, 1))


def _in_series(model: DrivenModel, colour: DrivenModel) -> DrivenModel:
    """The model, driven by noise that has first passed through `colour`."""
    coupling: Floats = model.k @ colour.c
    a = np.block([[model.a, coupling], [0 * coupling.T, colour.a]])
    return DrivenModel.of(a, np.hstack([model.c, colour.c]), np.vstack([model.k, colour.k]))
