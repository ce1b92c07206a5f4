"""What is believed of a machine before its phasors are fitted.

The parameters are M, the governor's gains over M, and the q axis. Its impedances count as their
product with M, which is free of any base, and in which the swing equation is nearly linear.
"""

from dataclasses import dataclass

import numpy as np

from ...pmu.arrays import Floats
from .swing_fit import PRIOR_CENTRE, PRIOR_FREEDOM, PRIOR_SCALE
from .terminal import DataSheet

GOVERNOR, AXIS = slice(1, 11), slice(11, 17)
# The q axis: M Xq, M X'q, M X''q, T'q0, T''q0 and M Ra, with M = 2H on the machine's own base.
# Its prior is centred on a round rotor with H = 4 s, and spans salient poles. All but X''q are
# logarithms: a negative resistance would offer the fit a false minimum.
IS_LOG = np.array([True, True, False, True, True, True])
_IS_IMPEDANCE = np.array([True, True, True, False, False, True])
_AXIS_CENTRE = np.r_[np.log([14, 4.5]), 1.8, np.log([0.7, 0.05, 0.025])]
_AXIS_SCALE = np.array([0.7, 0.6, 1.2, 0.7, 0.6, 1.0])
# How far a data sheet is trusted, as shares: saturation alone moves a reactance by a tenth.
_SHEET_ERROR = np.array([0.1, 0.1, 0.1, 0.2, 0.2, 0.01])
_NO_RESISTANCE = 1e-6  # M Ra that stands for zero, which has no logarithm
_HEAVIEST_S = 30.0  # M over the power of an ordinary machine, with H = 5 s, at a third of its load


def axes_of(points: Floats) -> Floats:
    """Xq, X'q, X''q, T'q0, T''q0 and Ra, for each row of parameters."""
    values = np.where(IS_LOG, np.exp(points[:, AXIS]), points[:, AXIS])
    return np.where(_IS_IMPEDANCE, values / points[:, :1], values)


@dataclass(frozen=True, eq=False)
class Prior:
    """`governor` is the centre for the governor's gains over M."""

    sheet: DataSheet | None
    governor: Floats

    @classmethod
    def of(cls, sheet: DataSheet | None, rough_m: float, power: float) -> "Prior":
        """A governor's gain goes with its turbine, so it is small beside a very heavy rotor's M.

        Such is a condenser with a flywheel, or one machine that stands for a whole area.
        """
        return cls(sheet, PRIOR_CENTRE * min(1.0, _HEAVIEST_S * power / rough_m))

    def centre(self, m: float) -> Floats:
        return np.asarray(np.r_[m, self.governor, self._axis(m)[0]])

    def widening(self, parameters: Floats) -> float:
        """Of the governor prior's variance, which is how its Student tails act."""
        surprise = ((parameters[GOVERNOR] - self.governor) / PRIOR_SCALE) ** 2
        return max(float((PRIOR_FREEDOM + surprise.sum()) / (PRIOR_FREEDOM + len(surprise))), 1.0)

    def at(self, parameters: Floats) -> tuple[Floats, Floats, float]:
        """The offsets from the centre in standard deviations, their slopes, and their cost."""
        m, widening = parameters[0], self.widening(parameters)
        _, scale, slope = self._axis(m)
        scales = np.r_[10 * m, PRIOR_SCALE * np.sqrt(widening), scale]
        offsets = (parameters - self.centre(m)) / scales
        slopes = np.diag(1 / scales)
        slopes[AXIS, 0] = -slope / scale
        tails = (PRIOR_FREEDOM + len(PRIOR_SCALE)) * np.log(widening)
        return offsets, slopes, float(offsets @ offsets + tails + PRIOR_FREEDOM / widening)

    def _axis(self, m: float) -> tuple[Floats, Floats, Floats]:
        """The centre and scale for a machine of this inertia, and the centre's slope by M."""
        given = [getattr(self.sheet, x, None) for x in ("xq", "xq1", "xq2", "tq1", "tq2", "ra")]
        values = np.array(given, dtype=float) * np.where(_IS_IMPEDANCE, m, 1)
        known = np.isfinite(values)
        centre = np.where(IS_LOG, np.log(np.maximum(values, _NO_RESISTANCE)), values)
        unit = np.where(IS_LOG, 1, values)
        return (
            np.where(known, centre, _AXIS_CENTRE),
            np.where(known, _SHEET_ERROR * unit, _AXIS_SCALE),
            np.where(known, unit * _IS_IMPEDANCE / m, 0),
        )
