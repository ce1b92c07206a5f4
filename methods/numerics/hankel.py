"""Block Hankel matrices, mostly without building them.

Column t of the matrix with `lags` block rows stacks samples t to t + lags - 1. Each row has its
mean removed, which takes an offset out and leaves every pole exact.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import LinAlgError, cholesky, qr

from ...pmu import InputError
from ...pmu.arrays import Floats

_MAX_ROWS = 12_000
_MAX_CONDITION = 1e5  # of the Hankel matrix; its Gram matrix has the square
_BLOCK = 4096  # columns in memory at a time


def require_fit(values: Floats, lags: int, setting: str) -> None:
    """Refuse a Hankel matrix that the record cannot fill or that memory cannot hold."""
    if len(values) - lags < 3:
        raise InputError(
            f"{len(values)} samples (after decimation) are too few for these settings, which "
            f"need {lags + 3}; lower `{setting}` or `order`, or give a longer window"
        )
    if lags * values.shape[1] > _MAX_ROWS:
        raise InputError(
            f"{lags} block rows of {values.shape[1]} signals are too large to build (the limit is "
            f"{_MAX_ROWS:,} rows); lower `{setting}`, `components` or the size of the dictionary"
        )


def hankel(values: Floats, lags: int) -> Floats:
    """The matrix itself, (lags x signals) x columns. For short records."""
    return np.vstack(list(_column_blocks(values, lags))).T


def lag_products(values: Floats, lags: int) -> Floats:
    """H Hᵀ with no mean removed."""
    return _products(values, lags, lags, np.zeros(values.shape[1] * lags))


def row_means(values: Floats, lags: int) -> Floats:
    columns = len(values) - lags + 1
    changes = np.vstack([values[:columns].sum(axis=0), values[columns:] - values[: lags - 1]])
    return np.asarray(np.cumsum(changes, axis=0).ravel() / columns)


def gram(values: Floats, lags: int, leading: int | None = None) -> Floats:
    """H Hᵀ, or its `leading` block rows."""
    return _products(values, lags, leading or lags, row_means(values, lags))


def safe_cholesky(products: Floats) -> Floats | None:
    """The lower factor of a Gram matrix, or None where rounding would show in it."""
    try:
        lower: Floats = cholesky(products, lower=True, check_finite=False)
    except LinAlgError:
        return None
    return (
        lower if np.all(lower.diagonal() ** 2 * _MAX_CONDITION**2 > products.diagonal()) else None
    )


def factor_by_qr(records: Sequence[Floats], lags: int) -> Floats:
    """L of H = L Q, for the records' Hankel matrices side by side, a block at a time."""
    upper = np.empty((0, lags * records[0].shape[1]))
    for values in records:
        for block in _column_blocks(values, lags):
            stacked = np.vstack([upper, block])
            upper = qr(stacked, mode="r", overwrite_a=True, check_finite=False)[0]
            upper = upper[: upper.shape[1]]
    return upper.T


def factor(records: Sequence[Floats], lags: int) -> Floats:
    """A matrix L with L Lᵀ = H Hᵀ and no more columns than rows, by the cheapest sound route."""
    if sum(len(values) - lags for values in records) <= lags * records[0].shape[1]:
        return np.hstack([hankel(values, lags) for values in records])
    lower = safe_cholesky(np.sum([gram(values, lags) for values in records], axis=0))
    return factor_by_qr(records, lags) if lower is None else lower


def side_by_side(values: Floats, lags: int) -> Floats:
    """The factor of all signals' own Hankel matrices, set side by side."""
    require_fit(values[:, :1], lags, "lags")
    signals = np.ascontiguousarray(values.T)
    if (
        values[lags:].size > lags
        and (lower := safe_cholesky(_summed_grams(signals, lags))) is not None
    ):
        return lower
    return factor([signal[:, None] for signal in signals], lags)


def _summed_grams(signals: Floats, lags: int) -> Floats:
    """The sum of each row's own `gram`, by the recurrence of `_products`."""
    columns = signals.shape[1] - lags + 1
    leaving, entering = signals[:, : lags - 1], signals[:, columns:]
    products = np.empty((lags, lags))
    products[0] = products[:, 0] = sum(np.correlate(each, each[:columns]) for each in signals)
    products[1:, 1:] = entering.T @ entering - leaving.T @ leaving
    for row in range(1, lags):
        products[row, 1:] += products[row - 1, :-1]
    means = row_means(signals.T, lags).reshape(lags, -1)
    return np.asarray(products - columns * means @ means.T)


def _products(values: Floats, lags: int, leading: int, means: Floats) -> Floats:
    """Each block is the one up and left of it, less a sample that leaves, plus one that enters."""
    columns, width = len(values) - lags + 1, values.shape[1]
    rows, sums = leading * width, np.sqrt(columns) * means
    windows = sliding_window_view(values, columns, axis=0)
    edge = (windows @ values[:columns]).reshape(-1, width) - np.outer(sums, sums[:width])
    changes = np.zeros((4, lags * width))
    changes[:, width:] = (
        values[columns:].ravel(),
        values[: lags - 1].ravel(),
        sums[width:],
        sums[:-width],
    )
    products: Floats = (changes[:, :rows].T * [1.0, -1.0, -1.0, 1.0]) @ changes
    products[:, :width], products[:width] = edge[:rows], edge.T
    for row in range(width, rows, width):
        products[row : row + width, width:] += products[row - width : row, :-width]
    return products


def _column_blocks(values: Floats, lags: int) -> Iterator[Floats]:
    means = row_means(values, lags)
    columns = sliding_window_view(values.ravel(), len(means))[:: values.shape[1]]
    for start in range(0, len(columns), _BLOCK):
        yield columns[start : start + _BLOCK] - means
