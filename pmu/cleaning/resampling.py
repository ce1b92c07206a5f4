"""Cubic splines through unevenly timed samples. Straight lines would flatten the peaks."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats, Indices
from ..limits import check_shape
from .gaps import BRIEF_GAP_S, LONG_GAP_S


def resample(seconds: Floats, series: Floats, rate: float, first: float | None = None) -> Floats:
    """The series at `rate` from `first` or their own first time, with NaN across their gaps."""
    from scipy.interpolate import CubicSpline

    elapsed = seconds - seconds[0]
    delay = 0.0 if first is None else first - seconds[0]
    count = max(0, int((elapsed[-1] - delay) * rate + 1e-6) + 1)
    check_shape(count, len(series))
    grid = delay + np.arange(count) / rate
    resampled = np.full((len(series), count), np.nan)
    for values, result in zip(series, resampled, strict=True):
        rows = np.flatnonzero(np.isfinite(values))
        if len(rows) < 2:
            continue
        rows = rows[_thinned(elapsed[rows] * rate)]
        for stretch in np.split(rows, _gap_ends(elapsed[rows])):
            if len(stretch) > 1:
                times = elapsed[stretch]
                inside = slice(
                    *np.searchsorted(grid, (times[0] - 0.5 / rate, times[-1] + 0.5 / rate))
                )
                result[inside] = CubicSpline(times, values[stretch])(grid[inside])
    return resampled


def _thinned(places: Floats) -> Indices:
    """The sample nearest each grid point. A spline through crowded ones would magnify noise."""
    slots = np.round(places)
    order = np.lexsort((np.abs(places - slots), slots))
    nearest = order[np.diff(slots[order], prepend=-1) > 0]
    return nearest[np.diff(places[nearest], prepend=-1) > 0.25]


def _gap_ends(times: Floats) -> Indices:
    """Where a step is a gap: far longer than its neighbours, unlike a solver's growing step."""
    steps = np.diff(times)
    if len(steps) < 2:
        return np.flatnonzero(steps > LONG_GAP_S) + 1
    nearby = np.sort(sliding_window_view(np.pad(steps, 3, mode="reflect"), 7), axis=1)[:, -3]
    too_long = steps > max(LONG_GAP_S, 2.5 * float(np.median(steps)))
    return np.flatnonzero(too_long | (steps > np.maximum(2.5 * nearby, BRIEF_GAP_S))) + 1
