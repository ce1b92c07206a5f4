"""Damped sinusoids in the cosine domain, in closed form, and their orthogonal basis.

A fit spends most of its time here. The transform of an exponential is a geometric sum, so it needs
no exponential of each sample and no FFT: with s the pole times the step, and θ = πk/N,

    Σ exp(s t) cos(θ (t + ½)) = cos(θ/2) (1 − exp(s)) (1 − (−1)ᵏ exp(N s)) / (4 exp(s) d),
    d = sinh²(s/2) + sin²(θ/2).
"""

from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import lapack

from ...pmu.arrays import Complexes, Floats
from ..numerics.exponentials import basis, never_constant, owners, peak_times
from .noise import cosine_transform

_LEAST_DECAY = 1e-3  # over the record. With less, the sum is 0/0 at the pole's own frequency.
_RIDGE = 1e-10  # keeps a basis with repeated poles solvable
_WELL_CONDITIONED = 300.0  # Cholesky's route loses the square of the condition number


class CosineBasis:
    """`basis` in cosine terms, as terms x columns."""

    def __init__(self, poles: Complexes, times: Floats) -> None:
        self._poles, self._times = poles, times
        self._pairs = poles.imag != 0
        self._direct = bool((self._pairs & (np.abs(poles.real) * times[-1] < _LEAST_DECAY)).any())
        if self._direct:
            self.columns = cosine_transform(basis(poles, times))
            return
        # A growing exponential is a decaying one backward, which turns the sign of the odd terms.
        self._turned = np.where(poles.real > 0, -1.0, 1.0)
        self._s = s = never_constant(poles, times) * (times[1] * self._turned)
        even = np.expm1(len(times) * s)
        self._rise, self._ends = np.expm1(-s) / 4, np.array([(2 + even) * self._turned, -even])
        self._root = np.sinh(s / 2) ** 2
        # Complex division is slow. Over |d|², each numerator is a sum of four fixed rows.
        squared_sines, rows = _fixed_rows(len(times))
        self._sizes = self._root.real[:, None] + squared_sines
        self._sizes *= self._sizes
        self._sizes += self._root.imag[:, None] ** 2
        self._factors = self._rise * self._ends
        weights = np.concatenate([self._factors * self._root.conj(), self._factors]).T
        columns = self._real(weights).dot(rows)
        columns[: len(poles)] /= self._sizes
        columns[len(poles) :] /= self._sizes[self._pairs]
        self.columns = columns.T

    @cached_property
    def slopes(self) -> Floats:
        """Each column times the seconds since its peak: its derivative by its pole."""
        poles, times = self._poles, self._times
        if self._direct:
            elapsed = times - peak_times(poles, times)[owners(poles), None]
            return cosine_transform(elapsed.T * basis(poles, times))
        s, count, step = self._s, len(times), self._turned * times[1]
        last = count * np.exp(count * s)
        of_ends = np.array([last * self._turned, -last])
        of_factors = step * (self._rise * of_ends - np.exp(-s) / 4 * self._ends)
        through_d = step * self._factors * np.sinh(s) / 2
        squared_sines, rows = _fixed_rows(count)
        inverse = (self._root.conj()[:, None] + squared_sines) * (1 / self._sizes)
        waves = inverse * (of_factors.T.dot(rows[:2]) - inverse * through_d.T.dot(rows[:2]))
        return self._real(waves).T

    def _real(self, rows: Complexes) -> Floats:
        return np.concatenate([rows.real, rows.imag[self._pairs]])


@lru_cache(maxsize=8)
def _fixed_rows(count: int) -> tuple[Floats, Floats]:
    """sin²(θ/2); and the scaled cos(θ/2) of the odd and the even terms, then each times that."""
    terms = np.arange(1, count)
    half = np.pi / 2 * terms / count
    rows = np.sqrt(2 / count) * np.cos(half) * np.array([terms % 2, 1 - terms % 2])
    return np.sin(half) ** 2, np.vstack([rows, rows * np.sin(half) ** 2])


def orthogonalise(columns: Floats) -> tuple[Floats, Floats]:
    """Q and the inverse of R, for columns = Q R."""
    rows, count = columns.shape
    if not count:
        return columns, np.empty((0, 0))
    products = columns.T @ columns
    norms = np.sqrt(products.diagonal())
    upper, failed = lapack.dpotrf(products)
    if not failed and norms.min() > 1e-8 * norms.max():
        inverse = lapack.dtrtri(upper, overwrite_c=True)[0]
        if np.abs(inverse.T * norms).max() < _WELL_CONDITIONED:
            return columns @ inverse, inverse
    stacked = np.empty((rows + count, count), order="F")
    stacked[:rows], stacked[rows:] = (
        columns,
        np.diag(_RIDGE * (norms + 1e-3 * norms.max()) + 1e-100),
    )
    packed, reflectors = lapack.dgeqrf(stacked, overwrite_a=True)[:2]
    inverse = np.triu(lapack.dtrtri(packed[:count])[0])
    return lapack.dorgqr(packed, reflectors, overwrite_a=True)[0][:rows], inverse
