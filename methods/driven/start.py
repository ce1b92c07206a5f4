"""A first model, by canonical variate analysis of all the stretches together.

A free response and ambient motion are foretold from their past by the same regression, so the
two can be pooled, and a large event then counts for as much as it tells.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import solve_discrete_are, solve_triangular

from ...pmu.arrays import Floats
from ..ambient.stochastic import chance_correlation
from .model import DrivenModel
from .stretches import Stretches, without_line

MOST_STATES = 24
_SPAN_S = 1.6  # of the past, and of the future
_FEWEST_ROWS = 24
_COLUMNS_PER_ROW = 8
_ROOM = 0.85  # directions just under chance stay in the model: leaving a true one out biases it


def first_model(data: Stretches) -> tuple[DrivenModel, Floats]:
    """The model, and the covariance of its prediction errors."""
    samples, width = data.values.shape
    wanted = max(round(_SPAN_S * data.rate), -(-_FEWEST_ROWS // width))
    longest = int(np.diff(data.edges).max())
    lags = max(2, min(wanted, samples // (_COLUMNS_PER_ROW * width), longest // 5))
    rows = lags * width
    hankel = np.vstack(
        [
            without_line(sliding_window_view(data.values[span].ravel(), 2 * rows + width)[::width])
            for span in data.spans
            if span.stop - span.start > 2 * lags + 3
        ]
    )
    past, future = (np.linalg.qr(hankel[:, first : first + rows]) for first in (0, rows))
    _, correlations, right = np.linalg.svd(future[0].T @ past[0])
    chance = chance_correlation(rows, width, len(hankel))
    order = int(np.clip(np.sum(correlations > _ROOM * chance), 1, min(MOST_STATES, rows - width)))
    from_past = solve_triangular(past[1], right[:order].T)
    states, following = (hankel[:, first : first + rows] @ from_past for first in (0, width))
    targets = np.hstack([following, hankel[:, rows : rows + width]])
    both = targets.T @ states  # the states are orthonormal, so a regression on them is a product
    rest = targets - states @ both.T
    return _kalman(both[:order], both[order:], rest.T @ rest / len(rest))


def _kalman(a: Floats, c: Floats, noise: Floats) -> tuple[DrivenModel, Floats]:
    """The innovations form, from the joint covariance of the states' noise and the signals'."""
    size = len(a)
    process, cross, sensors = noise[:size, :size], noise[:size, size:], noise[size:, size:]
    process = process + 1e-6 * np.trace(process) / size * np.eye(size)
    doubt = solve_discrete_are(a.T, c.T, process, sensors, s=cross)
    covariance = c @ doubt @ c.T + sensors
    gain = np.linalg.solve(covariance, c @ doubt @ a.T + cross.T).T
    return DrivenModel.of(a, c, gain), covariance
