"""What each column of a table is: the time, a measurement, a tag, or something to leave out."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..arrays import Floats, Indices
from ..channel import Channel
from ..choices import Choices
from ..errors import InputError
from ..formats.table import Column, RawTable
from ..samples import Samples
from ..wording import counted, listed
from .clock import Times
from .flags import channels_flagged_by, flagged_rows, is_bookkeeping, is_status
from .long_form import find_tags, widen
from .names import distinct, name_columns
from .rectangular import in_polar_form
from .timing import find_times


def interpret(table: RawTable, choices: Choices, keep_flagged: bool, notes: list[str]) -> Samples:
    """The measurements of a table, with NaN where the file flags them as bad."""
    columns = table.columns
    if not columns or len(columns[0]) < 2:
        raise InputError("there are fewer than two samples; export a longer record")
    channels = name_columns([column.header for column in columns])
    times, timing = find_times(columns, channels, choices, notes)
    others = [i for i in range(len(columns)) if i not in timing]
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
        raise InputError(
            f"no column holds measurements (found {found}); "
            "export a time column and at least one column of numbers"
        )
    series = table.stacked(measured)
    if times is None:
        times = _even_times(series, choices.rate or table.rate, notes)
    samples = Samples(
        times.seconds,
        series,
        [channels[i] for i in measured],
        times.clock or table.clock,
        table.from_fault_recorder,
    )
    for i in [] if keep_flagged else statuses:
        targets = channels_flagged_by(i, statuses, measured, channels)
        _blank_flagged(samples, np.searchsorted(measured, targets), channels[i], columns[i], notes)

    unused = [i for i in others if i not in measured and i not in statuses]
    positions: Sequence[int] = [i + 1 for i in measured]
    if tags := find_tags([columns[i] for i in unused], samples):
        samples, unused = widen(samples, tags), []
        positions = range(1, len(samples.channels) + 1)
        notes.append(f"read the long table as {counted(len(samples.channels), 'channel')}")
    if names := [channels[i].name for i in sorted(unused + statuses) if channels[i].name]:
        notes.append(f"left out the ID, status, digital or text columns {listed(names)}")
    samples = in_polar_form(samples, notes)
    return replace(samples, channels=distinct(samples.channels, positions))


def _even_times(series: Floats, rate: float | None, notes: list[str]) -> Times:
    if rate is None:
        raise InputError(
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
