"""Sums of damped sinusoids: the model of a free response.

Poles are held one per conjugate pair. A basis has a column for the real part of each pole's
exponential, and then one for the imaginary part of each oscillatory pole's.
"""

import math

import numpy as np

from ...pmu.arrays import Complexes, Floats, Indices

_MIN_CHANGE = 1e-6  # over the window: a slower pole is a ramp to within rounding
_BLOCK, _FEWEST_ROWS = 2**15, 256  # values that stay in the cache
_WELL_CONDITIONED = 1e-4  # the least eigenvalue of a Gram matrix over its largest


def continuous(roots: Complexes | Floats, rate: float) -> Complexes:
    """Continuous-time poles of discrete ones, one per conjugate pair."""
    roots = np.asarray(roots, dtype=complex)
    roots = roots[roots.imag >= 0]
    decay = np.log(np.maximum(np.abs(roots), 1e-12))
    return np.asarray(rate * (decay + 1j * np.abs(np.angle(roots))))


def order_of(poles: Complexes) -> int:
    """The number of poles, conjugates counted."""
    return len(poles) + int(np.count_nonzero(poles.imag))


def owners(poles: Complexes) -> Indices:
    """The pole that each column of the basis belongs to."""
    return np.concatenate([np.arange(len(poles)), poles.imag.nonzero()[0]])


def peak_times(poles: Complexes, times: Floats) -> Floats:
    """When each exponential is largest. Counting time from there cannot overflow."""
    return np.where(poles.real > 0, times[-1], 0.0)


def never_constant(poles: Complexes, times: Floats) -> Complexes:
    """The poles, with one at zero moved just enough to leave a ramp once the mean is removed."""
    slowest = _MIN_CHANGE / times[-1]
    return np.where(np.abs(poles) < slowest, -slowest, poles)


def basis(poles: Complexes, times: Floats) -> Floats:
    """Samples x columns; each exponential is 1 at its peak. `times` are even, and start at 0."""
    exponents = never_constant(poles, times)
    # The times are even, so a wave is a coarse one times a fine one: far fewer exponentials.
    growing = poles.real > 0
    rates, stride = np.where(growing, -exponents, exponents)[:, None], math.isqrt(len(times))
    waves = np.exp(rates * times[::stride])[:, :, None] * np.exp(rates * times[:stride])[:, None]
    waves = waves.reshape(len(poles), -(-len(times) // stride) * stride)[:, : len(times)]
    waves[growing] = waves[growing, ::-1]
    return np.vstack([waves.real, waves.imag[poles.imag != 0]]).T


def fit_response(poles: Complexes, times: Floats, values: Floats) -> tuple[Floats, Floats]:
    """The centred basis, and its least-squares coefficients (columns x channels)."""
    columns = basis(poles, times)
    columns -= columns.mean(axis=0)
    norms = np.sqrt(np.vecdot(columns.T, columns.T))
    norms[norms < 1e-10] = np.inf  # the sine of a pole at the Nyquist frequency
    inverse = _pseudo_inverse(columns / norms) / norms[:, None]
    # In blocks, so that the record is not copied whole.
    means = np.ones(len(values)) @ values / len(values)
    step = max(_FEWEST_ROWS, _BLOCK // values.shape[1])
    blocks = [
        inverse[:, i : i + step] @ (values[i : i + step] - means)
        for i in range(0, len(values), step)
    ]
    return columns, sum(blocks[1:], blocks[0])


def _pseudo_inverse(columns: Floats) -> Floats:
    """By the normal equations where they are well conditioned, which is several times faster."""
    squares, axes = np.linalg.eigh(columns.T @ columns)
    if len(squares) and squares[0] > _WELL_CONDITIONED * squares[-1]:
        return np.asarray((axes / squares) @ axes.T @ columns.T)
    return np.linalg.pinv(columns, rcond=1e-11)


def amplitudes(poles: Complexes, times: Floats, coefficients: Floats) -> Complexes:
    """Channels x poles: the a of Re a exp(λ t), from the coefficients of the basis."""
    values = coefficients[: len(poles)].astype(complex)
    values[poles.imag != 0] -= 1j * coefficients[len(poles) :]
    shapes: Complexes = values.T * np.exp(-poles * peak_times(poles, times))
    return shapes


def energies(poles: Complexes, columns: Floats, coefficients: Floats) -> Floats:
    """The sum of squares of each pole's own response, over samples and channels."""
    owner = owners(poles)
    terms = (columns.T @ columns) * (coefficients @ coefficients.T) * (owner[:, None] == owner)
    return np.bincount(owner, terms.sum(axis=1), len(poles)).astype(float)
