"""Times stamped in whole seconds, completed by a column that counts within each second."""

import numpy as np

from ..arrays import Floats, Indices
from ..channel import Channel
from ..units import SECONDS
from ..vocabulary import words

_FRACTION_BASES = (1e3, 1e6, 2.0**24, 1e9)
_MOST_FRAMES = 1000  # a second


def are_whole(seconds: Floats) -> bool:
    return not np.any(np.abs(seconds - np.round(seconds)) > 1e-6)


def fraction(seconds: Floats, counts: Floats, channel: Channel) -> Floats:
    """Parts of a second. A FRACSEC count runs up to a time base, which the file does not state."""
    counts = np.where(np.isfinite(seconds), counts, np.nan)  # not from a row of totals
    for word in [channel.unit.casefold(), *words(channel.name)]:
        if SECONDS.get(word, 1) < 1:
            return counts * SECONDS[word]
    levels = np.unique(counts[np.isfinite(counts)])
    if len(levels) < 2 or levels[-1] < 1:
        return counts
    step = np.median(np.diff(levels))
    if step == 1 and levels[0] == 1:  # frames numbered from 1
        return (counts - 1) / float(levels[-1])
    base = levels[-1] + step
    return counts / next((b for b in _FRACTION_BASES if levels[-1] < b < 1.1 * base), float(base))


def from_counter(seconds: Floats, counts: Floats, channel: Channel) -> Floats | None:
    """The parts of a second, if `counts` numbers the frames, within each second or throughout."""
    rows = np.flatnonzero(np.isfinite(seconds) & np.isfinite(counts))
    if len(rows) < 0.9 * len(seconds) or len(rows) < 4:
        return None
    if seconds[rows[0]] > seconds[rows[-1]]:
        rows = rows[::-1]
    ticks, steps = np.diff(seconds[rows]), np.diff(counts[rows])
    within, across = steps[(ticks == 0) & (steps != 0)], steps[ticks == 1]
    if len(within) < max(2, len(across)) or not len(across) or counts[rows].min() < 0:
        return None
    step = np.median(within)
    even = np.abs(within - step) <= 0.05 * step  # true but where frames were lost
    if step <= 0 or np.mean(even) < 0.5 or np.mean(within > 0) < 0.98:
        return None
    if np.mean(across < 0) > 0.8 and counts[rows].min() < 1.5 * step:
        parts = fraction(seconds, counts, channel)
        return parts if np.fmax.reduce(parts) < 1 else None
    return _from_running_count(seconds, counts, rows) if step == 1 else None


def _from_running_count(seconds: Floats, counts: Floats, rows: Indices) -> Floats | None:
    """Only where one whole rate puts every frame in the second that it is stamped with."""
    _, firsts = np.unique(seconds[rows], return_index=True)
    advances = np.diff(counts[rows[firsts[1:]]])
    rate = float(np.quantile(advances, 0.5, method="higher")) if len(advances) > 1 else 0.0
    if not 1 < rate <= _MOST_FRAMES:
        return None
    parts = (counts - counts[rows[0]]) / rate - (seconds - seconds[rows[0]])
    parts -= parts[rows].min()
    return parts if parts[rows].max() < 1 - 0.5 / rate else None
