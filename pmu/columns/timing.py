"""Find the column, or the two, that hold the time."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Floats
from ..channel import Channel
from ..choices import Choices
from ..errors import InputError
from ..formats.cells import Content, sample_cells, usual_content
from ..formats.table import Column
from ..units import SECONDS
from ..vocabulary import FRACTION, IDENTIFIER, names_time, words
from ..wording import listed
from .clock import DAY, Times, from_epoch, parse_clock

_FRACTION_BASES = (1e3, 1e6, 2.0**24, 1e9)


def find_times(
    columns: Sequence[Column], channels: Sequence[Channel], choices: Choices, notes: list[str]
) -> tuple[Times | None, set[int]]:
    """The rows' times, if the file has any, and the positions of all columns that tell time."""
    stamped = [
        i
        for i, column in enumerate(columns)
        if column.numbers is None and usual_content(sample_cells(column.texts)) is Content.STAMP
    ]
    numeric = {
        i: column.numbers
        for i, column in enumerate(columns)
        if column.numbers is not None
        and np.isfinite(column.numbers[:: 1 + len(column) // 999]).any()
    }
    fractions = [i for i in numeric if _names_fraction(channels[i])]
    named = [i for i in numeric if _names_time(channels[i]) and i not in fractions]
    used = {*stamped, *named, *fractions}
    if choices.time_column is not None:
        if choices.time_column.casefold() == "none":
            return None, used | set(_unnamed_times(numeric, channels) if not used else ())
        chosen = _position(choices.time_column, channels)
        used.add(chosen)
        named = [chosen] if chosen in numeric else []
        candidates = [chosen]
    else:
        if not (named or stamped):
            named, fractions = fractions or list(_unnamed_times(numeric, channels))[:1], []
            used.update(named)
            if named and channels[named[0]].name:
                notes.append(f"took {channels[named[0]].name} as the time; else give --time-column")
        candidates = named + stamped

    readings = {}
    for i in candidates:
        remarks: list[str] = []
        if i in named:
            times = _from_numbers(numeric[i], channels[i], choices.rate)
        else:
            times = _from_texts(i, columns, stamped, choices.date_order, remarks)
        if times is not None:
            readings[i] = times, remarks
    if not readings:
        if choices.time_column is not None:
            raise InputError(
                f"column {choices.time_column!r} holds no times; "
                "give --time-column another, or 'none' together with --rate"
            )
        return None, used
    times, remarks = max(readings.values(), key=lambda reading: _distinct(reading[0].seconds))
    _require_one_axis({i: own for i, (own, _) in readings.items()}, channels)
    notes += remarks
    if fractions and np.nanmax(np.abs(times.seconds - np.round(times.seconds))) < 1e-6:
        fraction = _fraction(numeric[fractions[0]], channels[fractions[0]])
        times = replace(times, seconds=times.seconds + fraction)
    return times, used


def _require_one_axis(readings: dict[int, Times], channels: Sequence[Channel]) -> None:
    """Refuse a table of (time, value) pairs side by side whose times differ."""
    for (i, one), (j, other) in pairwise(sorted(readings.items(), key=lambda item: item[0])):
        if j > i + 1 and channels[i].name == channels[j].name:
            apart = (
                (one.clock - other.clock).total_seconds()
                if one.clock and other.clock and one.clock.tzinfo == other.clock.tzinfo
                else 0
            )
            if np.any(np.abs(one.seconds - other.seconds + apart) > 2e-3):
                raise InputError(
                    f"columns {i + 1} and {j + 1} hold different times; export one time column, "
                    "or one row for each tag and time, or choose one for all with --time-column"
                )


def _distinct(seconds: Floats) -> int:
    return len(np.unique(seconds[np.isfinite(seconds)]))


def _position(wanted: str, channels: Sequence[Channel]) -> int:
    for i, channel in enumerate(channels):
        if wanted.casefold() in (channel.name.casefold(), channel.header.casefold()):
            return i
    if wanted.isdecimal() and 1 <= int(wanted) <= len(channels):
        return int(wanted) - 1
    names = listed((channel.name for channel in channels if channel.name), 12)
    raise InputError(
        f"there is no column {wanted!r}; give --time-column a number from 1 to {len(channels)}"
        + (f" or one of {names}" if names else "")
    )


def _names_time(channel: Channel) -> bool:
    return names_time(channel.header) or channel.name.casefold() in ("s", "sec", "secs", "second")


def _names_fraction(channel: Channel) -> bool:
    said = words(channel.name)
    return bool(FRACTION.intersection(said)) or SECONDS.get(channel.name.casefold(), 1) < 1


def _unnamed_times(numeric: dict[int, Floats], channels: Sequence[Channel]) -> Iterator[int]:
    """Columns at the table's edge, or in seconds, that run one way and are no known quantity."""
    order = list(numeric)
    in_seconds = [i for i in order if channels[i].unit.casefold() in SECONDS]
    for i in dict.fromkeys(in_seconds + order[:2] + order[-1:]):
        values, channel = numeric[i][np.isfinite(numeric[i])], channels[i]
        if len(values) < 3 or channel.kind or IDENTIFIER.intersection(words(channel.name)):
            continue
        steps = np.diff(values)
        if i == order[0] and not channel.name and values[0] > 1e9 and from_epoch(values):
            yield i
        elif _runs_one_way(steps):
            counts_rows = np.all(steps == 1) and values[0] < 1e8
            steady = np.std(steps) < 0.05 * abs(np.mean(steps))
            if i in in_seconds or (not counts_rows and (steady or i == order[0])):
                yield i


def _runs_one_way(steps: Floats) -> bool:
    """With the odd step back, but not the long way back of a wrapped angle."""
    back = steps[steps * np.sign(np.sum(np.sign(steps))) < 0]
    forward = np.count_nonzero(steps) - len(back)
    returns = np.abs(back).sum() > 0.1 * np.abs(steps).sum() and len(back) > 0
    return bool(len(back) <= 0.02 * len(steps) < forward and np.sign(steps).sum() and not returns)


def _from_numbers(values: Floats, channel: Channel, rate: float | None) -> Times | None:
    if epoch := from_epoch(values):
        return epoch
    stated = [
        SECONDS[word] for word in [channel.unit.casefold(), *words(channel.name)] if word in SECONDS
    ]
    if stated:
        return Times(values * stated[0])
    steps = np.abs(np.diff(np.unique(values[np.isfinite(values)])))
    step = float(np.median(steps)) if len(steps) else 0.0
    counts_rows = step >= 1 and len(steps) > len(values) / 2
    if channel.unit.casefold() in ("d", "day", "days"):
        return Times(values * DAY)
    if rate is not None and (counts_rows or channel.unit):
        return None
    if step > 1 or channel.unit.casefold() in ("cycles", "cyc", "samples"):
        raise InputError(
            f"the time column {channel.header!r} steps by {step:g}, and is not stated to be in "
            "seconds; name its unit, as in 'time [ms]', or give the samples a second with --rate"
        )
    return Times(values)


def _from_texts(
    i: int, columns: Sequence[Column], stamped: Sequence[int], order: str | None, notes: list[str]
) -> Times | None:
    """Clock times from column `i`, joined to a column of dates if it holds only the time of day."""
    texts = columns[i].texts
    if texts is None:
        return None
    cells = sample_cells(texts)
    if all(":" in cell[:3] for cell in cells[:5]):
        for other in stamped:
            example = sample_cells(columns[other].texts)[0]
            if other != i and ":" not in example.removesuffix("00:00:00"):
                dates = pc.replace_substring_regex(columns[other].texts, r"[ T]00:00:00.*", "")
                texts = pc.binary_join_element_wise(
                    dates, pc.utf8_trim_whitespace(texts), pa.scalar(" ")
                )
                break
    return parse_clock(texts, order, notes)


def _fraction(counts: Floats, channel: Channel) -> Floats:
    """Parts of a second. A FRACSEC count runs up to a time base, which the file does not state."""
    for word in [channel.unit.casefold(), *words(channel.name)]:
        if SECONDS.get(word, 1) < 1:
            return counts * SECONDS[word]
    levels = np.unique(counts[np.isfinite(counts)])
    if levels[-1] < 1 or len(levels) < 2:
        return counts
    base = levels[-1] + np.median(np.diff(levels))
    return counts / next((b for b in _FRACTION_BASES if levels[-1] < b < 1.1 * base), float(base))
