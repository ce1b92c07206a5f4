"""Daylight saving, in clock times that name no zone."""

import zoneinfo
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np

from ..samples import Samples

_HOUR = 3600.0
_NIGHT_HOURS = 5  # clocks go back before this hour


def without_clock_changes(samples: Samples, notes: list[str]) -> Samples:
    """Undo the one jump by an hour, where some country's clocks make that jump at that time.

    Any other missing hour is a gap, and closing it would put later events an hour early.
    """
    if samples.clock is None or samples.offset_from_utc is not None:
        return samples
    rows = np.flatnonzero(np.abs(samples.seconds) < 1e9)
    steps = np.diff(samples.seconds[rows])
    if not np.any(steps > 0):
        return samples
    step = float(np.quantile(steps[steps > 0], 0.5, method="lower"))
    [jumps] = np.nonzero(np.abs(np.abs(steps - step) - _HOUR) < 0.5 * step)
    if len(jumps) != 1:
        return samples
    before, direction = rows[jumps[0]], float(np.sign(steps[jumps[0]]))
    try:
        moment = samples.clock + timedelta(seconds=samples.seconds[before] + step)
        hour = (moment + timedelta(minutes=30)).replace(minute=0, second=0, microsecond=0)
    except OverflowError:
        return samples
    if abs((moment - hour).total_seconds()) > 2 * step or not _clocks_change(hour, direction):
        return samples
    notes.append(
        f"undid a change of the clock by one hour at {hour:%H:%M}, as daylight saving; "
        "later clock times are told as the clock ran before it"
    )
    seconds = samples.seconds.copy()
    seconds[before + 1 :] -= direction * _HOUR
    return replace(samples, seconds=seconds)


def _clocks_change(hour: datetime, direction: float) -> bool:
    """Whether clocks somewhere skip the hour from then on (+1), or repeat the one before (-1)."""
    if hour.year == 1970:  # a time of day alone, in which only a repeat cannot be a gap
        return direction < 0 and hour.hour < _NIGHT_HOURS
    inside = hour + timedelta(minutes=30 * direction)
    for name in zoneinfo.available_timezones():
        zone = zoneinfo.ZoneInfo(name)
        old, new = (zone.utcoffset(inside.replace(fold=fold)) or timedelta(0) for fold in (0, 1))
        if (new - old).total_seconds() == direction * _HOUR:
            return True
    return False
