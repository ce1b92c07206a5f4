"""Take the bias out of the mode meter's quick estimates.

The subspace fit is quick, but it drops the weak states that hold the loads' own colour, and that
shifts the damping. The likelihood keeps them, at thirty times the cost. The colour changes slowly,
so the shift between the two fits is measured now and then, and applied to the windows in between.
"""

from dataclasses import dataclass, replace

import numpy as np

from ...pmu import Recording
from ...pmu.arrays import Complexes, Floats, Indices, Mask
from ..ambient.stochastic import Poles
from ..driven.search import polished
from ..driven.stretches import FEWEST_SAMPLES, Stretches
from ..numerics.preparation import Signals

_SAME_MODE = 0.08  # of |λ|


@dataclass(frozen=True, eq=False)
class Calibration:
    """The quick poles of one window, and what the likelihood adds to the real part of each."""

    poles: Complexes
    shifts: Floats

    @classmethod
    def of(cls, quick: Complexes, signals: Signals) -> "Calibration":
        """From the modes that the subspace fit found in these signals."""
        worthwhile = len(quick) and len(signals.values) >= FEWEST_SAMPLES
        careful = _careful_poles(signals) if worthwhile else quick
        paired, partners = _pairs(quick, careful)
        return cls(quick[paired], (careful[partners] - quick[paired]).real)

    def applied(self, poles: Poles, kept: Mask) -> Poles:
        """With those of the `kept` poles shifted that were measured."""
        eigenvalues, places = poles.eigenvalues.copy(), np.flatnonzero(kept)
        paired, partners = _pairs(eigenvalues[places], self.poles)
        eigenvalues[places[paired]] += self.shifts[partners]
        return replace(poles, eigenvalues=eigenvalues)


def _careful_poles(signals: Signals) -> Complexes:
    fit = polished(Stretches.of([Recording(signals.values, signals.rate)]))
    return fit.model.poles(fit.data.rate)


def _pairs(some: Complexes, others: Complexes) -> tuple[Indices, Indices]:
    """The positions of the poles that are each other's nearest, and near."""
    if not (len(some) and len(others)):
        return np.zeros(0, dtype=int), np.zeros(0, dtype=int)
    apart = np.abs(some[:, None] - others)
    nearest = apart.argmin(axis=1)
    mutual = apart.argmin(axis=0)[nearest] == np.arange(len(some))
    paired = np.flatnonzero(mutual & (apart.min(axis=1) < _SAME_MODE * np.abs(some)))
    return paired, nearest[paired]
