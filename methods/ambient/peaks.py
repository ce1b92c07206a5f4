"""Whether a pole makes a peak in the spectrum.

The corner of a filter, or of the loads' own spectrum, is fitted with a pair of poles too. But the
spectrum falls on one side of it only, and on both sides of a mode.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtrc

from ...pmu.arrays import Complexes, Floats, Mask

FALSE_PEAK = 0.05  # the share of flat flanks that pass for lower than the top
_WIDEST_TOP = 0.15  # of the frequency, to each side
_FLANKS = ((0.0, 0.3), (0.15, 0.4))  # of the frequency, beyond the top's foot
_SURROUNDINGS = 0.6  # of the frequency, to each side


def make_peaks(
    poles: Complexes, shapes: Complexes, stretches: Sequence[Floats], rate: float
) -> Mask:
    """For each pole, whether the spectrum along its shape is significantly lower on both sides.

    Args:
        poles: Continuous-time, in 1/s.
        shapes: Signals x poles.
        stretches: Each samples x signals, at `rate` samples a second, with noise of like size.
    """
    # Changes leak less than the signals do, and join without a step. Their gain is taken out again.
    changes = np.vstack([np.diff(stretch, axis=0) for stretch in stretches])
    speeds = 2 * np.pi * np.fft.rfftfreq(len(changes), 1 / rate)[1:]
    terms = np.fft.rfft(changes, axis=0)[1:] / np.sin(speeds / (2 * rate))[:, None]
    chances = [_chance(*mode, terms, speeds) for mode in zip(poles, shapes.T, strict=True)]
    return np.array(chances) < FALSE_PEAK


def _chance(pole: complex, shape: Complexes, terms: Complexes, speeds: Floats) -> float:
    """How often chance gives such a top, where the spectrum is level on one side of it."""
    if pole.imag <= speeds[0]:
        return 1.0
    offsets = speeds / pole.imag - 1
    half = max(min(abs(pole.real) / pole.imag, _WIDEST_TOP), speeds[0] / pole.imag)
    top = np.abs(offsets) <= half
    around = terms[np.abs(offsets) < _SURROUNDINGS]
    views = [shape]
    if len(around) > 3 * len(shape) > 3:  # the view that shuts out most of the neighbouring modes
        views.append(np.linalg.lstsq(around.T @ around.conj(), shape)[0])

    def falls(power: Floats, side: int) -> float:
        beyond = side * offsets - 2 * half
        flanks = [power[(near < beyond) & (beyond <= far)] for near, far in _FLANKS]
        ratios = [(2 * len(each), power[top].mean() / each.mean()) for each in flanks if len(each)]
        return min((float(fdtrc(2 * top.sum(), *ratio)) for ratio in ratios), default=1.0)

    powers = [np.abs(terms @ view.conj()) ** 2 + 1e-300 for view in views]
    return min(max(falls(power, -1), falls(power, 1)) for power in powers) if top.any() else 1.0
