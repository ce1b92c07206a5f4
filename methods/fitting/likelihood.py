"""The likelihood of a set of poles, with their amplitudes solved for (variable projection).

The parameters are each pole's real part and then each oscillatory pole's imaginary part, in the
order of the basis's columns.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...pmu.arrays import Complexes, Floats
from ..numerics.exponentials import energies, order_of, owners
from ..numerics.preparation import PRECISION, Signals
from .columns import CosineBasis, orthogonalise
from .noise import Noise, cosine_transform, estimate_noise, fit_spectra, spectral_shapes
from .subsets import Subset, pair_energies

# A sum of squares up to which the misfit, as a difference of two such, is good to 0.01.
_LARGEST_DIFFERENCED = 1e8


@dataclass(frozen=True, eq=False)
class Problem:
    """Signals, and the noise that they are taken to carry."""

    times: Floats
    terms: Floats  # cosine terms x signals
    noise: Noise

    @classmethod
    def of(cls, signals: Signals) -> "Problem":
        terms = cosine_transform(signals.values)
        noise = Noise(np.ones(len(terms)), np.full(terms.shape[1], signals.noise))
        return cls(signals.times, terms, noise)

    @cached_property
    def weight(self) -> Floats:
        return self.noise.spectrum[:, None] ** -0.5

    @cached_property
    def is_unweighted(self) -> bool:
        return bool((self.weight == 1).all())

    @cached_property
    def whitened(self) -> Floats:
        return self.terms * self.weight / self.noise.scale

    @cached_property
    def total(self) -> float:
        """The misfit with no pole."""
        return float(np.vdot(self.whitened, self.whitened))

    @cached_property
    def noise_shares(self) -> Floats:
        """Each signal's noise level over its norm."""
        return np.asarray(self.noise.scale / np.linalg.norm(self.terms, axis=0))


@dataclass(frozen=True, eq=False)
class Fit:
    """Poles, and the best amplitudes for them."""

    problem: Problem
    poles: Complexes

    def at(self, poles: Complexes) -> "Fit":
        same = len(poles) == len(self.poles) and (poles == self.poles).all()
        return self if same else Fit(self.problem, poles)

    def without(self, index: int) -> "Fit":
        return self.at(np.delete(self.poles, index))

    @cached_property
    def residual(self) -> Floats:
        fitted = self._factors[0].dot(self._shares)
        return np.asarray(np.subtract(self.problem.whitened, fitted, out=fitted))

    @cached_property
    def misfit(self) -> float:
        """The whitened sum of squares: -2 log-likelihood, but for a constant."""
        if (total := self.problem.total) < _LARGEST_DIFFERENCED:
            left = total - float(np.vdot(self._shares, self._shares))
            if left > 1:
                return left
        return float(np.vdot(self.residual, self.residual))

    @cached_property
    def shapes(self) -> Complexes:
        """Signals x poles, in units of the noise, each of norm 1 and of any phase."""
        shapes = self._coefficients[: len(self.poles)].astype(complex)
        shapes[self.poles.imag != 0] -= 1j * self._coefficients[len(self.poles) :]
        unit: Complexes = shapes.T / (np.linalg.norm(shapes, axis=1) + 1e-300)
        return unit

    @cached_property
    def subset(self) -> Subset:
        """All poles, in the form from which some are cheaply dropped."""
        return Subset(self.poles, self._factors[1], self._shares)

    @property
    def evidence(self) -> Floats:
        """How much the misfit rises without each pole, the others staying where they are."""
        return self.subset.evidence

    @cached_property
    def variance_shares(self) -> tuple[Floats, float]:
        """The mean share of a signal's variance in each pole's response, and in the residual."""
        problem = self.problem
        scale = problem.noise_shares / np.sqrt(problem.terms.shape[1])
        own = energies(self.poles, self._columns / problem.weight, self._coefficients * scale)
        return own, float(np.sum((self.residual / problem.weight * scale) ** 2))

    @cached_property
    def most_excess(self) -> Floats:
        """A cheap ceiling on the excess: ten times the residual's highest term along each shape."""
        along = np.abs(self.residual @ self.shapes).max(axis=0, initial=1)
        return np.asarray(10 * along**2)

    @cached_property
    def excess_for_tests(self) -> Floats:
        return self._excess(own_peak=False)

    @cached_property
    def excess_for_errors(self) -> Floats:
        return self._excess(own_peak=True)

    def _excess(self, *, own_peak: bool) -> Floats:
        """The noise along each pole's shape and in its band, over what the model allows; >= 1.

        The model has independent signals. Load noise and repeated channels are not, and gather
        their noise in the very directions that modes take. Noise that peaks at a pole itself
        makes the pole less certain but no less real, so without `own_peak` it may peak only at
        stronger poles.
        """
        problem, count = self.problem, len(self.poles)
        if not count:
            return np.empty(0)
        residual, left = self._leftover
        along = np.abs(residual @ self.shapes / problem.weight) ** 2
        along += 0.01 * left[:, None] * problem.noise.spectrum[:, None]
        shapes = spectral_shapes(self.poles, problem.times)
        peaks = (self.evidence[self.poles.imag > 0, None] > self.evidence) | own_peak
        allowed = np.vstack([np.ones((shapes.shape[1] - len(peaks), count)), peaks])
        spectra = fit_spectra(along, left, shapes, allowed=allowed)
        band = self._columns**2 @ np.eye(count)[owners(self.poles)]
        ratio = (band * spectra * problem.weight**2).sum(axis=0) / (band.sum(axis=0) + 1e-300)
        return np.where(ratio > 1 + 3 * np.sqrt(2 / left.sum()), ratio, 1.0)

    @cached_property
    def disagreement(self) -> Floats:
        """How much the misfit would fall if each signal could have its own value of each pole."""
        slopes = self._slopes / (np.linalg.norm(self._slopes, axis=0) + 1e-300)
        falls = ((slopes.T @ self.residual) ** 2).sum(axis=1)
        return np.bincount(owners(self.poles), falls, len(self.poles)).astype(float)

    @cached_property
    def normal_equations(self) -> tuple[Floats, Floats]:
        """JᵀJ and Jᵀr in the parameters, with Kaufman's Jacobian."""
        count, owner = len(self.poles), owners(self.poles)
        pairs, size = owner[count:], len(owner)
        sines = np.arange(count, size)
        # Each parameter moves a pole's one or two columns: a term for each such pairing.
        column = np.concatenate([np.arange(size), pairs, sines])
        gather = np.eye(size)[np.concatenate([owner, sines, sines])]
        slopes, fitted = self._slopes, self._coefficients
        moved = np.concatenate([fitted, fitted[count:], -fitted[pairs]])
        products = (slopes.T @ slopes)[column][:, column] * (moved @ moved.T)
        pulls = ((slopes.T @ self.residual)[column] * moved).sum(axis=1)
        return gather.T @ products @ gather, gather.T @ pulls

    def shifted(self, step: Floats) -> Complexes:
        """The poles after a step in the parameters."""
        poles = self.poles + step[: len(self.poles)]
        poles[self.poles.imag != 0] += 1j * step[len(self.poles) :]
        return poles

    def gains(self, further: Complexes) -> Floats:
        """How much each of these poles, if it alone were added, would lower the misfit."""
        columns = self.problem.weight * CosineBasis(further, self.problem.times).columns
        new = self._beyond_span(columns).T
        return pair_energies(new + 1e-100, further.imag.nonzero()[0], self.residual)[1]

    def with_own_noise(self, *, resonant: bool = False) -> "Fit":
        """The same poles, under the noise that their residual shows.

        Its spectrum is smooth, since a peak could hide a mode that is still missing. Once the
        order is settled it may be `resonant` at the modes, as load noise is. A peak's height is
        known only from its skirts, so the spectrum then lies halfway between the two, in dB.
        """
        return self._with_noise(resonant=True) if resonant else self._with_smooth_noise

    @cached_property
    def _with_smooth_noise(self) -> "Fit":
        return self._with_noise(resonant=False)

    def _with_noise(self, resonant: bool) -> "Fit":
        problem = self.problem
        residual, left = self._leftover

        def estimate(peaks: Complexes) -> Noise:
            return estimate_noise(
                residual * problem.noise.scale / problem.weight,
                left,
                spectral_shapes(peaks, problem.times),
                PRECISION**2 * np.mean(problem.terms**2, axis=0),
            )

        noise = estimate(self.poles[:0])
        if resonant and not noise.white:
            peaked = estimate(self.poles)
            noise = Noise(np.sqrt(noise.spectrum * peaked.spectrum), peaked.scale)
        return self.on(replace(problem, noise=noise))

    def on(self, problem: Problem) -> "Fit":
        """The same poles, for the same signals under another noise."""
        if problem is self.problem:
            return self
        fit = Fit(problem, self.poles)
        vars(fit)["_basis"] = self._basis  # it does not depend on the noise
        return fit

    @cached_property
    def _leftover(self) -> tuple[Floats, Floats]:
        """The residual less what an error in the poles leaves, and the share of noise in it."""
        span, residual = self._factors[0], self.residual
        taken = (span**2).sum(axis=1)
        if 4 * order_of(self.poles) < len(residual):
            more = orthogonalise(self._slopes)[0]
            residual, taken = residual - more @ (more.T @ residual), taken + (more**2).sum(axis=1)
        return residual, np.clip(1 - taken, 1e-3, 1)

    @cached_property
    def _basis(self) -> CosineBasis:
        return CosineBasis(self.poles, self.problem.times)

    @cached_property
    def _columns(self) -> Floats:
        problem, columns = self.problem, self._basis.columns
        return columns if problem.is_unweighted else problem.weight * columns

    @cached_property
    def _slopes(self) -> Floats:
        return self._beyond_span(self.problem.weight * self._basis.slopes)

    @cached_property
    def _factors(self) -> tuple[Floats, Floats]:
        return orthogonalise(self._columns)

    @cached_property
    def _shares(self) -> Floats:
        return self._factors[0].T @ self.problem.whitened

    @cached_property
    def _coefficients(self) -> Floats:
        return self._factors[1] @ self._shares

    def _beyond_span(self, columns: Floats) -> Floats:
        span = self._factors[0]
        return columns - span @ (span.T @ columns)
