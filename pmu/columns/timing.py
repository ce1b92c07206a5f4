"""Each row's time, from the column or columns that hold it."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Floats
from ..channel import Channel
from ..choices import Choices
from ..errors import InputError
from ..formats.cells import sample_cells
from ..formats.table import Column
from ..units import SECONDS
from ..vocabulary import words
from .clock import DAY, NO_DATE, Times, from_epoch, parse_clock
from .time_columns import find_time_columns, position_of

_FRACTION_BASES = (1e3, 1e6, 2.0**24, 1e9)
_COUNTS = {"cycles", "cycle", "cyc", "samples", "frames", "steps"}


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
    calendar = {name: np.asarray(columns[i].numbers) for name, i in found.calendar.items()}
    readings: dict[int, Times] = {}
    remarks: dict[int, list[str]] = {i: [] for i in candidates}
    for i in candidates:
        if (numbers := columns[i].numbers) is None:
            times = _from_texts(i, columns, found.stamped, choices.date_order, remarks[i])
        elif "minute" in calendar and np.fmax.reduce(numbers) < 61:
            times = _with_minutes(numbers, calendar)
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
    for i in [i for i in found.fractions if i != finest][:1]:
        if not np.any(np.abs(times.seconds - np.round(times.seconds)) > 1e-6):
            fraction = _fraction(np.asarray(columns[i].numbers), channels[i])
            times = replace(times, seconds=times.seconds + fraction)
    return times, found.positions | {finest}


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


def _with_minutes(seconds: Floats, parts: dict[str, Floats]) -> Times:
    """The time of day, where the hour and the minute have columns of their own."""
    seconds = seconds + 60 * parts["minute"] + 3600 * parts.get("hour", 0)
    known = np.isfinite(seconds)
    seconds[known] = np.unwrap(seconds[known], period=DAY if "hour" in parts else 3600)
    return Times(seconds, NO_DATE)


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
