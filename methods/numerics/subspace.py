"""The linear algebra behind ESI's steps.

A projection is held as its rows' coordinates in an orthonormal basis of the past. All that
follows needs only products of rows, which that leaves unchanged, and its size does not grow
with the record.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.linalg import blas, eigh, lapack, lstsq, svd, svdvals

from ...pmu.arrays import Floats
from .hankel import factor_by_qr, gram, hankel, safe_cholesky
from .threads import threads_for

_FEW = 10  # eigenpairs are few if a matrix has this many times more
_ROUNDS = 6
_CONVERGED = 1e-6
_INDEPENDENT = 1e-3  # of a column's square: with less of its own, the normal equations lose digits
_MAX_SPREAD = 1e4  # of the singular values, for taking them from their squares


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The leading part of an SVD, left @ diag(singular) @ right. It serves every lower order."""

    left: Floats
    singular: Floats
    right: Floats

    def rank(self, noise: float, columns: int) -> int:
        """How many singular values exceed those of `columns` columns of pure noise."""
        return int(np.sum(self.singular > _edge(noise, len(self.left), columns)))


def project(values: Floats, past: int, future: int) -> Floats:
    """O = Y_f / Y_p, for these many block rows of past and of future."""
    split = past * values.shape[1]
    if split >= len(values) - past - future:  # the past spans every direction
        return hankel(values[past:], future)
    products = gram(values, past + future, leading=past).T
    lower = safe_cholesky(products[:split])
    if lower is None:
        return factor_by_qr([values], past + future)[split:, :split]
    inverse = lapack.dtrtri(lower, lower=True)[0]
    whitened = blas.dtrmm(1.0, inverse, products, side=1, lower=1, trans_a=1, overwrite_b=1)
    return np.asarray(whitened[split:])


def decompose(matrix: Floats, count: int) -> Decomposition:
    """The `count` leading singular triplets, or all that are not zero."""
    if matrix.shape[0] > matrix.shape[1]:
        turned = decompose(matrix.T, count)
        return Decomposition(turned.right.T, turned.singular, turned.left.T)
    with threads_for(len(matrix) * matrix.size):
        return _decompose_wide(matrix, min(count, len(matrix)))


def _decompose_wide(matrix: Floats, count: int) -> Decomposition:
    squares, left = _iterate(matrix, count) or leading_eigenpairs(matrix @ matrix.T, count)
    if squares[0] * _MAX_SPREAD**2 > squares[-1]:
        singular, left = np.sqrt(squares[::-1]), left[:, ::-1]
        return Decomposition(left, singular, (left / singular).T @ matrix)
    left, singular, right = svd(matrix, full_matrices=False, check_finite=False)
    count = min(count, int(np.sum(singular > 1e-15 * singular[0])))
    return Decomposition(left[:, :count], singular[:count], right[:count])


def leading_eigenpairs(symmetric: Floats, count: int) -> tuple[Floats, Floats]:
    """In rising order. Unless few are wanted, LAPACK finds all of them sooner than some."""
    size = len(symmetric)
    if _FEW * count < size:
        values, vectors = eigh(
            symmetric, subset_by_index=(size - count, size - 1), check_finite=False
        )
    else:
        values, vectors = np.linalg.eigh(symmetric)
    return values[-count:], vectors[:, -count:]


def singular_values(tall: Floats) -> Floats:
    """In falling order; from their squares, unless rounding would show in the smallest."""
    squares = np.linalg.eigvalsh(tall.T @ tall)
    if squares[0] * _MAX_SPREAD**2 > squares[-1]:
        return np.asarray(np.sqrt(squares[::-1]))
    return np.asarray(svdvals(tall, check_finite=False))


def count_above_noise(matrix: Floats, noise: float, columns: int) -> int:
    """`Decomposition.rank`, without the singular vectors."""
    products, edge = matrix @ matrix.T, _edge(noise, len(matrix), columns)
    if edge * _MAX_SPREAD**1.5 < np.sqrt(products.trace()):  # the squares' rounding reaches it
        return int(np.sum(svdvals(matrix, check_finite=False) > edge))
    # Sylvester's law: L D Lᵀ has as many positive eigenvalues as D. Each 2 x 2 pivot has one.
    factors, pivots = lapack.dsytrf(products - edge**2 * np.eye(len(products)))[:2]
    return int(np.sum(factors.diagonal()[pivots > 0] > 0) + np.sum(pivots < 0) // 2)


def _edge(noise: float, rows: int, columns: int) -> float:
    return float(noise * (np.sqrt(rows) + np.sqrt(columns)))


def _orthonormal(columns: Floats) -> Floats:
    """Q of the QR decomposition."""
    span: Floats = lapack.dorgqr(*lapack.dgeqrf(columns)[:2], overwrite_a=True)[0]
    return span


def _iterate(matrix: Floats, count: int) -> tuple[Floats, Floats] | None:
    """Leading eigenpairs of M Mᵀ by subspace iteration; None unless a gap makes that quick."""
    if 8 * count > len(matrix):
        return None
    image, before = matrix @ _start(matrix.shape[1], count + 2), np.inf
    for _ in range(_ROUNDS):
        span = _orthonormal(matrix @ (matrix.T @ image))
        image = matrix @ (matrix.T @ span)
        squares, rotation = lapack.dsyev(span.T @ image)[:2]
        image, squares, left = image @ rotation, squares[2:], span @ rotation[:, 2:]
        miss = (
            np.abs(image[:, 2:] - left * squares).max(axis=0) / (np.abs(squares) + 1e-300)
        ).max()
        if miss < _CONVERGED:
            return squares, left
        if miss > before / 20:
            break
        image, before = image[:, ::-1], miss
    return None


@lru_cache(maxsize=8)
def _start(rows: int, columns: int) -> Floats:
    return np.random.default_rng(0).random((rows, columns)) - 0.5


class NestedSolver:
    """Least squares of the first n targets on the first n columns, for any n, from one product."""

    def __init__(self, matrix: Floats, targets: Floats) -> None:
        self._matrix, self._targets = matrix, targets
        self._products = self._pulls = np.empty((0, 0))

    def leading(self, count: int) -> Floats:
        if count > len(self._products):  # a search asks for its highest order first
            columns = self._matrix[:, :count]
            self._products, self._pulls = columns.T @ columns, columns.T @ self._targets[:, :count]
        products, pulls = self._products[:count, :count], self._pulls[:count, :count]
        if count:
            upper, solution, failed = lapack.dposv(products, pulls)
            if not failed and upper.diagonal().min() ** 2 > _INDEPENDENT * products.max():
                return np.asarray(solution)
        return solve(self._matrix[:, :count], self._targets[:, :count])


def solve(matrix: Floats, targets: Floats) -> Floats:
    """matrix† @ targets."""
    return np.asarray(lstsq(matrix, targets, lapack_driver="gelsy", check_finite=False)[0])
