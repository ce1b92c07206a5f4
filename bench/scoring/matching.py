"""Pair estimated poles with true ones, one to one."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np

from ...pmu.arrays import Complexes, Mask

RADIUS = 0.05  # of |λ|: an estimate farther than this from a true pole is not that pole
APART = 0.5  # of the distance between two true poles: estimates any closer have not resolved them


def match(
    true: Complexes, estimates: Complexes, first: Mask, radius: float = RADIUS
) -> dict[int, int]:
    """The position of the estimate that each true pole gets, by position of the true pole.

    The poles marked `first` choose first, so that one too weak to see cannot take the estimate
    of a strong neighbour; the others share what is left.
    """
    from scipy.optimize import linear_sum_assignment  # slow to load, and only workers match

    pairs: dict[int, int] = {}
    for rows in (np.flatnonzero(first), np.flatnonzero(~first)):
        free = np.setdiff1d(np.arange(len(estimates)), list(pairs.values()))
        distance = np.abs(true[rows, None] - estimates[free]) / np.abs(true[rows, None])
        # A miss costs the radius and no more, so a good match is never broken to make two poor.
        chosen = linear_sum_assignment(np.minimum(distance, radius))
        pairs |= {
            int(rows[row]): int(free[column])
            for row, column in zip(*chosen, strict=True)
            if distance[row, column] < radius
        }
    return pairs


def copies(
    true: Complexes, estimates: Complexes, pairs: Mapping[int, int], scored: Mask
) -> set[int]:
    """The positions of matched estimates that only repeat a better one.

    Where true poles lie close together, a second copy of an estimate is matched to the neighbour.
    It would pass for a mode found, or be a free second guess at the scored one.
    """
    best_first = sorted(pairs, key=lambda pole: abs(estimates[pairs[pole]] - true[pole]))
    return {
        pairs[worse]
        for better, worse in combinations(best_first, 2)
        if (scored[better] or scored[worse])
        and abs(estimates[pairs[better]] - estimates[pairs[worse]])
        < APART * abs(true[better] - true[worse])
    }
