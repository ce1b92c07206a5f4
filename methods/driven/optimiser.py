"""Maximum likelihood over a driven model, and over the noise that it leaves."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve, solve_triangular
from scipy.ndimage import uniform_filter1d
from scipy.special import chdtri

from ...pmu.arrays import Floats, Mask
from .model import DrivenModel
from .prediction import Prediction

_DAMPING = 1e-3  # of the information's diagonal; the quasi-Newton updates make up for it
_UNUSUAL = 1e-3  # the share of sound samples whose errors are large enough to lose weight
_BURST = 7  # samples


def maximise(
    fit: Prediction,
    information: Floats,
    *,
    free: Mask | None = None,
    steps: int = 15,
    tolerance: float = 0.1,
    enough: float = -np.inf,
) -> Prediction:
    """BFGS from the curvature in `information`, which costs ten times as much as a gradient.

    It stops once a step promises less than `tolerance`, or the misfit is under `enough`. Only the
    `free` parameters move.
    """
    free = np.ones(len(information), dtype=bool) if free is None else free
    if not np.isfinite(fit.misfit):
        return fit
    inverse = inverse_of(information[np.ix_(free, free)], _DAMPING)
    history: list[tuple[Floats, Floats]] = []
    step, length = np.zeros(len(free)), 1.0
    for _ in range(steps):
        direction = -_curved(fit.gradient[free], history, inverse)
        promise = float(-direction @ fit.gradient[free])
        if promise < tolerance or fit.misfit < enough:
            break
        length = min(1.0, 4 * length)
        for _ in range(8):
            step[free] = length * direction
            trial = fit.of(fit.model.moved(step))
            gain = -np.inf if fit.radius < 1 <= trial.radius else fit.misfit - trial.misfit
            if gain > 0.1 * length * promise:
                break
            length *= max(0.1, 1 / (2 - gain / (length * promise)))  # the vertex of a parabola
        else:
            break
        change = (trial.gradient - fit.gradient)[free]
        if change @ step[free] > 0.1 * length**2 * promise:
            history.append((step[free], change))
        fit = trial
    return fit


def stepped(fit: Prediction, steps: int) -> Prediction:
    """After a fixed number of damped Gauss-Newton steps, each from the exact information."""
    for _ in range(steps if np.isfinite(fit.misfit) else 0):
        information = fit.information()
        for damping in (0.01, 0.1, 1, 10):
            trial = fit.of(fit.model.moved(-inverse_of(information, damping)(fit.gradient)))
            if trial.radius < 1 and trial.misfit < fit.misfit:
                fit = trial
                break
    return fit


def inverse_of(information: Floats, damping: float) -> Callable[[Floats], Floats]:
    """Multiplies by the inverse of the information, with its diagonal raised by this share."""
    diagonal = np.abs(information.diagonal())
    raised = damping * (diagonal + 1e-6 * np.median(diagonal)) + 1e-100
    for _ in range(12):
        try:
            factor = cho_factor(information + np.diag(raised), check_finite=False)
            break
        except np.linalg.LinAlgError:  # rounding has left it short of positive
            raised *= 100
    return lambda sides: np.asarray(cho_solve(factor, sides, check_finite=False))


def with_own_noise(fit: Prediction) -> Prediction:
    """The same model, under the noise that its errors show.

    Where errors are larger than chance allows, the samples lose weight in proportion. That is
    where a sensor glitched, a small event went unseen, or a swing is too large to be linear.
    """
    data, width = fit.data, fit.data.values.shape[1]
    fit = whitened(fit, fit.errors.T @ fit.errors / len(fit.errors))
    sizes = (fit.errors**2).sum(axis=1) / data.weights
    sizes *= chdtri(width, 0.5) / np.median(sizes)
    burst = np.concatenate([uniform_filter1d(sizes[span], _BURST) for span in data.spans])
    excess = np.maximum(
        sizes / chdtri(width, _UNUSUAL), _BURST * burst / chdtri(_BURST * width, _UNUSUAL)
    )
    # Past the limit a sample's weight falls faster than its error grows, to that of the usual size.
    weights = 1 / np.maximum(excess, 1) / np.clip(excess, 1, 2)
    fit = Prediction(replace(fit.data, weights=weights), fit.model)
    return whitened(fit, fit.errors.T @ fit.errors / len(fit.errors))


def whitened(fit: Prediction, covariance: Floats) -> Prediction:
    """In other signals, in which errors of this covariance have unit covariance."""
    lower = np.linalg.cholesky(covariance + 1e-12 * np.trace(covariance) * np.eye(len(covariance)))
    values = solve_triangular(lower, fit.data.values.T, lower=True).T
    c = solve_triangular(lower, fit.model.c, lower=True)
    # A mode's scale is free: it is set so that its shape has length 1.
    sizes = np.linalg.norm(fit.model.by_root(c), axis=0)[fit.model.owner] + 1e-300
    model = DrivenModel(fit.model.roots, c / sizes, fit.model.k @ lower * sizes[:, None])
    return Prediction(replace(fit.data, values=values), model.upright())


def _curved(
    gradient: Floats, history: list[tuple[Floats, Floats]], inverse: Callable[[Floats], Floats]
) -> Floats:
    """The gradient over the curvature, by the two loops of limited-memory BFGS."""
    shares = []
    for step, change in reversed(history):
        shares.append(step @ gradient / (step @ change))
        gradient = gradient - shares[-1] * change
    direction = inverse(gradient)
    for (step, change), share in zip(history, reversed(shares), strict=True):
        direction += (share - change @ direction / (step @ change)) * step
    return direction
