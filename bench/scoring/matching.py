"""Pair estimated poles with true ones, one to one."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...pmu.arrays import Complexes, Mask

RADIUS = 0.05  # of |λ|: an estimate farther than this from a true pole is not that pole


def match(true: Complexes, estimates: Complexes, first: Mask) -> dict[int, int]:
    """The position of the estimate that each true pole gets, by position of the true pole.

    The poles marked `first` choose first, so that one too weak to see cannot take the estimate
    of a strong neighbour; the others share what is left.
    """
    pairs: dict[int, int] = {}
    for rows in (np.flatnonzero(first), np.flatnonzero(~first)):
        free = np.setdiff1d(np.arange(len(estimates)), list(pairs.values()))
        distance = np.abs(true[rows, None] - estimates[free]) / np.abs(true[rows, None])
        # A miss costs the radius and no more, so a good match is never broken to make two poor.
        chosen = linear_sum_assignment(np.minimum(distance, RADIUS))
        pairs |= {
            int(rows[row]): int(free[column])
            for row, column in zip(*chosen, strict=True)
            if distance[row, column] < RADIUS
        }
    return pairs
