"""Which columns tell the time."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..channel import Channel
from ..errors import InputError
from ..formats.cells import Content, sample_cells, usual_content
from ..formats.table import Column
from ..units import SECONDS, find_unit
from ..vocabulary import FRACTION, IDENTIFIER, names_time, words
from ..wording import listed
from .calendar import calendar_columns
from .clock import from_epoch


@dataclass(frozen=True)
class TimeColumns:
    """Positions of the columns that may hold the time, and of those that complete them."""

    counted: list[int]
    stamped: list[int]
    fractions: list[int]
    calendar: dict[str, int]

    @property
    def positions(self) -> set[int]:
        return {*self.counted, *self.stamped, *self.fractions, *self.calendar.values()}


def find_time_columns(
    columns: Sequence[Column], channels: Sequence[Channel], guess: bool, notes: list[str]
) -> TimeColumns:
    """By their headers and clock times; failing both, and if `guess`, by how they run."""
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
    counted = [i for i in numeric if _is_time(channels[i], numeric[i]) and i not in fractions]
    calendar = calendar_columns(columns, channels)
    if "second" in calendar:
        counted = [i for i in counted if i not in calendar.values()] + [calendar["second"]]
    if guess and not (counted or stamped):
        others = {i: values for i, values in numeric.items() if i not in calendar.values()}
        counted, fractions = fractions or list(_unnamed_times(others, channels))[:1], []
        if counted and channels[counted[0]].name:
            notes.append(f"took the column {channels[counted[0]].name} for the time")
    return TimeColumns(counted, stamped, fractions, calendar)


def position_of(wanted: str, channels: Sequence[Channel]) -> int:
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


def _is_time(channel: Channel, values: Floats) -> bool:
    """By its name. `S` is also the apparent power, which does not run one way."""
    if channel.name.casefold() != "s":
        return names_time(channel.header) or channel.name.casefold() in ("sec", "secs", "second")
    signs = np.sign(np.diff(values[np.isfinite(values)]))
    return not find_unit(channel.unit) and bool(abs(signs.sum()) >= 0.8 * np.abs(signs).sum())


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
