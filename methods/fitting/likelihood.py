"""The likelihood of a set of poles, with their amplitudes solved for (variable projection).

The parameters are each pole's real part and then each oscillatory pole's imaginary part, in the
order of the basis's columns.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from ...pmu.arrays import Complexes, Floats
from ..numerics.exponentials import basis, energies, order_of, owners, peak_times
from ..numerics.preparation import PRECISION, Signals
from .noise import Noise, cosine_transform, estimate_noise, fit_spectra, spectral_shapes

_RIDGE = 1e-10  # keeps a basis with repeated poles solvable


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
    def whitened(self) -> Floats:
        return self.terms * self.weight / self.noise.scale

    @cached_property
    def noise_shares(self) -> Floats:
        """Each signal's noise level over its norm."""
        return np.asarray(self.noise.scale / np.linalg.norm(self.terms, axis=0))

    def columns(self, waves: Floats) -> Floats:
        """Functions of time, as the whitened data would hold them."""
        return self.weight * cosine_transform(waves)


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
    def residual(self) -> Floats:
        return self.problem.whitened - self._factors[0] @ self._shares

    @cached_property
    def misfit(self) -> float:
        """The whitened sum of squares: -2 log-likelihood, but for a constant."""
        return float(np.vdot(self.residual, self.residual))

    @cached_property
    def shapes(self) -> Complexes:
        """Signals x poles, in units of the noise, each of norm 1 and of any phase."""
        shapes = self._coefficients[: len(self.poles)].astype(complex)
        shapes[self.poles.imag != 0] -= 1j * self._coefficients[len(self.poles) :]
        unit: Complexes = shapes.T / (np.linalg.norm(shapes, axis=1) + 1e-300)
        return unit

    @cached_property
    def evidence(self) -> Floats:
        """How much the misfit rises without each pole, the others staying where they are."""
        count, pairs = len(self.poles), np.flatnonzero(self.poles.imag)
        inverse, fitted = self._factors[1], self._coefficients
        cosine, sine = inverse[:count], inverse[count:]
        spread = (cosine**2).sum(axis=1)
        rise: Floats = (fitted[:count] ** 2).sum(axis=1) / spread
        # The sine's share is what it adds once the cosine is gone.
        overlap = ((sine * cosine[pairs]).sum(axis=1) / spread[pairs])[:, None]
        rest = ((fitted[count:] - overlap * fitted[pairs]) ** 2).sum(axis=1)
        rise[pairs] += rest / ((sine - overlap * cosine[pairs]) ** 2).sum(axis=1)
        return rise

    @cached_property
    def variance_shares(self) -> tuple[Floats, float]:
        """The mean share of a signal's variance in each pole's response, and in the residual."""
        problem = self.problem
        scale = problem.noise_shares / np.sqrt(problem.terms.shape[1])
        own = energies(self.poles, self._columns / problem.weight, self._coefficients * scale)
        return own, float(np.sum((self.residual / problem.weight * scale) ** 2))

    def excess(self, *, own_peak: bool) -> Floats:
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

    def gains(self, waves: Floats) -> Floats:
        """How much each of these further functions of time would lower the misfit."""
        new = self._beyond_span(self.problem.columns(waves))
        gains: Floats = ((new.T @ self.residual) ** 2).sum(axis=1) / ((new**2).sum(axis=0) + 1e-300)
        return gains

    def with_own_noise(self, *, resonant: bool = False) -> "Fit":
        """The same poles, under the noise that their residual shows.

        Its spectrum is smooth, since a peak could hide a mode that is still missing. Once the
        order is settled it may be `resonant` at the modes, as load noise is. A peak's height is
        known only from its skirts, so the spectrum then lies halfway between the two, in dB.
        """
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
        return Fit(replace(problem, noise=noise), self.poles)

    @cached_property
    def _leftover(self) -> tuple[Floats, Floats]:
        """The residual less what an error in the poles leaves, and the share of noise in it."""
        span, residual = self._factors[0], self.residual
        taken = (span**2).sum(axis=1)
        if 4 * order_of(self.poles) < len(residual):
            more = _orthogonalise(self._slopes)[0]
            residual, taken = residual - more @ (more.T @ residual), taken + (more**2).sum(axis=1)
        return residual, np.clip(1 - taken, 1e-3, 1)

    @cached_property
    def _basis(self) -> Floats:
        return basis(self.poles, self.problem.times)

    @cached_property
    def _columns(self) -> Floats:
        return self.problem.columns(self._basis)

    @cached_property
    def _slopes(self) -> Floats:
        times = self.problem.times
        elapsed = times - peak_times(self.poles, times)[owners(self.poles), None]
        return self._beyond_span(self.problem.columns(elapsed.T * self._basis))

    @cached_property
    def _factors(self) -> tuple[Floats, Floats]:
        return _orthogonalise(self._columns)

    @cached_property
    def _shares(self) -> Floats:
        return self._factors[0].T @ self.problem.whitened

    @cached_property
    def _coefficients(self) -> Floats:
        return self._factors[1] @ self._shares

    def _beyond_span(self, columns: Floats) -> Floats:
        span = self._factors[0]
        return columns - span @ (span.T @ columns)


def _orthogonalise(columns: Floats) -> tuple[Floats, Floats]:
    """Q and the inverse of R, for columns = Q R."""
    rows, count = columns.shape
    if not count:
        return columns, np.empty((0, 0))
    norms = np.sqrt(np.einsum("ij,ij->j", columns, columns))
    stacked = np.empty((rows + count, count), order="F")
    stacked[:rows], stacked[rows:] = (
        columns,
        np.diag(_RIDGE * (norms + 1e-3 * norms.max()) + 1e-100),
    )
    packed, reflectors = lapack.dgeqrf(stacked, overwrite_a=True)[:2]
    inverse = np.triu(lapack.dtrtri(packed[:count])[0])
    return lapack.dorgqr(packed, reflectors, overwrite_a=True)[0][:rows], inverse
