"""Put the rows in time order, one for each time."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Indices
from ..errors import InputError
from ..samples import Samples
from ..wording import counted
from .coarse import are_coarse, spread_evenly

_MOST_INTERLEAVED = 8
_ZIGZAG = 0.3  # of the distance between neighbours; white noise gives 1, and a signal more
_STRAY_ROWS = 3
_SPARSEST = 10  # grid rows for each row of the file, once the grid is large
_SMALL_GRID = 5_000_000  # values


def in_order(samples: Samples, rate: float | None, notes: list[str]) -> Samples:
    """The rows with strictly rising times, without those that lie far from the rest."""
    seconds = samples.seconds.copy()
    rows: Indices = np.flatnonzero(np.abs(seconds) < 1e15)
    if len(rows) < len(seconds):
        notes.append(f"skipped {counted(len(seconds) - len(rows), 'row')} without a readable time")
    steps = np.diff(seconds[rows])
    if not steps.any():
        raise InputError(
            "the time does not advance from row to row; choose another column with "
            "--time-column, or give --time-column none and the samples a second with --rate"
        )
    if backward := int(np.sum(np.diff(seconds[rows]) < 0)):
        snap_repeats(times := seconds[rows])
        seconds[rows] = times
        rows = rows[np.argsort(times, kind="stable")]
        notes.append(f"sorted the rows by time, which went back {counted(backward, 'time')}")
    rows = _main_stretch(rows, seconds, len(samples.series), notes)
    repeated = np.flatnonzero(np.diff(seconds[rows]) == 0)
    earlier, later = samples.series[:, rows[repeated]], samples.series[:, rows[repeated + 1]]
    coarse = are_coarse(seconds[rows], int(np.sum((np.abs(earlier - later) > 0).any(axis=0))))
    if coarse or (backward and not len(repeated)):
        _require_one_series(samples.series[:, rows[:10_000]])
    elif _alternates(samples.series[:, rows[:1000]]):
        notes.append(
            "the rows alternate between two levels, as where two PMUs' exports were merged by "
            "time; if they were, add a column that names the PMU, or give separate files"
        )
    if coarse:
        seconds[rows] = spread_evenly(seconds[rows], rate, notes)
    elif len(repeated):
        for row in repeated[(np.isnan(later) & ~np.isnan(earlier)).any(axis=0)]:
            first, second = samples.series[:, rows[row]], samples.series[:, rows[row + 1]]
            np.copyto(second, first, where=np.isnan(second))
        # A simulator writes a switching instant twice; the later row begins what follows.
        rows = np.delete(rows, repeated)
        notes.append(
            f"dropped {counted(len(repeated), 'row')} with a repeated time, keeping the last"
        )
    untouched = np.array_equal(rows, np.arange(len(seconds)))
    series = samples.series if untouched else samples.series.take(rows, axis=1)
    return replace(samples, seconds=seconds[rows], series=series)


def snap_repeats(seconds: Floats) -> None:
    """Make equal, in place, the times of one frame that two exports round differently."""
    steps = np.diff(seconds)
    if np.any(steps > 0):
        order = np.argsort(seconds)
        apart = np.diff(seconds[order])
        [twins] = np.nonzero(apart < min(1e-3, 0.1 * float(np.median(steps[steps > 0]))))
        seconds[order[twins + 1]] = seconds[order[twins]]


def _usual_step(seconds: Floats) -> float:
    steps = np.diff(seconds)
    return float(np.quantile(steps[steps > 0], 0.5, method="lower")) if np.any(steps > 0) else 0.0


def _require_one_series(series: Floats) -> None:
    """Refuse rows that take turns between a few series, as those of PMUs merged by time do.

    In one series, a sample is nearer to its neighbour than to those a few rows on.
    """

    def distance(lag: int) -> Floats:
        return np.asarray(np.nansum(np.abs(series[:, lag:] - series[:, :-lag]), axis=1))

    for count in range(2, min(_MOST_INTERLEAVED, series.shape[1] // 10) + 1):
        if np.any((distance(count) < _ZIGZAG * distance(1)) & (distance(count) > 0)):
            raise InputError(
                f"the rows take turns between {count} series with the same times, as where several "
                "PMUs' exports were merged; add a column that names the PMU, or give separate files"
            )


def _alternates(series: Floats) -> bool:
    """Whether in most channels every second row lies above both its neighbours."""
    turns = np.diff(np.sign(np.diff(series)))
    return series.shape[1] > 50 and bool(np.mean(np.mean(np.abs(turns) == 2, axis=1) > 0.95) > 0.5)


def _main_stretch(rows: Indices, seconds: Floats, width: int, notes: list[str]) -> Indices:
    """Drop stray rows beyond the ends, and stretches so far apart that a grid would be all gap."""
    times, step = seconds[rows], _usual_step(seconds[rows])
    breaks = np.flatnonzero(np.diff(times) > max(2.0, 50 * step)) + 1
    edges = np.r_[0, breaks, len(rows)]
    sizes = np.diff(edges)
    solid = np.flatnonzero(sizes > min(_STRAY_ROWS, sizes.max() // 4))
    first, last = solid[0], solid[-1]
    allowed = max(_SPARSEST * len(rows), _SMALL_GRID // width) * step
    if times[edges[last + 1] - 1] - times[edges[first]] > allowed:
        largest = int(sizes.argmax())
        middle = times[(edges[largest] + edges[largest + 1]) // 2]
        near = [i for i in solid if abs(times[edges[i]] - middle) < allowed / 2] + [largest]
        first, last = min(near), max(near)
    kept = rows[edges[first] : edges[last + 1]]
    if len(kept) < len(rows):
        distance = max(seconds[kept[0]] - times[0], times[-1] - seconds[kept[-1]])
        notes.append(
            f"left out {counted(len(rows) - len(kept), 'row')} timed up to {distance:.6g} s "
            "away from the rest of the record"
        )
    return kept
