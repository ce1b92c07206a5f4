"""Samples that a device made up while it had no data: zeros, fill values, the last value held."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..channel import Channel
from ..events.jumps import Jumps, resolution
from .runs import blank, runs

_FILL_VALUES = (-999.0, 9999.0, -9999.0, 99999.0, -99999.0, 999999.0, -999999.0, -32768.0)
_NEIGHBOURS = np.arange(1, 6)
_CHANCE = 1e-4  # of calling anything in a sound channel stale


def remove_zeroed(series: Floats, channels: Sequence[Channel], rate: float) -> list[int]:
    """Replace dropouts to zero or to a fill value by NaN, and count them for each channel.

    A trip or a fault also gives zeros. Those stay: they last to the end, or the grid reacts.
    """
    filled = [_filled_runs(values) for values in series]
    length = series.shape[1]
    live = [c for c, (starts, stops) in enumerate(filled) if np.sum(stops - starts) < length]
    suspects: dict[tuple[int, int], list[int]] = defaultdict(list)
    for channel in live:
        for start, stop in np.transpose(filled[channel])[
            _stand_out(series[channel], *filled[channel])
        ].tolist():
            suspects[start, stop].append(channel)
    switching = Jumps(series, rate)
    spans = [set(zip(starts.tolist(), stops.tolist(), strict=True)) for starts, stops in filled]
    mains = {c for c in live if channels[c].kind == "F" and np.fmax.reduce(series[c]) > 40}
    found = []
    for (start, stop), leaping in suspects.items():
        members = [channel for channel in live if (start, stop) in spans[channel]]
        others = switching.jumping(start, start) - set(members) if members != live else set()
        if series[leaping, start].any() or (mains.intersection(members) and not others):
            dropout = True  # no event gives a fill value, or 0 Hz unnoticed elsewhere
        elif start == 0 or stop == length:
            dropout = len(members) == len(live) > 2
        else:
            witnesses = [(c, stop) for c in leaping] + [(c, start) for c in sorted(others)]
            dropout = not any(switching.has_aftermath(c, start, at) for c, at in witnesses[:20])
        if dropout:
            found += [(channel, start, stop) for channel in members]
    return blank(series, found)


def _filled_runs(values: Floats) -> tuple[Indices, Indices]:
    extremes = np.fmin.reduce(values), np.fmax.reduce(values)
    filled = values == 0
    for extreme in extremes:
        if extreme in _FILL_VALUES:
            filled |= values == extreme
    return runs(filled)


def _beside(values: Floats, starts: Indices, stops: Indices) -> Floats:
    """Runs x sides x samples, going outward from each run; NaN beyond the record."""
    places = np.stack([starts[:, None] - _NEIGHBOURS, stops[:, None] - 1 + _NEIGHBOURS], axis=1)
    inside = (places >= 0) & (places < len(values))
    return np.where(inside, values[places.clip(0, len(values) - 1)], np.nan)


def _stand_out(values: Floats, starts: Indices, stops: Indices) -> Mask:
    """Which runs the signal leaps to and from, and does not merely pass through."""
    if not len(starts):
        return np.zeros(0, dtype=bool)
    sides = np.abs(_beside(values, starts, stops) - values[starts, None, None])
    pace = np.sort(np.abs(np.diff(sides)), axis=2)[..., 2]
    leaps = sides[..., 0]
    clear = (leaps > 5 * np.fmax(pace, resolution(values))) & (
        np.fmin.reduce(sides, axis=2) > leaps / 4
    )
    return np.asarray(
        clear.any(axis=1) & (clear | np.isnan(leaps) | (leaps > 2 * pace)).all(axis=1)
    )


def remove_stale(series: Floats, rate: float) -> list[int]:
    """Replace held values by NaN, and count them for each channel.

    Quantised, saturated and resting signals repeat values too. Those stay.
    """
    switching = Jumps(series, rate)
    found = []
    for channel, values in enumerate(series):
        for start, stop in _held_runs(values):
            # A tripped machine's last speed is held to the end, and its power jumps meanwhile.
            if stop < len(values) or not switching.jumping(start - 1, start + 1):
                found.append((channel, start + 1, stop))
    return blank(series, found)


def _held_runs(values: Floats) -> Iterator[tuple[int, int]]:
    """Runs of one value too long to be chance, where the signal moves briskly on both sides."""
    same = values[1:] == values[:-1]
    if not np.any(same[1:] & same[:-1]) or same.all():
        return
    starts, stops = runs(same)
    stops = stops + 1
    long = (stops - starts > 2) & (starts > len(_NEIGHBOURS)) & (values[starts] != 0)
    starts, stops = starts[long], stops[long]
    moves = np.sort(np.abs(np.diff(_beside(values, starts, stops))), axis=2)[..., 1]
    paces = np.fmin.reduce(moves, axis=1)

    def by_chance(repeat_chance: Any, length: Any) -> Any:
        return np.fmin(repeat_chance, 1) ** (length - 1) * len(values) > _CHANCE

    with np.errstate(divide="ignore", invalid="ignore"):
        unlikely = ~by_chance(resolution(values) / paces, stops - starts)
    for run in np.flatnonzero(unlikely):
        start, stop = int(starts[run]), int(stops[run])
        near = np.r_[values[max(0, start - 100) : start + 1], values[stop : stop + 100]]
        levels = np.unique(near[np.isfinite(near)])
        leaving = abs(values[stop] - values[start]) if stop < len(values) else np.inf
        at_limit = values[start] in (levels[0], levels[-1]) and leaving < 2 * moves[run].max()
        stepped_to = abs(values[start] - values[start - 1]) > 10 * moves[run, 0]
        repeat_chance = max(np.diff(levels).min() / paces[run], np.mean(near[1:] == near[:-1]))
        if not (at_limit or stepped_to or by_chance(repeat_chance, stop - start)):
            yield start, stop
