"""Keep switching, and the ringing that follows it, from hiding a line that runs through them."""

import numpy as np

from ...pmu import Recording
from ...pmu.arrays import Floats
from ...pmu.events.find import runs, survey
from ...pmu.events.sensors import without_faults

_MOST_EDGES = 6  # more than a fault and its reclosure make are a square wave's own
_MOST_BLANKED = 0.25  # of the samples: the line test needs the rest
_LONG_GAP_S = 0.3
_SHARP = 10.0  # times a channel's mean step: 8 standard deviations of Gaussian steps


def undisturbed(recording: Recording) -> Recording:
    """Without the jumps of single sensors, and with a gap for each switching and its ringdown."""
    steps = np.nan_to_num(abs(np.diff(recording.values, axis=0)), posinf=0.0)
    if not (steps.size and (steps.max(axis=0) > _SHARP * steps.mean(axis=0)).any()):
        return recording  # the survey would cost as much as the line test
    found = survey(recording)
    if len(found.faults) <= _MOST_EDGES:
        recording = without_faults(recording, found.faults)
    if not (found.calm and 0 < len(found.switchings) <= _MOST_EDGES):
        return recording
    times, slack = recording.times, 0.5 / recording.rate
    blank = np.ones(len(times), dtype=bool)
    for start, end in found.calm:
        blank[(times > start - slack) & (times < end + slack)] = False
    allowed = int(_MOST_BLANKED * len(times))
    if blank.sum() > allowed:
        return recording
    for event in found.events:
        first, stop = times.searchsorted([event.start - slack, event.end + slack])
        if event.kind == "ringdown" and blank[max(first - 1, 0)]:
            blank[first : min(stop, first + allowed - blank.sum())] = True
    return recording.replace(values=np.where(blank[:, None], np.nan, recording.values))


def levelled(values: Floats, rate: float) -> Floats:
    """Samples x channels that go on after a gap at the level at which they stopped.

    A step in the gap would otherwise outweigh all the motion that the line test looks at.
    """
    shifts = np.zeros_like(values)
    for gap in runs(np.isnan(values).min(axis=1)):
        if gap.start and gap.stop < len(values) and gap.stop - gap.start >= _LONG_GAP_S * rate:
            shifts[gap.stop] = np.nan_to_num(values[gap.stop] - values[gap.start - 1])
    return values - shifts.cumsum(axis=0) if shifts.any() else values
