"""What each column of a table is: the time, a measurement, a tag, or something to leave out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from ..arrays import Floats, Indices
from ..channel import Channel
from ..choices import Choices
from ..errors import NoRecordingError
from ..formats.table import Column, RawTable
from ..samples import Samples
from ..wording import counted, listed
from .clock import Times
from .flags import channels_flagged_by, flagged_rows, is_bookkeeping, is_status
from .long_form import find_tags, widen
from .names import distinct, name_columns
from .rectangular import in_polar_form
from .timing import find_times


@dataclass(frozen=True)
class Roles:
    """Each column's channel, the rows' times, and the positions of the columns by their role."""

    channels: list[Channel]
    times: Times | None
    measured: list[int]
    statuses: list[int]
    unused: list[int]
    skipped: list[int]

    def flagged_by(self, status: int) -> list[int]:
        """The measured columns that a status column speaks for."""
        statuses = self.statuses + [i for i in self.skipped if is_status(self.channels[i], ())]
        beside = sorted({*self.measured, *self.skipped} - {*statuses})
        targets = channels_flagged_by(status, sorted(statuses), beside, self.channels)
        return sorted({*targets} - {*self.skipped})


def find_roles(table: RawTable, choices: Choices, notes: list[str]) -> Roles:
    columns = table.columns
    if not columns or len(columns[0]) < 2:
        raise NoRecordingError("there are fewer than two samples; export a longer record")
    channels = name_columns([column.header for column in columns])
    times, timing = find_times(columns, channels, choices, notes)
    skipped = [i for i, column in enumerate(columns) if column.skipped]
    others = [i for i, column in enumerate(columns) if i not in timing and not column.skipped]
    statuses = [i for i in others if is_status(channels[i], columns[i].header)]
    measured = [
        i
        for i in others
        if (values := columns[i].numbers) is not None
        and i not in statuses
        and not is_bookkeeping(channels[i], values)
        and (channels[i].name or np.isfinite(values).any())
    ]
    if not measured:
        found = listed(channel.name or "an unnamed one" for channel in channels)
        raise NoRecordingError(
            f"no column holds measurements (found {found}); "
            "export a time column and at least one column of numbers"
        )
    unused = sorted({*others} - {*measured, *statuses})
    return Roles(channels, times, measured, statuses, unused, skipped)


def interpret(table: RawTable, choices: Choices, notes: list[str]) -> Samples:
    """The measurements of a table, with NaN where the file flags them as bad."""
    columns, roles = table.columns, find_roles(table, choices, notes)
    channels, measured, unused = roles.channels, roles.measured, roles.unused
    series = table.stacked(measured)
    times = roles.times or _even_times(series, choices.rate or table.rate, notes)
    samples = Samples(
        times.seconds,
        series,
        [channels[i] for i in measured],
        times.clock or table.clock,
        table.from_fault_recorder,
        utc_offset=timedelta(0) if times.in_utc else table.utc_offset,
        timed=roles.times is not None,
    )
    for i in [] if choices.keep_suspect else roles.statuses:
        targets = np.searchsorted(measured, roles.flagged_by(i))
        _blank_flagged(samples, targets, channels[i], columns[i], notes)

    positions: Sequence[int] = [i + 1 for i in measured + roles.skipped]
    if tags := find_tags([columns[i] for i in unused], samples):
        samples, unused = widen(samples, tags), []
        positions = range(1, len(samples.channels) + len(roles.skipped) + 1)
        notes.append(f"read the long table as {counted(len(samples.channels), 'channel')}")
    if names := [channels[i].name for i in sorted(unused + roles.statuses) if channels[i].name]:
        notes.append(f"left out the ID, status, digital or text columns {listed(names)}")
    samples = in_polar_form(samples, notes)
    # A channel has the same name whether or not its namesakes were read.
    named = distinct(samples.channels + [channels[i] for i in roles.skipped], positions)
    return replace(samples, channels=named[: len(samples.channels)])


def _even_times(series: Floats, rate: float | None, notes: list[str]) -> Times:
    if rate is None:
        raise NoRecordingError(
            "no time column was found; give the samples a second with --rate, "
            "or name the column with --time-column"
        )
    notes.append(f"took the rows as evenly spaced, at {rate:g} samples/s")
    return Times(np.arange(series.shape[1]) / rate)


def _blank_flagged(
    samples: Samples, targets: Indices, status: Channel, column: Column, notes: list[str]
) -> None:
    rows = np.flatnonzero(flagged_rows(status, column))
    if len(rows) == len(column):
        notes.append(f"{status.name} flags every row as bad; used the samples all the same")
    elif len(rows):
        samples.series[np.ix_(targets, rows)] = np.nan
        notes.append(f"removed the samples of {counted(len(rows), 'row')} flagged by {status.name}")
