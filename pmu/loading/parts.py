"""One table of one file, before and after its columns are understood."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta, timezone
from functools import cached_property
from pathlib import Path

import numpy as np

from ..arrays import Floats, Indices
from ..columns.calendar import from_packed
from ..columns.clock import DAY, NO_DATE
from ..errors import InputError
from ..formats.table import RawTable
from ..formats.text import UnreadTable
from ..samples import Samples
from ..wording import readable


@dataclass(eq=False)
class Piece:
    """A table of the file `name`, with its `number` there if the file has several.

    An error of the class `dispensable` does not end the reading: it is kept as the `refusal`.
    """

    name: Path | None
    table: RawTable | UnreadTable | None
    notes: list[str]
    number: int = 0
    dispensable: type[InputError] | None = None
    refusal: InputError | None = None

    @property
    def label(self) -> Path:
        """The name without its endings."""
        name = Path(readable(self.name or "frame"))
        stem = re.sub(r"(?i)(\.[a-z]\w{1,6})?(\.(gz|bz2|xz))*$", "", name.name) or name.name
        return name.parent / (f"{stem} part {self.number}" if self.number else stem)


@dataclass(frozen=True, eq=False)
class Part:
    """A table's samples. Runs of rows that were cut from one table share their `cut_from`."""

    label: Path
    samples: Samples
    cut_from: "Part | None" = None

    @cached_property
    def stamps(self) -> tuple[Floats, Indices]:
        """The different times in order, and the first row of each."""
        rows = np.flatnonzero(np.abs(self.samples.seconds) < 1e15)
        times, firsts = np.unique(self.samples.seconds[rows], return_index=True)
        return times, rows[firsts]

    @cached_property
    def span(self) -> tuple[float, float]:
        times, _ = self.stamps
        return (float(times[0]), float(times[-1])) if len(times) else (0.0, 0.0)

    @cached_property
    def rows_by_name(self) -> dict[str, int]:
        """Each channel's row in the series. Letter case counts only where it tells two apart."""
        names = [channel.name for channel in self.samples.channels]
        folded = [name.casefold() for name in names]
        return {name: i for i, name in enumerate(folded if len({*folded}) == len(names) else names)}


def on_one_clock(parts: Sequence[Part], notes: list[str]) -> list[Part]:
    """The parts with their seconds counted from the first one's clock."""
    if len(parts) == 1:
        return list(parts)
    samples = _unpacked([part.samples for part in parts])
    kinds = [_kind_of_time(each) for each in samples]
    if len(set(kinds)) > 1:
        other = next(i for i, kind in enumerate(kinds) if kind != kinds[0])
        raise InputError(
            f"{parts[0].label.name} has {kinds[0]} and {parts[other].label.name} has "
            f"{kinds[other]}, so they cannot be put on one axis; read them one at a time"
        )
    if not samples[0].timed:
        samples = _one_after_another(samples)
    elif samples[0].clock is not None:
        samples = _from_first_clock(samples, samples[0].clock, notes)
    return [replace(part, samples=each) for part, each in zip(parts, samples, strict=True)]


def _kind_of_time(samples: Samples) -> str:
    if not samples.timed:
        return "no times"
    if samples.clock is None:
        return "times in seconds"
    return "dates" if samples.clock.date() != NO_DATE.date() else "times of day without a date"


def _unpacked(samples: list[Samples]) -> list[Samples]:
    """Times such as 150748.25 pass for seconds in a file in which no minute turns."""
    plain = [each.seconds for each in samples if each.clock is None and each.timed]
    stated = any(each.clock == NO_DATE for each in samples)
    every = np.sort(np.concatenate([np.zeros(0), *plain]))
    if from_packed(np.r_[every, every[:1]], stated) is None:  # the turn may be midnight's
        return samples
    return [
        replace(each, seconds=times.seconds, clock=times.clock)
        if each.clock is None and (times := from_packed(each.seconds, stated=True))
        else each
        for each in samples
    ]


def _one_after_another(samples: list[Samples]) -> list[Samples]:
    """Files without times follow, in the order given, the last one with the same channels."""
    ends: dict[frozenset[str], float] = {}
    placed = []
    for each in samples:
        names = frozenset(channel.name for channel in each.channels)
        placed.append(replace(each, seconds=each.seconds + ends.get(names, 0.0)))
        ends[names] = placed[-1].seconds[-1] + each.seconds[1]
    return placed


def _from_first_clock(samples: list[Samples], first: datetime, notes: list[str]) -> list[Samples]:
    offsets = [each.offset_from_utc for each in samples]
    usual = next((offset for offset in offsets if offset is not None), None)
    if usual is not None and None in offsets:
        notes.append(f"took the times that name no zone as {timezone(usual)}, like the others")

    def absolute(each: Samples) -> datetime:
        offset = usual if each.offset_from_utc is None else each.offset_from_utc
        return (each.clock or first).replace(tzinfo=UTC) - (offset or timedelta(0))

    placed: list[Samples] = []
    for each in samples:
        seconds = each.seconds + (absolute(each) - absolute(samples[0])).total_seconds()
        if placed and first.date() == NO_DATE.date():  # on the day nearest to the file before
            apart = np.nanmedian(placed[-1].seconds) - np.nanmedian(seconds)
            seconds += DAY * np.round(apart / DAY)
        own = each.offset_from_utc
        offset = None if own is None else usual
        placed.append(replace(each, seconds=seconds, clock=first, utc_offset=offset))
    return placed
