"""The poles of a system driven by noise, from the Gram matrix of its outputs' Hankel matrix.

These are ESI's steps at degree 1, with the weight W₁ that whitens the future (canonical variate
analysis). The singular values are then correlations between past and future, whose size under
pure noise is known, and the estimate is close to maximum likelihood.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from ...pmu import InputError
from ...pmu.arrays import Complexes, Floats
from ..numerics.exponentials import continuous
from ..numerics.preparation import Signals
from ..numerics.subspace import decompose

_LONGEST_SPAN_S = 4.0  # of the past, and of the future
_MOST_ROWS, _FEWEST_ROWS = 120, 24
_MAX_AUTOMATIC_ORDER = 50
_ADDED_NOISE = 0.01  # of the noise variance: keeps noise-free data well conditioned
_ROOM = 0.85  # directions just under chance stay in the model: leaving a true one out biases it


@dataclass(frozen=True, eq=False)
class Poles:
    """One pole per conjugate pair."""

    eigenvalues: Complexes
    shapes: Complexes  # signals x poles, at √2 times the RMS excitation
    filters: Complexes  # past rows x poles: a channel's covariance with their output is its shape
    std: Floats  # of the real part, and equally of the imaginary part, in 1/s
    clarity: Floats  # correlation of the pole's past with its future, over that of pure noise


def block_rows(signals: Signals, order: int | None = None, lags: int | None = None) -> int:
    """How many block rows the Gram matrix needs: the longest past, as much future, and one."""
    samples, width = signals.values.shape
    longest = min(min(_MOST_ROWS, samples // 12) // width, round(_LONGEST_SPAN_S * signals.rate))
    rows = 2 * (lags or max(longest, _lags_for(2 * (order or 1), width))) + 1
    if samples < 2 * rows * width:
        raise InputError(
            f"{samples / signals.rate:.3g} s of ambient data is too short for these settings; "
            "give a longer record (minutes are usual), or lower `order`, `lags` or `components`"
        )
    return rows


def stochastic_poles(
    products: Floats, signals: Signals, order: int | None = None, lags: int | None = None
) -> Poles:
    """The poles of `signals`, from the H Hᵀ of their Hankel matrix with `block_rows` rows."""
    width = signals.values.shape[1]
    columns = len(signals.values) - len(products) // width + 1
    covariance = products / columns + _ADDED_NOISE * np.eye(len(products))
    lower = cholesky(covariance, lower=True, check_finite=False)
    past = width * (lags or _choose_lags(lower, columns, width, order))

    # In the orthonormal basis of the past that the factor gives, O = Y_f / Y_p is a block of it.
    projection = lower[past : 2 * past + width, :past]
    weight = cholesky(covariance[past : 2 * past, past : 2 * past], lower=True, check_finite=False)
    weighted = solve_triangular(weight, projection[:-width], lower=True, check_finite=False)
    parts = decompose(weighted, order or _MAX_AUTOMATIC_ORDER)
    chance = chance_correlation(past, width, columns)
    if order is None:
        order = int(np.sum(parts.singular > _ROOM * chance))
    elif order > len(parts.singular):
        raise InputError(f"these lags allow an order of {len(parts.singular)}; lower `order`")

    # The states have unit covariance, so a regression on them is a product.
    states, correlations = parts.right[:order].T, parts.singular[:order]
    shifted = solve_triangular(weight, projection[width:], lower=True, check_finite=False)
    transition = parts.left[:, :order].T @ shifted @ states / correlations[:, None]
    roots, right = np.linalg.eig(transition)
    upper = roots.imag >= 0
    roots, right, left = roots[upper], right[:, upper], np.linalg.pinv(right)[upper]

    # What the next state gains over the best prediction from this one drives the regression's
    # error. Seeing the states through noise raises its variance by 1/correlation².
    from_past = solve_triangular(lower[:past, :past], states, lower=True, trans="T").T
    following = left @ from_past @ lower[width : past + width, : past + width]
    drive = _squares(following) - _squares(following[:, :past] @ states)
    dilution = _squares(right.T / correlations)
    std = np.sqrt(abs(drive) * dilution / (2 * columns)) / np.maximum(abs(roots), 1e-12)
    amplitude = np.sqrt(_squares(left)) * np.where(roots.imag > 0, 2, np.sqrt(2))
    return Poles(
        continuous(roots, signals.rate),
        projection[:width] @ states @ right * amplitude,
        from_past.T @ right * amplitude,
        std * signals.rate,
        1 / (np.sqrt(dilution) * chance),
    )


def _squares(rows: Complexes | Floats) -> Floats:
    total: Floats = (abs(rows) ** 2).sum(axis=1)
    return total


def _lags_for(rows: int, width: int) -> int:
    return max(2, -(-rows // width))


def _choose_lags(lower: Floats, columns: int, width: int, order: int | None) -> int:
    """The order of the best autoregression by Akaike's criterion, read off the Cholesky factor."""
    most = len(lower) // width // 2
    errors = 2 * np.log(lower.diagonal()).reshape(-1, width).sum(axis=1)[: most + 1]
    best = int(np.argmin(columns * errors + 2 * width**2 * np.arange(most + 1)))
    return min(max(best, _lags_for(max(_FEWEST_ROWS, 2 * (order or 0)), width)), most)


def chance_correlation(rows: int, width: int, columns: int) -> float:
    """The largest canonical correlation that white noise gives.

    This is Wachter's edge, raised because few signals make the matrix nearly circulant, and its
    norm then that of the highest of many periodogram peaks.
    """
    share = rows / columns
    return float(2 * np.sqrt(share * (1 - share) * (1 + 0.25 * np.log(rows) / width)))
