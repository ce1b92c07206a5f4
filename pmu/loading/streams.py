"""Sort tables into streams: the rows of one PMU, or one export, in time.

Tables that follow each other, or repeat each other, are one stream. Tables that cover the same
time with other channels, or with other values under the same names, are different streams.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations, pairwise, takewhile
from pathlib import Path

import numpy as np

from ..channel import Channel
from ..cleaning.clock_changes import without_clock_changes
from ..cleaning.order import snap_repeats
from ..columns.long_form import tagged
from ..errors import InputError
from ..limits import check_shape
from ..samples import Samples
from ..units import common_unit
from ..wording import counted, listed
from .parts import Part, on_one_clock

Stream = list[Part]

_BRIEF_OVERLAP_S = 1.0  # as when a solver steps back, or an export repeats its last rows
_MOST_RUNS = 50  # in a table whose time goes back more often, the rows are simply unsorted
_NEARBY_PARTS = 50


def join(parts: Sequence[Part], notes: list[str]) -> list[Samples]:
    """The samples of each stream, all on one axis, under names that differ."""
    parts = [run for part in parts for run in _runs(_forward(part, notes), notes)]
    if len(parts) == 1:
        return [parts[0].samples]
    ordered = sorted(on_one_clock(parts, notes), key=lambda part: part.span[0])
    streams = _streams(_with_names_carried_on(ordered, notes))
    given = {part.label: place for place, part in enumerate(parts)}
    streams.sort(key=lambda stream: min(given[part.label] for part in stream))
    _require_common_time(streams)
    for stream in streams:
        if len(stream) > 1:
            notes.append(f"joined {listed((part.label.name for part in stream), 4)} in time")
    labels = _labels(streams)
    if len(streams) > 1:
        notes.append(f"aligned {listed(labels, 4)} on their times")
    return _side_by_side(_told_apart([_concatenated(s) for s in streams], labels, notes))


def _forward(part: Part, notes: list[str]) -> Part:
    """With the oldest row first, and without a change to or from daylight saving."""
    samples = part.samples
    steps = np.diff(samples.seconds[np.abs(samples.seconds) < 1e15])
    if np.sum(steps < 0) > 2 * np.sum(steps > 0):
        samples = samples.rows(np.arange(len(samples.seconds))[::-1])
        if (note := "reversed the rows, which ran newest first") not in notes:
            notes.append(note)
    return replace(part, samples=without_clock_changes(samples, notes))


def _runs(part: Part, notes: list[str]) -> list[Part]:
    """The table, cut where its time starts again with other values: two exports in one file."""
    seconds = part.samples.seconds
    rows = np.flatnonzero(np.abs(seconds) < 1e15)
    returns = rows[1:][np.diff(seconds[rows]) < 0].tolist()
    if not 0 < len(returns) < min(_MOST_RUNS, len(rows) / 10):
        return [part]
    runs = [
        Part(Path(f"{part.label} part {number}"), part.samples.rows(slice(*edges)), part)
        for number, edges in enumerate(pairwise([0, *returns, len(seconds)]), 1)
    ]
    if not any(_clash(*pair) for pair in combinations(runs, 2)):
        return [part]
    if not all(_clash(*pair) for pair in combinations(runs, 2)):
        raise InputError(
            f"the time goes back {counted(len(returns), 'time')} and runs again with other "
            "values, as where several PMUs' exports were joined, and nothing shows which rows "
            "belong together; give the exports as separate files"
        )
    notes.append(f"the time starts again with other values; read {len(runs)} parts side by side")
    return runs


def _clash(one: Part, other: Part) -> bool:
    """Whether two parts cover the same time, and are not copies of each other there."""
    (times, rows), (other_times, other_rows) = one.stamps, other.stamps
    if one.span[1] < other.span[0] or other.span[1] < one.span[0] or len(times) < 2:
        return False
    step = float(np.median(np.diff(times)))
    after = np.searchsorted(times, other_times).clip(1, len(times) - 1)
    nearest = after - (other_times - times[after - 1] < times[after] - other_times)
    [shared] = np.nonzero(np.abs(times[nearest] - other_times) <= 0.51 * step)
    covered = len(np.unique(nearest[shared]))
    if len(shared) < 3 or (
        covered * step <= _BRIEF_OVERLAP_S and 2 * len(shared) < min(len(times), len(other_times))
    ):
        return False
    if one.rows_by_name.keys() != other.rows_by_name.keys():
        return True
    for name, row in one.rows_by_name.items():
        values = one.samples.series[row, rows[nearest[shared]]]
        copies = other.samples.series[other.rows_by_name[name], other_rows[shared]]
        known = np.isfinite(values) & np.isfinite(copies)
        values, copies = values[known], copies[known]
        if len(values) > 2 and np.mean(abs(values - copies)) > 0.1 * np.mean(abs(np.diff(values))):
            return True
    return False


def _with_names_carried_on(parts: list[Part], notes: list[str]) -> list[Part]:
    """A file without a header takes the names of the one that it continues, as `split` cuts."""

    def unnamed(part: Part) -> bool:
        return all(re.fullmatch(r"column\d+", name) for name in part.rows_by_name)

    named = [part for part in parts if not unnamed(part)]
    if len({tuple(part.samples.channels) for part in named}) != 1:
        return parts
    channels = named[0].samples.channels
    bare = [p for p in parts if unnamed(p) and len(p.samples.channels) == len(channels)]
    if not bare or any(_clash(part, other) for part in bare for other in named):
        return parts
    notes.append(f"took the names in {named[0].label.name} for the files without a header")
    return [
        replace(part, samples=replace(part.samples, channels=channels)) if part in bare else part
        for part in parts
    ]


def _streams(parts: list[Part]) -> list[Stream]:
    """Each part continues the stream with its channels; among several, by the files' names."""
    streams: list[Stream] = []
    for place, part in enumerate(parts):
        rivals = [other for other in parts[place + 1 :][:_NEARBY_PARTS] if _clash(part, other)]
        fitting = [
            stream
            for stream in streams
            if _likeness(stream[-1], part)[0]
            and not any(_clash(member, part) for member in stream[-_NEARBY_PARTS:])
            and all(_likeness(stream[-1], part) >= _likeness(stream[-1], r) for r in rivals)
        ]
        fitting.sort(key=lambda stream: _likeness(stream[-1], part), reverse=True)
        if len({_likeness(stream[-1], part) for stream in fitting[:2]}) == 1 < len(fitting):
            raise InputError(
                f"{part.label.name} could continue {fitting[0][-1].label.name} or "
                f"{fitting[1][-1].label.name}, which have the same columns; give each PMU's files "
                "a folder of their own, or a word in common in their names"
            )
        if fitting:
            fitting[0].append(part)
        else:
            streams.append([part])
    return streams


def _likeness(one: Part, other: Part) -> tuple[float, int, int]:
    """The share of channels in common; the words that the files' names share, and begin with."""
    names, others = one.rows_by_name.keys(), other.rows_by_name.keys()
    said = [re.findall(r"[^\W\d_]+|\d+", str(part.label)) for part in (one, other)]
    same = [a == b for a, b in zip(*said, strict=False)]
    return len(names & others) / len(names | others), sum(same), [*same, False].index(False)


def _require_common_time(streams: Sequence[Stream]) -> None:
    spans = sorted(
        (s[0].span[0], max(part.span[1] for part in s), s[0].label.name) for s in streams
    )
    for place in range(1, len(spans)):
        (start, _, later), (_, end, earlier) = spans[place], max(spans[:place], key=lambda s: s[1])
        if start > end:
            raise InputError(
                f"{later} has other channels than {earlier}, and starts {start - end:.6g} s after "
                "it ends, so they are not one recording; check their clocks and time zones, or "
                "read them one at a time"
            )


def _labels(streams: Sequence[Stream]) -> list[str]:
    """What each stream's files have in common in their names, or else in their folders."""

    def shared(stream: Stream) -> str:
        words = zip(*(re.split(r"([\W_]+)", part.label.name) for part in stream), strict=False)
        common = takewhile(lambda alike: len({*alike}) == 1, words)
        return "".join(alike[0] for alike in common).rstrip(" _-.")

    options = (
        [shared(stream) for stream in streams],
        [stream[0].label.parent.name for stream in streams],
        [stream[0].label.name for stream in streams],
        [f"file {number}" for number in range(1, len(streams) + 1)],
    )
    return next(labels for labels in options if all(labels) and len({*labels}) == len(labels))


def _concatenated(stream: Stream) -> Samples:
    """Channels are matched by name. One that a part lacks is missing there."""
    if len(stream) == 1:
        return stream[0].samples
    channels: dict[str, Channel] = {}
    for part in stream:
        for name, row in part.rows_by_name.items():
            channels.setdefault(name, part.samples.channels[row])
    seconds = np.concatenate([part.samples.seconds for part in stream])
    check_shape(len(seconds), len(channels))
    series = np.full((len(channels), len(seconds)), np.nan)
    start = 0
    for part in stream:
        stop = start + len(part.samples.seconds)
        for values, (name, channel) in zip(series, channels.items(), strict=True):
            if name in part.rows_by_name:
                row = part.rows_by_name[name]
                scale = _scale(part.samples.channels[row], channel, part.label.name)
                values[start:stop] = scale * part.samples.series[row]
        start = stop
    snap_repeats(seconds)
    return replace(stream[0].samples, seconds=seconds, series=series, channels=[*channels.values()])


def _scale(channel: Channel, first: Channel, label: str) -> float:
    """What takes a channel to the unit that it had in the first file."""
    if channel.unit == first.unit or not (channel.unit and first.unit):
        return 1.0
    (factor, unit), (first_factor, first_unit) = common_unit(channel), common_unit(first)
    if unit.casefold() != first_unit.casefold():
        raise InputError(
            f"{channel.name} is in {channel.unit} in {label}, but in {first.unit} before it; "
            "export both in one unit"
        )
    return factor / first_factor


def _told_apart(streams: list[Samples], labels: list[str], notes: list[str]) -> list[Samples]:
    """Where two streams use one name, each of their channels gains its stream's label."""
    uses = Counter(channel.name for stream in streams for channel in stream.channels)
    if max(uses.values()) == 1:
        return streams
    notes.append("put the file's name before channel names that several files use")
    return [
        replace(stream, channels=[tagged(label, c, len(stream.channels)) for c in stream.channels])
        if any(uses[channel.name] > 1 for channel in stream.channels)
        else stream
        for stream, label in zip(streams, labels, strict=True)
    ]


def _side_by_side(streams: list[Samples]) -> list[Samples]:
    """Streams with the very same times become one, so that cleaning sees all their channels."""
    first = streams[0]
    if len(streams) == 1 or not all(
        stream.seconds.shape == first.seconds.shape
        and np.allclose(stream.seconds, first.seconds, rtol=0, atol=2e-6)
        for stream in streams
    ):
        return streams
    channels = [channel for stream in streams for channel in stream.channels]
    check_shape(len(first.seconds), len(channels))
    return [replace(first, series=np.vstack([s.series for s in streams]), channels=channels)]
