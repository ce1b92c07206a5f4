"""The likelihood of a free response whose poles move along given courses."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...pmu.arrays import Complexes, Floats
from .columns import orthogonalise
from .likelihood import Problem
from .noise import cosine_transform

Course = tuple[int, Floats]  # a pole's position, and what it follows, at each sample


@dataclass(frozen=True, eq=False)
class BentFit:
    """Pole j is `poles[j]` plus each of its `changes` times that change's course.

    Only the `free` poles, which oscillate, are fitted. The parameters are the real parts of those
    and of the changes, and then their imaginary parts.
    """

    problem: Problem
    poles: Complexes
    free: tuple[int, ...]
    courses: tuple[Course, ...] = ()
    changes: tuple[complex, ...] = ()

    def moving(self, courses: Sequence[Course]) -> "BentFit":
        """At its best, with further courses."""
        changes = (*self.changes, *[0j] * len(courses))
        return replace(self, courses=(*self.courses, *courses), changes=changes).best()

    def best(self) -> "BentFit":
        """By Levenberg-Marquardt, with steps damped in units of each pole's decay rate."""
        fit, damping = self, 1.0
        reach = np.tile(
            np.maximum(np.abs(self.poles.real), 2 / self.problem.times[-1])[self._owners], 2
        )
        for _ in range(25):
            curvature, pull = fit._normal_equations
            step = _inverse(curvature + np.diag(damping / reach**2)) @ pull
            if (promise := step @ pull) < max(0.02, 1e-4 * (fit.misfit - fit.residual.size)):
                break
            trial = fit._shifted(step)
            # A weak pole must not leave its own band, to stand in for a stronger one's movement.
            strays = np.abs(trial.poles - self.poles)[list(self.free)] > 3 * reach[: len(self.free)]
            if fit.misfit - trial.misfit > promise / 10 and not strays.any():
                fit, damping = trial, max(damping / 5, 0.1)
            else:
                damping = max(4 * damping, promise / np.sum((step / reach) ** 2))
        return fit

    @cached_property
    def residual(self) -> Floats:
        span, whitened = self._factors[0], self.problem.whitened
        return np.asarray(whitened - span @ (span.T @ whitened))

    @cached_property
    def misfit(self) -> float:
        return float(np.vdot(self.residual, self.residual))

    def covariance(self, pole: int) -> Floats:
        """2 x 2, of one pole's real and imaginary part, if the noise is as the problem has it."""
        parts = self.free.index(pole) + np.array([0, len(self._owners)])
        return np.asarray(_inverse(self._normal_equations[0])[np.ix_(parts, parts)])

    def excess(self, pole: int) -> float:
        """The residual's density near a pole and along its shape, over that of the noise; >= 1."""
        duration, value = self.problem.times[-1], self.poles[pole]
        speeds = np.pi / duration * np.arange(1, len(self.residual) + 1)
        near = np.abs(speeds - value.imag) < 3 * abs(value.real) + 8 * np.pi / duration
        shape = self._amplitudes[pole] / (np.linalg.norm(self._amplitudes[pole]) + 1e-300)
        along = np.abs(self.residual[near] @ shape) ** 2
        freedom = np.sum(1 - (self._factors[0][near] ** 2).sum(axis=1)) - 4
        return max(1.0, float(along.sum() / max(freedom, 2)))

    @cached_property
    def _owners(self) -> list[int]:
        return [*self.free, *(pole for pole, _ in self.courses)]

    @cached_property
    def _integrals(self) -> Floats:
        """Samples x (free poles, then changes): what each multiplies in its pole's exponent."""
        times = self.problem.times
        # The trapezoid rule. SciPy's would make every command import its optimisers.
        areas = [np.diff(times) * (course[1:] + course[:-1]) / 2 for _, course in self.courses]
        bends = [np.r_[0, np.cumsum(each)] for each in areas]
        return np.column_stack([*[times] * len(self.free), *bends])

    @cached_property
    def _waves(self) -> Complexes:
        bends = self._integrals * np.r_[np.zeros(len(self.free)), self.changes]
        exponents = np.outer(self.problem.times, self.poles)
        exponents += bends @ np.eye(len(self.poles))[self._owners]
        return np.asarray(np.exp(exponents - exponents.real.max(axis=0)))

    def _whitened(self, columns: Floats) -> Floats:
        return self.problem.weight * cosine_transform(columns)

    @cached_property
    def _factors(self) -> tuple[Floats, Floats]:
        sines = self._waves.imag[:, self.poles.imag != 0]
        return orthogonalise(self._whitened(np.hstack([self._waves.real, sines])))

    @cached_property
    def _amplitudes(self) -> Complexes:
        """Poles x signals."""
        span, back = self._factors
        cosines, sines = np.split(back @ (span.T @ self.problem.whitened), [len(self.poles)])
        amplitudes = cosines.astype(complex)
        amplitudes[self.poles.imag != 0] -= 1j * sines
        return amplitudes

    @cached_property
    def _normal_equations(self) -> tuple[Floats, Floats]:
        """JᵀJ and Jᵀr, with Kaufman's Jacobian."""
        slopes, span = self._integrals * self._waves[:, self._owners], self._factors[0]
        slopes = self._whitened(slopes.real) + 1j * self._whitened(slopes.imag)
        slopes -= span @ (span.T @ slopes)
        effects = slopes.T[:, :, None] * self._amplitudes[self._owners, None, :]
        jacobian = np.concatenate([effects.real, -effects.imag]).reshape(2 * len(effects), -1)
        return jacobian @ jacobian.T, jacobian @ self.residual.ravel()

    def _shifted(self, step: Floats) -> "BentFit":
        real, imaginary = np.split(step, 2)
        of_poles, of_changes = np.split(real + 1j * imaginary, [len(self.free)])
        poles = self.poles.copy()
        poles[list(self.free)] += of_poles
        return replace(self, poles=poles, changes=tuple((self.changes + of_changes).tolist()))


def _inverse(curvature: Floats) -> Floats:
    scale = 1 / np.sqrt(curvature.diagonal() + 1e-100)
    scaled = curvature * scale * scale[:, None] + 1e-10 * np.eye(len(scale))
    return np.asarray(np.linalg.inv(scaled) * scale * scale[:, None])
