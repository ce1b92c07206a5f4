"""Each row's time, from the column or columns that hold it."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Floats
from ..channel import Channel
from ..choices import Choices
from ..errors import InputError
from ..formats.cells import sample_cells
from ..formats.table import Column
from ..units import SECONDS, find_unit
from ..vocabulary import words
from .calendar import (
    calendar_days,
    days_in_any_order,
    days_of,
    from_calendar,
    from_packed,
    numbers_of,
    on_days,
    packed_days,
    with_minutes,
)
from .clock import DAY, NO_DATE, Times, from_epoch, parse_clock
from .subseconds import are_whole, fraction, from_counter
from .time_columns import TimeColumns, find_time_columns, position_of

_COUNTS = {"cycles", "cycle", "cyc", "samples", "frames", "steps"}
_DATE_WORDS = {"date", "datum", "fecha", "yyyymmdd"}
_HOURS = {"hour", "hour and minute"}


class _Dates(NamedTuple):
    """A column of dates alone, each row's day since NO_DATE, and what to tell if they are used."""

    position: int | None
    days: Floats | None
    notes: list[str]


def find_times(
    columns: Sequence[Column], channels: Sequence[Channel], choices: Choices, notes: list[str]
) -> tuple[Times | None, set[int]]:
    """The rows' times, if the file has any, and the positions of all columns that tell time."""
    wanted = choices.time_column
    ignored = wanted is not None and wanted.casefold() == "none"
    found = find_time_columns(columns, channels, wanted is None or ignored, notes)
    if ignored:
        return None, found.positions
    candidates = (
        found.counted + found.stamped if wanted is None else [position_of(wanted, channels)]
    )
    calendar = {name: numbers_of(columns[i]) for name, i in found.calendar.items()}
    readings: dict[int, Times] = {}
    remarks: dict[int, list[str]] = {i: [] for i in candidates}
    dates = _Dates(None, calendar_days(calendar), [])
    if dates.days is None:
        dates = _dates(columns, channels, found, choices.date_order)
    for i in [i for i in candidates if i != dates.position or len(candidates) == 1]:
        if (numbers := columns[i].numbers) is None:
            times = _from_texts(i, columns, found.stamped, choices.date_order, remarks[i])
        elif i == found.calendar.get("second"):
            times = from_calendar(calendar)
        elif times := _from_packed(numbers, channels[i], beside_date=dates.days is not None):
            remarks[i].append(
                f"read {channels[i].name or 'the time'} as packed hours, minutes and seconds"
            )
        else:
            dispensable = choices.rate is not None or len(candidates) > 1
            times = _from_numbers(numbers, channels[i], dispensable)
        if times is not None:
            readings[i] = times
    if not readings and wanted is not None:
        raise InputError(
            f"column {wanted!r} holds no times; "
            "give --time-column another, or 'none' together with --rate"
        )
    if not readings:
        return None, found.positions
    _require_one_axis(readings, channels)
    finest = max(readings, key=lambda i: _distinct(readings[i].seconds))
    times = readings[finest]
    notes += remarks[finest]
    if times.clock is None and (whole := with_minutes(times.seconds, readings.values())):
        times = whole
        notes.append(f"read {channels[finest].name or 'the time'} as the seconds of each minute")
        notes += [note for i in readings if i != finest for note in remarks[i]]
    within_day = finest != found.calendar.get("second") or found.calendar.keys() & _HOURS
    if times.clock == NO_DATE and within_day and dates.days is not None:
        times = replace(on_days(times.seconds, dates.days), in_utc=times.in_utc)
        notes += dates.notes
    used = found.positions | {finest}
    if {"utc", "gmt"} & {*words(" ".join(columns[finest].header))}:
        times = replace(times, in_utc=True)
    completions = _parts_of_seconds(times.seconds, columns, channels, found, finest)
    if are_whole(times.seconds) and (completion := next(completions, None)):
        i, parts = completion
        if i not in found.fractions:
            name = channels[i].name or f"column {i + 1}"
            notes.append(f"placed the rows within each second by {name}")
        return replace(times, seconds=times.seconds + parts), used | {i}
    return times, used


def _dates(
    columns: Sequence[Column], channels: Sequence[Channel], found: TimeColumns, order: str | None
) -> _Dates:
    """The first column that holds dates alone, such as 20240514 or 14.05.2024."""
    for i in found.counted:
        numbers = np.asarray(columns[i].numbers)
        if _DATE_WORDS & {*words(channels[i].name)} and np.fmax.reduce(numbers) < 4e7:
            guesses: list[str] = []
            days = packed_days(numbers)
            # Five digits are more likely a spreadsheet's count of days.
            if days is None and np.fmax.reduce(numbers) > 7e4:
                days = days_in_any_order(numbers, order, guesses)
            if days is not None:
                return _Dates(i, days, guesses)
    for i in found.stamped if found.counted else ():
        if not any(
            re.search(r"\d:\d|\d[ T_-]\d{6}", cell) for cell in sample_cells(columns[i].texts)
        ):
            notes: list[str] = []
            texts = pc.binary_join_element_wise(columns[i].texts, "00:00:00", " ")
            if (midnights := parse_clock(texts, order, notes)) and midnights.clock != NO_DATE:
                return _Dates(i, days_of(midnights), notes)
    return _Dates(None, None, [])


def _from_packed(values: Floats, channel: Channel, beside_date: bool) -> Times | None:
    if channel.unit.casefold() in SECONDS or SECONDS.keys() & {*words(channel.name)}:
        return None
    # Beside a date, a count from 0 is the time elapsed, and a small one may be seconds of the day.
    stated = "hhmmss" in channel.header.casefold() or (beside_date and np.fmin.reduce(values) > DAY)
    return from_packed(values, bool(stated))


def _parts_of_seconds(
    seconds: Floats,
    columns: Sequence[Column],
    channels: Sequence[Channel],
    found: TimeColumns,
    chosen: int,
) -> Iterator[tuple[int, Floats]]:
    """The columns that could complete whole seconds: named fractions, then counts of frames."""
    for i in found.fractions:
        if i != chosen:
            yield i, fraction(seconds, np.asarray(columns[i].numbers), channels[i])
    if np.any(np.diff(seconds) == 0):
        for i, (column, channel) in enumerate(zip(columns, channels, strict=True)):
            if column.numbers is None or column.skipped or i == chosen or find_unit(channel.unit):
                continue
            if (parts := from_counter(seconds, column.numbers, channel)) is not None:
                yield i, parts


def _require_one_axis(readings: dict[int, Times], channels: Sequence[Channel]) -> None:
    """Refuse a table of (time, value) pairs side by side whose times differ."""
    for (i, one), (j, other) in pairwise(sorted(readings.items(), key=lambda item: item[0])):
        side_by_side = (j - i) * len(readings) == len(channels)
        if j > i + 1 and (side_by_side or channels[i].name == channels[j].name):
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


def _from_numbers(values: Floats, channel: Channel, dispensable: bool) -> Times | None:
    """A count in an unknown unit is an error, unless the times can be had in another way."""
    values = np.where(np.isfinite(values), values, np.nan)
    if np.isnan(values).all():
        return None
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
    counts = bool(_COUNTS.intersection(words(channel.header)))
    if dispensable and (counts_rows or counts or channel.unit):
        return None
    if step > 1 or counts:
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
