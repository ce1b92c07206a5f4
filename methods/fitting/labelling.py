"""Decide from the data which of a method's poles are combinations of two others."""

import numpy as np

from ...pmu import Recording
from ...pmu.arrays import Complexes, Floats
from ..numerics.preparation import MIN_SAMPLES, condition
from .combinations import find_sums
from .likelihood import Fit, Problem
from .optimiser import standard_errors
from .screening import cross_examine

Parents = tuple[complex, complex] | None


def label_combinations(
    poles: Complexes, shares: Floats, background: Complexes, recording: Recording
) -> tuple[Parents, ...]:
    """For each pole, the two that sum to it, or None.

    A pole near a sum is only a candidate. It keeps the label if, with all poles moved to their
    best fit, it is still needed and still at the sum within its standard error. So the data
    decides, however accurate the method was.
    """
    count = len(poles)
    sums = find_sums(poles, shares, np.full(count, np.inf))
    if sums and shares.any() and len(recording.values) >= MIN_SAMPLES:
        signals = condition(recording, bandwidth=poles.imag.max() / np.pi)
        fit = Fit(Problem.of(signals), np.concatenate([poles, background]))
        best, needed = cross_examine(fit)
        close = find_sums(best.poles[:count], shares, standard_errors(best)[:count])
        sums = {child: terms for child, terms in close.items() if child in sums and needed[child]}
    return tuple(sums[i].parents(poles) if i in sums else None for i in range(count))
