"""The likelihood of a set of poles, with their amplitudes solved for (variable projection).

The parameters are each pole's real part and then each oscillatory pole's imaginary part, in the
order of the basis's columns.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack, qr
from scipy.special import fdtri

from ..pmu.arrays import Complexes, Floats
from .conditioning import PRECISION, Signals
from .exponentials import basis, order_of, owners, peak_times
from .noise import Noise, cosine_transform, estimate_noise, spectral_shapes

_RIDGE = 1e-10  # keeps a basis with repeated poles solvable
_COLOURED_FREEDOM = 40  # a fitted spectrum is about as certain, at one frequency, as this many bins


@dataclass(frozen=True, eq=False)
class Problem:
    """Signals, and the noise that they are taken to carry."""

    times: Floats
    terms: Floats  # cosine terms x signals
    noise: Noise

    @classmethod
    def of(cls, signals: Signals) -> "Problem":
        terms = cosine_transform(signals.values)
        return cls(signals.times, terms, Noise.uniform(*terms.shape, signals.noise**2))

    @cached_property
    def whitened(self) -> list[tuple[Floats, Floats]]:
        """For each band of the noise, the weight per frequency and the weighted data."""
        weights = [band.spectrum[:, None] ** -0.5 for band in self.noise.bands]
        return [
            (weight, weight * (self.terms @ band.unmixing))
            for weight, band in zip(weights, self.noise.bands, strict=True)
        ]

    def thresholds(self, poles: Complexes, false_alarm: float) -> Floats:
        """The fall in misfit that noise gives a pole in a share `false_alarm` of records.

        This is an F test of the pole and its amplitudes, allowing for a search over frequency
        and damping.
        """
        frequencies = len(self.terms)
        parameters = np.array([1, 2]) * (self.noise.freedom + 1)
        known = frequencies if self.noise.white else min(frequencies, _COLOURED_FREEDOM)
        chance = false_alarm / np.array([10, frequencies])
        limits = parameters * fdtri(parameters, known * self.noise.freedom, 1 - chance)
        return np.where(poles.imag == 0, limits[0], limits[1])


@dataclass(frozen=True, eq=False)
class _Solution:
    """The least-squares fit in one band."""

    span: Floats  # orthonormal
    inverse: Floats  # of the triangular factor
    coefficients: Floats
    residual: Floats


@dataclass(frozen=True, eq=False)
class Fit:
    """Poles, and the best amplitudes for them."""

    problem: Problem
    poles: Complexes

    def at(self, poles: Complexes) -> "Fit":
        return Fit(self.problem, poles)

    def without(self, index: int) -> "Fit":
        return self.at(np.delete(self.poles, index))

    @cached_property
    def misfit(self) -> float:
        """The whitened sum of squares: -2 log-likelihood, but for a constant."""
        return float(sum(np.vdot(part.residual, part.residual) for part in self._solutions))

    @cached_property
    def evidence(self) -> Floats:
        """How much the misfit rises without each pole, the others staying where they are."""
        count, pairs = len(self.poles), np.flatnonzero(self.poles.imag)
        rise = np.zeros(count)
        for part in self._solutions:
            cosine, sine = part.inverse[:count], part.inverse[count:]
            spread = np.einsum("ij,ij->i", cosine, cosine)
            rise += (part.coefficients[:count] ** 2).sum(axis=1) / spread
            # The sine's share is what it adds once the cosine is gone.
            overlap = (np.einsum("ij,ij->i", sine, cosine[pairs]) / spread[pairs])[:, None]
            rest = part.coefficients[count:] - overlap * part.coefficients[pairs]
            rise[pairs] += (rest**2).sum(axis=1) / ((sine - overlap * cosine[pairs]) ** 2).sum(
                axis=1
            )
        return rise

    @cached_property
    def normal_equations(self) -> tuple[Floats, Floats]:
        """JᵀJ and Jᵀr in the parameters, with Kaufman's Jacobian."""
        count, owner = len(self.poles), owners(self.poles)
        pairs, size = owner[count:], len(owner)
        sines = np.arange(count, size)
        # Each parameter moves a pole's one or two columns: terms (column, parameter).
        column = np.concatenate([np.arange(size), pairs, sines])
        gather = np.eye(size)[np.concatenate([owner, sines, sines])]
        curvature, gradient = np.zeros((size, size)), np.zeros(size)
        for (weight, _), part in zip(self.problem.whitened, self._solutions, strict=True):
            slopes = weight * self._slopes
            slopes -= part.span @ (part.span.T @ slopes)
            fitted = part.coefficients
            moved = np.vstack([fitted, fitted[count:], -fitted[pairs]])
            products = (slopes.T @ slopes)[column][:, column] * (moved @ moved.T)
            curvature += gather.T @ products @ gather
            gradient += gather.T @ ((slopes.T @ part.residual)[column] * moved).sum(axis=1)
        return curvature, gradient

    def shifted(self, step: Floats) -> Complexes:
        """The poles after a step in the parameters."""
        poles = self.poles + step[: len(self.poles)]
        poles[self.poles.imag != 0] += 1j * step[len(self.poles) :]
        return poles

    def residuals(self) -> list[Floats]:
        """For each band, the whitened residual weighted once more: what a new column meets."""
        pairs = zip(self.problem.whitened, self._solutions, strict=True)
        return [weight * part.residual for (weight, _), part in pairs]

    def gains(self, columns: Floats) -> Floats:
        """How much each of these further columns (in cosine terms) would lower the misfit."""
        gains = np.zeros(columns.shape[1])
        for (weight, _), part in zip(self.problem.whitened, self._solutions, strict=True):
            new = weight * columns
            new -= part.span @ (part.span.T @ new)
            gains += ((new.T @ part.residual) ** 2).sum(axis=1) / ((new**2).sum(axis=0) + 1e-300)
        return gains

    def with_own_noise(self, resonances: Complexes | None, *, settled: bool = True) -> "Fit":
        """The same poles, under the noise that their residual shows.

        The noise may be common to signals and may resonate at `resonances`; with None it may do
        neither, so that it cannot hide a mode that is still missing. Poles that are not
        `settled` at the optimum leave a residual of their own, which is taken out first.
        """
        problem = self.problem
        weight = problem.whitened[0][0]
        roomy = 4 * order_of(self.poles) < len(problem.terms)
        columns = (
            np.hstack([self._columns, self._slopes]) if roomy and not settled else self._columns
        )
        span = _orthogonalise(weight * columns)[0]
        residual = problem.terms - span @ (span.T @ (weight * problem.terms)) / weight
        noise = estimate_noise(
            residual,
            np.einsum("ij,ij->i", span, span),
            spectral_shapes(self.poles[:0] if resonances is None else resonances, problem.times),
            PRECISION**2 * np.mean(problem.terms**2, axis=0),
            common=resonances is not None,
        )
        return Fit(replace(problem, noise=noise), self.poles)

    @cached_property
    def _basis(self) -> Floats:
        return basis(self.poles, self.problem.times)

    @cached_property
    def _columns(self) -> Floats:
        return cosine_transform(self._basis)

    @cached_property
    def _slopes(self) -> Floats:
        times = self.problem.times
        elapsed = times - peak_times(self.poles, times)[owners(self.poles), None]
        return cosine_transform(elapsed.T * self._basis)

    @cached_property
    def _solutions(self) -> list[_Solution]:
        solutions = []
        for weight, data in self.problem.whitened:
            span, inverse = _orthogonalise(weight * self._columns)
            shares = span.T @ data
            solutions.append(_Solution(span, inverse, inverse @ shares, data - span @ shares))
        return solutions


def _orthogonalise(columns: Floats) -> tuple[Floats, Floats]:
    """Q and the inverse of R, for columns = Q R."""
    rows, count = columns.shape
    if not count:
        return columns, np.empty((0, 0))
    norms = np.sqrt(np.einsum("ij,ij->j", columns, columns))
    stacked = np.empty((rows + count, count), order="F")
    stacked[:rows], stacked[rows:] = columns, np.diag(_RIDGE * (norms + 1e-3 * norms.max()))
    span, upper = qr(stacked, mode="economic", overwrite_a=True, check_finite=False)
    return span[:rows], lapack.dtrtri(upper)[0]
