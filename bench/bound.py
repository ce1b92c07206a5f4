"""The Cramér–Rao bound on the poles of a free response."""

import numpy as np

from ..pmu.arrays import Complexes, Floats


def cramer_rao(
    poles: Complexes, shapes: Complexes, times: Floats, correlation: float = 0.0
) -> Floats:
    """The least RMS error |estimate − pole|, in 1/s, of an unbiased estimate of each pole.

    The model is y(t) = offset + Re Σ shapes[:, j] exp(poles[j] t) + noise, with the poles, shapes
    and offsets all unknown. `poles` has one of each conjugate pair. `shapes` is channels x poles,
    in units of each channel's noise standard deviation. The noise is Gaussian, independent between
    channels, and first-order with this `correlation` between neighbouring samples.

    With the shapes and offsets eliminated, the Fisher matrix is (Dᴴ P D) ∘ (Aᴴ A): D holds the
    derivatives t exp(λt), P projects off the model's own basis, and A holds the amplitudes.
    """
    if len(poles) == 0:
        return np.empty(0)
    paired = poles.imag != 0
    both = np.concatenate([poles, poles[paired].conj()])
    halves = np.where(paired, shapes / 2, shapes.real)
    amplitudes = np.hstack([halves, halves[:, paired].conj()])

    waves = np.exp(np.outer(times, both))
    basis = np.column_stack([waves, np.ones(len(times))])
    span = np.linalg.qr(_whiten(basis, correlation))[0]
    slopes = _whiten(times[:, None] * waves, correlation)
    slopes -= span @ (span.conj().T @ slopes)
    fisher = (slopes.conj().T @ slopes) * (amplitudes.conj().T @ amplitudes)
    return np.sqrt(_inverse_diagonal(fisher)[: len(poles)])


def neighbour_correlation(correlation_s: float, rate: float) -> float:
    """Between neighbouring samples of first-order noise with this correlation time."""
    return float(np.exp(-1 / (rate * correlation_s))) if correlation_s else 0.0


def ambient_limit(poles: Complexes, duration_s: float) -> Floats:
    """√(|σ|/T): the standard error of a pole's real part, or its imaginary, from ambient data."""
    return np.sqrt(np.abs(poles.real) / duration_s)


def energies(poles: Complexes, shapes: Complexes, times: Floats) -> Floats:
    """Each pole's response, squared and summed over samples and channels."""
    waves = np.exp(np.outer(times, poles))
    steady = (np.abs(waves) ** 2).sum(axis=0) * (np.abs(shapes) ** 2).sum(axis=0)
    swinging = (waves**2).sum(axis=0) * (shapes**2).sum(axis=0)
    return np.asarray((steady + swinging.real) / 2)


def _whiten(columns: Complexes, correlation: float) -> Complexes:
    innovations = (columns[1:] - correlation * columns[:-1]) / np.sqrt(1 - correlation**2)
    return np.vstack([columns[:1], innovations])


def _inverse_diagonal(fisher: Complexes) -> Floats:
    # Crowded poles make the matrix singular to rounding. The floor gives them a huge bound and
    # leaves the others alone, where a pseudo-inverse would give them a small one.
    scale = np.sqrt(np.maximum(fisher.diagonal().real, np.finfo(float).tiny))
    values, vectors = np.linalg.eigh(fisher / scale / scale[:, None])
    inverse = np.abs(vectors) ** 2 @ (1 / np.maximum(values, 1e-14))
    return np.asarray((np.sqrt(inverse) / scale) ** 2)
