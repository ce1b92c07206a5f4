"""The Cramér–Rao bound on the poles of a free response."""

import numpy as np

from ...pmu.arrays import Complexes, Floats

# Each pole and shape is taken as known to within this many times its size. That is no knowledge
# to speak of, but without it rounding decides the bound where twenty real poles crowd together.
VAGUE = 1e6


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
    basis = _whiten(np.column_stack([waves, np.ones(len(times))]), correlation)
    shape_prior = np.eye(len(both), len(both) + 1) / np.linalg.norm(amplitudes, axis=0)[:, None]
    span = np.linalg.qr(np.vstack([basis, shape_prior / VAGUE]))[0]
    slopes = np.pad(_whiten(times[:, None] * waves, correlation), [(0, len(both)), (0, 0)])
    slopes -= span @ (span.conj().T @ slopes)
    fisher = (slopes.conj().T @ slopes) * (amplitudes.conj().T @ amplitudes)
    fisher += np.diag((VAGUE * np.abs(both)) ** -2)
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
    # Where the matrix is singular to rounding, the floor gives the poles at fault a huge bound and
    # leaves the others alone. A pseudo-inverse would give them a small one.
    scale = np.sqrt(fisher.diagonal().real)
    values, vectors = np.linalg.eigh(fisher / scale / scale[:, None])
    return np.asarray(np.abs(vectors) ** 2 @ (1 / np.maximum(values, 1e-14)) / scale**2)
