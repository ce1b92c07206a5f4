"""Whether the poles of a driven model move during the record, by a score test."""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc

from ...pmu.arrays import Floats, Indices
from .optimiser import inverse_of
from .prediction import Prediction
from .search import ringing


@dataclass(frozen=True, eq=False)
class PoleChanges:
    """One step of Newton's method toward a model in which each of some roots moves.

    `step` holds the model's own parameters, and then for each root the real and the imaginary
    part of its change. `covariance` is that of the step.
    """

    roots: Indices
    step: Floats
    covariance: Floats

    @property
    def gains(self) -> Floats:
        """For each root, the misfit that its change saves: χ² of two, if it is steady."""
        rows = len(self.step) - 2 * len(self.roots) + np.arange(2 * len(self.roots)).reshape(-1, 2)
        changes, blocks = self.step[rows], self.covariance[rows[:, :, None], rows[:, None]]
        return np.asarray((changes * np.linalg.solve(blocks, changes[..., None])[..., 0]).sum(1))

    @property
    def chance(self) -> float:
        """How often steady roots would seem to move so far."""
        return float(chdtrc(2, self.gains.max(initial=0)) * max(1, len(self.roots)))


def pole_changes(fit: Prediction, course: Floats, roots: Indices | None = None) -> PoleChanges:
    """How far each root moves in step with `course`: samples, or samples x roots."""
    model = fit.model
    roots = ringing(model) if roots is None else roots
    rows = [row for root in roots for row in np.flatnonzero(model.owner == root)]
    courses = np.broadcast_to(course.T, (len(roots), len(course))).repeat(2, axis=0)
    further = (model.a_slopes[rows] @ fit.states.T * courses[:, None]).T
    information = fit.information(further if rows else None)
    inverse = inverse_of(information, 1e-9)(np.eye(len(information)))
    # The fit stops just short of its optimum: only what the changes add to that is wanted.
    own = len(fit.gradient)
    pull = inverse[own:] @ -np.r_[fit.gradient, fit.score(further)]
    step = inverse[:, own:] @ np.linalg.solve(inverse[own:, own:], pull)
    return PoleChanges(roots, step, inverse * fit.overfit)
