"""Outliers: a few samples that leave the signal and return, with no effect on what follows."""

from collections.abc import Iterator

import numpy as np

from ..arrays import Floats, Indices
from ..events.jumps import Jumps
from .runs import blank

_WIDEST = 5  # samples
_COMPARED = 10  # samples beside an end
_END_BEND = 2.0  # times their largest second difference


def remove_outliers(series: Floats, rate: float) -> list[int]:
    """Replace outliers by NaN, and count them for each channel."""
    switching = Jumps(series, rate)
    found = [
        (channel, start, stop)
        for channel, (places, misses) in enumerate(switching.jumps)
        for start, stop in _excursions(series[channel], places, misses)
        if not _is_event(switching, start, stop)
    ]
    return blank(series, found)


def _excursions(values: Floats, places: Indices, misses: Floats) -> Iterator[tuple[int, int]]:
    """Brief runs whose jumps cancel. At a gap or an end, only one of the jumps can be seen."""
    groups = np.flatnonzero(np.diff(places) > _WIDEST) + 1
    for group, sizes in zip(np.split(places, groups), np.split(misses, groups), strict=True):
        if not len(group):
            continue
        first, last = int(group[0]), int(group[-1])
        if abs(sizes.sum()) < 0.3 * np.abs(sizes).max():
            away = np.abs(np.cumsum(sizes)[:-1]) > 0.5 * np.abs(sizes).min()
            spans = list(zip(group[:-1][away].tolist(), group[1:][away].tolist(), strict=True))
            if sum(stop - start for start, stop in spans) <= 2 * _WIDEST:
                yield from spans if len(spans) > 1 and not away.all() else [(first, last)]
        elif first == last:
            yield from _at_an_edge(values, first)


def _at_an_edge(values: Floats, place: int) -> Iterator[tuple[int, int]]:
    """The sample on the far side of a lone jump, if a gap or an end lies beyond it."""
    if place == 1 or np.isnan(values[place - 2]):
        if _stands_out(values[place - 1 : place + _COMPARED]):
            yield place - 1, place
    elif (place == len(values) - 1 or np.isnan(values[place + 1])) and _stands_out(
        values[max(0, place - _COMPARED) : place + 1][::-1]
    ):
        yield place, place + 1


def _stands_out(values: Floats) -> bool:
    """Whether the first value bends the signal far more than those after it do.

    A ringdown is at its briskest in its first samples, so the record's usual pace is no measure.
    """
    bends = np.abs(np.diff(values, 2))
    return not (len(bends) > 2 and bends[0] <= _END_BEND * np.fmax.reduce(bends[1:]))


def _is_event(switching: Jumps, start: int, stop: int) -> bool:
    """A fault also leaves and returns, but it sets the grid ringing."""
    jumping = switching.jumping(start, stop)
    if len(jumping) == 1 == stop - start and len(switching.series) > 1:
        return False
    if start == 0 and len(jumping) > 1:  # a simulation that switches at its first step
        return True
    return any(switching.has_aftermath(other, start, stop) for other in sorted(jumping)[:20])
