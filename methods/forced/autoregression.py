"""Does a sinusoid improve a vector autoregression? That is the test for a forced oscillation.

A mode that noise drives is predicted by the record's own past, so a sinusoid at its frequency adds
nothing. A forcing is an input: with the sinusoid among the regressors, the residual falls.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cholesky, solve_triangular
from scipy.special import gammaln

from ...pmu.arrays import Complexes, Floats, Mask
from .carrier import Carrier, columns
from .sampling import Trace

_OUTLYING = 3.0  # times the largest squared residual that chance would give


def lagged(values: Floats, lags: int) -> Floats:
    """For each sample from number `lags` on: the earlier ones, a constant and a ramp."""
    count = len(values)
    past = [values[lags - k : count - k] for k in range(1, lags + 1)]
    return np.column_stack([*past, np.ones(count - lags), np.linspace(-1, 1, count - lags)])


def orthonormal(design: Floats) -> Floats:
    """Gram-Schmidt on the columns, in their order."""
    gram = design.T @ design
    gram[np.diag_indices_from(gram)] *= 1 + 1e-13
    factor = cholesky(gram, lower=True, check_finite=False)
    return np.asarray(design @ solve_triangular(factor, np.eye(len(gram)), lower=True).T)


@dataclass(frozen=True, eq=False)
class Regression:
    """Some channels regressed on others, as orthonormal columns: `regressors`, then `residual`.

    Rows that are not `kept` are zero in both.
    """

    regressors: Floats
    residual: Floats
    times: Floats
    kept: Mask

    @classmethod
    def fit(cls, design: Floats, targets: Floats, times: Floats, kept: Mask) -> "Regression":
        basis = orthonormal(np.hstack([design, targets]) * kept[:, None])
        return cls(basis[:, : design.shape[1]], basis[:, design.shape[1] :], times, kept)

    @classmethod
    def robust(cls, design: Floats, targets: Floats, times: Floats, kept: Mask) -> "Regression":
        """Without the samples that a fault, a switching or a glitch makes unpredictable."""
        fit, width = cls.fit(design, targets, times, kept), targets.shape[1]
        chance = width + 2 * math.sqrt(width * math.log(len(times))) + 2 * math.log(len(times))
        for _ in range(3):
            sizes = (fit.residual**2).sum(axis=1)
            usual = np.median(sizes[fit.kept]) / max(width - 2 / 3, 0.45)
            calm = fit.kept & (sizes < _OUTLYING * chance * usual)
            if calm.sum() == fit.kept.sum() or calm.sum() < 0.8 * kept.sum():
                break
            fit = cls.fit(design, targets, times, calm)
        return fit

    @classmethod
    def on_the_past(cls, series: Trace, lags: int) -> "Regression":
        values = series.values
        return cls.robust(
            lagged(values, lags), values[lags:], series.times[lags:], series.measured[lags:]
        )

    @property
    def freedom(self) -> int:
        """The residual's degrees of freedom, once a sinusoid is fitted."""
        return int(self.kept.sum() - self.regressors.shape[1] - self.residual.shape[1] - 1)

    def including(self, carriers: Sequence[Carrier]) -> "Regression":
        """With these lines among the regressors."""
        if not carriers:
            return self
        new = orthonormal(self._unexplained(np.hstack([self._waves(each) for each in carriers])))
        residual = orthonormal(self.residual - new @ (new.T @ self.residual))
        return replace(self, regressors=np.hstack([self.regressors, new]), residual=residual)

    def gain(self, carrier: Carrier) -> float:
        """The log-likelihood that the line adds."""
        waves = self._waves(carrier)
        return float(
            self._gains(waves.T @ waves, waves.T @ self.regressors, waves.T @ self.residual)
        )

    def evidence(self, carrier: Carrier) -> float:
        """−ln p of that gain, at a frequency given beforehand: Wilks's Λ for two regressors."""
        return gamma_surprise(self.gain(carrier), self.residual.shape[1])

    def tuned(self, carrier: Carrier) -> Carrier:
        """With the frequency that fits best nearby, by Gauss-Newton steps."""
        for _ in range(4):
            waves = self._waves(carrier)
            centred = (self.times - (carrier.start + carrier.end) / 2)[:, None]
            both = self._unexplained(np.hstack([waves, waves[:, ::-1] * [-1, 1] * centred]))
            free, turning = both[:, :2], both[:, 2:]
            turning = turning - free @ np.linalg.solve(free.T @ free, free.T @ turning)
            amplitudes, weighted = self._amplitudes(free)
            slope = np.sum((turning.T @ self.residual) * weighted.T)
            curvature = np.sum((turning.T @ turning) * (amplitudes @ weighted))
            limit = 0.25 / carrier.duration
            step = float(np.clip(slope / curvature / (2 * np.pi), -limit, limit))
            carrier = replace(carrier, frequency_hz=carrier.frequency_hz + step)
            if abs(step) < 1e-3 * limit:
                break
        return carrier

    def trimmed(self, carrier: Carrier, shortest_s: float) -> Carrier:
        """With the start that fits best, and then the end."""
        step = max(1, len(self.times) // 300)
        count = len(self.times) // step
        whole = replace(carrier, start=self.times[0], end=self.times[-1])
        waves = self._waves(whole)[: count * step].reshape(count, step, 2)
        sums = []
        for other in (waves, self.regressors[: count * step], self.residual[: count * step]):
            blocks = waves.transpose(0, 2, 1) @ other.reshape(count, step, -1)
            sums.append(np.concatenate([blocks[:1] * 0, blocks.cumsum(axis=0)]))
        edges = np.r_[self.times[: count * step : step], self.times[-1]]
        last = min(int(np.searchsorted(edges, carrier.end)), count)
        starts = np.flatnonzero(edges <= edges[last] - shortest_s)
        if not len(starts):
            return carrier
        first = starts[self._gains(*(each[last] - each[starts] for each in sums)).argmax()]
        ends = np.flatnonzero(edges >= edges[first] + shortest_s - 1e-9)
        last = ends[self._gains(*(each[ends] - each[first] for each in sums)).argmax()]
        return replace(carrier, start=float(edges[first]), end=float(edges[last]))

    def input_envelope(self, carrier: Carrier) -> Complexes:
        """The line's complex amplitude as an input, sample by sample: 1, and noise.

        As an input, it is free of the transients and the resonances of the grid.
        """
        waves = self._waves(carrier)
        free = self._unexplained(waves)
        amplitudes, weighted = self._amplitudes(free)
        mix = weighted @ np.array([1, 1j])
        size = (amplitudes[0] - 1j * amplitudes[1]) @ mix
        left = (self.residual - free @ amplitudes) @ mix
        envelope = 1 + 2 * left * (waves[:, 0] - 1j * waves[:, 1]) / size
        return np.asarray(envelope[carrier.covers(self.times)])

    def _waves(self, carrier: Carrier) -> Floats:
        return columns(carrier.at(self.times) * self.kept)

    def _unexplained(self, waves: Floats) -> Floats:
        # The hair keeps a wave that the regressors hold already from dividing by zero.
        return np.asarray(waves * (1 + 1e-7) - self.regressors @ (self.regressors.T @ waves))

    def _amplitudes(self, free: Floats) -> tuple[Floats, Floats]:
        """The coefficients of two waves, and those weighted by the noise that is then left."""
        overlap = free.T @ self.residual
        amplitudes = np.linalg.solve(free.T @ free + 1e-12 * np.eye(2), overlap)
        noise = (1 + 1e-9) * np.eye(overlap.shape[1]) - overlap.T @ amplitudes
        return amplitudes, np.linalg.solve(noise, amplitudes.T)

    def _gains(self, own: Floats, explained: Floats, shared: Floats) -> Floats:
        """From the waves' products with themselves, the regressors and the residual."""
        free = own * (1 + 1e-7) + 1e-12 * np.eye(2) - explained @ explained.swapaxes(-1, -2)
        left = free - shared @ shared.swapaxes(-1, -2)
        ratio = np.linalg.det(left) / np.linalg.det(free)
        return np.asarray(-self.freedom / 2 * np.log(ratio.clip(1e-12, 1)))


def gamma_surprise(value: float, shape: int) -> float:
    """−ln of the chance that a sum of `shape` unit exponentials exceeds `value`."""
    counts = np.arange(shape)
    terms = counts * math.log(max(value, 1e-300)) - gammaln(counts + 1)
    return max(0.0, value - float(np.logaddexp.reduce(terms)))
