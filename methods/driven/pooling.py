"""Pool the stretches of a record, unless the grid changed between them."""

import numpy as np
from scipy.special import chdtrc

from ...pmu.arrays import Floats, Mask
from .moving import pole_changes
from .prediction import Prediction
from .search import settle
from .stretches import Stretches

_FALSE_CHANGE = 5e-3  # the share of unchanged grids that pass for changed, by each test


def pooled(data: Stretches, leading: int) -> Prediction:
    """The best model of all the stretches, or else of the first `leading` ones.

    A trip changes the modes and their shapes. One model of the grid before and after it then has
    poles that differ between the stretches, or else it holds both sets of poles, and leaves other
    errors in each.
    """
    fit = settle(data)
    if leading == len(data.spans):
        return fit
    first = np.arange(len(data.values)) < data.edges[leading]
    chances = _chance_of_like_errors(fit.errors, first), pole_changes(fit, first * 1.0).chance
    return settle(data.only(range(leading))) if min(chances) < _FALSE_CHANGE else fit


def _chance_of_like_errors(errors: Floats, first: Mask) -> float:
    """How often two groups of errors with one covariance differ so much: Box's M test."""

    def spread(group: Floats) -> float:
        return float(len(group) * np.linalg.slogdet(group.T @ group / len(group))[1])

    width, groups = errors.shape[1], (errors[first], errors[~first])
    if min(map(len, groups)) <= 2 * width:
        return 1.0
    statistic = spread(errors) - sum(map(spread, groups))
    small = sum(1 / len(group) for group in groups) - 1 / len(errors)
    statistic *= 1 - small * (2 * width**2 + 3 * width - 1) / (6 * (width + 1))
    return float(chdtrc(width * (width + 1) / 2, statistic))
