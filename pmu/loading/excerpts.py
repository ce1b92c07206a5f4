"""Of large text files, read only the columns and the stretch of time that were asked for.

A sketch of each table, a few rows from every block of it, shows what the columns are and where
the times lie.
"""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from datetime import timedelta
from functools import cached_property

import numpy as np

from ..angles import ANGLE_KINDS
from ..arrays import Floats, Indices, Mask
from ..channel import Channel, matches
from ..choices import Choices
from ..columns import Roles, find_roles, interpret
from ..errors import InputError
from ..formats.table import RawTable
from ..formats.text import UnreadTable
from ..moments import seconds_at
from ..recording import Recording
from ..samples import Samples
from ..vocabulary import words
from ..wording import listed
from .parts import Part, Piece, on_one_clock

LARGE_BYTES = 50 * 10**6  # below this, everything is read, and cleaning sees every channel
_MARGIN_S = 60.0  # read on both sides of the window, for cleaning and for the noise before it
_PHASORS = ("V", "VA", "I", "IA")


@dataclass(frozen=True)
class _Sketch:
    """`blocks` is the block of each row, and `sizes` each block's size in excerpts."""

    roles: Roles
    samples: Samples
    blocks: Indices
    sizes: list[float]

    @property
    def is_long_form(self) -> bool:
        return len(self.samples.channels) != len(self.roles.measured)

    @cached_property
    def _extremes(self) -> tuple[Floats, Floats]:
        """The earliest and the latest time in each block's excerpt."""
        earliest, latest = np.full((2, len(self.sizes)), np.nan)
        if self.roles.times is not None:
            np.fmin.at(earliest, self.blocks, self.roles.times.seconds)
            np.fmax.at(latest, self.blocks, self.roles.times.seconds)
        return earliest, latest

    @cached_property
    def turning(self) -> Mask:
        """The blocks in which the time does not simply run on to that of the next block."""
        earliest, latest = self._extremes
        forward = np.nansum(np.sign(np.diff(earliest))) >= 0
        advances = np.diff(earliest if forward else -latest)
        # The time that a block would cover at the pace of the usual excerpt.
        usual = np.nanmedian((latest - earliest) * self.sizes)
        expected = usual * np.minimum(np.divide(self.sizes, np.median(self.sizes)), 1)
        return np.asarray(np.r_[~(advances >= 0.5 * expected[:-1]), False])

    def within(self, low: float, high: float) -> Mask:
        """The blocks that reach into a window on the way to the next block."""
        earliest, latest = self._extremes
        lows = np.minimum(earliest, np.r_[earliest[1:], np.inf])
        highs = np.maximum(latest, np.r_[latest[1:], -np.inf])
        return np.asarray(~((highs < low) | (lows > high)))


@dataclass
class Excerpt:
    """What to read of each piece: its blocks, the columns to skip, and a window on its own axis.

    `axis` is a stand-in for the whole record, with its clock and its first and last time.
    """

    blocks: dict[Piece, Mask] = field(default_factory=dict)
    skipped: dict[Piece, set[int]] = field(default_factory=dict)
    windows: dict[Piece, tuple[Samples, float, float]] = field(default_factory=dict)
    needless: set[Piece] = field(default_factory=set)
    axis: Recording | None = None

    def table_of(self, piece: Piece) -> RawTable | None:
        table, piece.table = piece.table, None
        if piece in self.needless:
            return None
        if not isinstance(table, UnreadTable):
            return table
        if piece not in self.blocks:
            return table.whole(piece.notes)
        return table.part(self.blocks[piece], self.skipped.get(piece, ()), piece.notes)

    def cropped(self, piece: Piece, samples: Samples) -> Samples:
        if piece not in self.windows:
            return samples
        sketched, low, high = self.windows[piece]
        seconds = _on_axis_of(sketched, samples)
        return samples.rows(np.flatnonzero((seconds >= low) & (seconds <= high)))

    def on_the_files_axis(self, recording: Recording) -> Recording:
        """Second 0 stays the first sample of the files, though it was not read."""
        if self.axis is None or self.axis.clock is None or recording.clock is None:
            return recording
        zero = self.axis.clock
        if (zero.tzinfo is None) != (recording.clock.tzinfo is None):
            zero = zero.replace(tzinfo=recording.clock.tzinfo)
        late, own = (recording.clock - zero).total_seconds(), recording.measured_at
        return recording.replace(
            clock=zero,
            start=recording.start + late,
            measured_at=None if own is None else own + late,
        )


def _on_axis_of(sketched: Samples, samples: Samples) -> Floats:
    """The times of more rows of the same table, counted from the clock of its sketch."""
    if samples.clock is not None and sketched.clock is not None:
        return samples.seconds + (samples.clock - sketched.clock).total_seconds()
    if samples.clock != sketched.clock:  # only in these rows does a minute turn
        raise InputError("the times are packed as HHMMSS; name their column 'hhmmss' to say so")
    return samples.seconds


def choose_excerpt(pieces: Sequence[Piece], choices: Choices, notes: list[str]) -> Excerpt:
    """Everything, unless the text is large and the user chose channels or a window."""
    excerpt = Excerpt()
    size = sum(piece.table.size for piece in pieces if isinstance(piece.table, UnreadTable))
    if size < LARGE_BYTES or not (choices.channels or choices.start or choices.end):
        return excerpt
    sketches = {}
    for piece in pieces:
        with suppress(InputError):  # such a piece is read whole, and then says what is wrong
            if piece.table is not None:
                sketches[piece] = _sketch(piece.table, choices)
    texts = {p: sketch for p, sketch in sketches.items() if isinstance(p.table, UnreadTable)}
    excerpt.blocks = {p: np.ones(len(sketch.sizes), dtype=bool) for p, sketch in texts.items()}
    if choices.channels and texts:
        _choose_columns(excerpt, sketches, choices.channels)
        excerpt.needless &= texts.keys()
        if any(excerpt.skipped.values()) or excerpt.needless:
            notes.append("the file is large, so only the columns that are needed were read")
    timed = all(sketch.samples.timed for sketch in sketches.values())
    if (choices.start or choices.end) and texts and timed:
        _choose_times(excerpt, sketches, choices, notes)
    return excerpt


def _sketch(source: RawTable | UnreadTable, choices: Choices) -> _Sketch:
    if isinstance(source, UnreadTable):
        table, blocks, sizes = source.sketch()
    else:  # interpreting overwrites a block, and this table will be needed again
        table, blocks, sizes = replace(source, block=None), np.zeros(0, dtype=int), []
    return _Sketch(find_roles(table, choices, []), interpret(table, choices, []), blocks, sizes)


def _choose_columns(
    excerpt: Excerpt, sketches: dict[Piece, _Sketch], patterns: Sequence[str]
) -> None:
    channels = list(dict.fromkeys(c for s in sketches.values() for c in s.samples.channels))
    derivable = [
        Channel(f"{c.site}.{kind}".lstrip("."), c.site, kind)
        for c in channels
        if c.kind == "I" and not any(o.kind == "P" and o.site == c.site for o in channels)
        for kind in "PQ"
    ]
    for pattern in patterns:
        if not any(matches(channel.name, pattern) for channel in channels + derivable):
            if len(sketches) > 1 or any(sketch.is_long_form for sketch in sketches.values()):
                return  # it may be a name that joining makes, or a tag that no sketch shows
            names = listed((channel.name for channel in channels), 12)
            raise InputError(f"no channel matches {pattern!r}; choose from {names}")
    asked, derived = (
        [c for c in group if any(matches(c.name, pattern) for pattern in patterns)]
        for group in (channels, derivable)
    )
    needed = _needed(channels, asked, derived)
    for piece, sketch in sketches.items():
        roles = sketch.roles
        if not sketch.is_long_form:
            pairs = zip(roles.measured, sketch.samples.channels, strict=True)
            kept = {i for i, channel in pairs if channel in needed}
            idle = {i for i in roles.statuses if kept.isdisjoint(roles.flagged_by(i))}
            excerpt.skipped[piece] = {*roles.measured, *roles.unused, *idle} - kept
            excerpt.needless |= set() if kept else {piece}


def _needed(channels: list[Channel], asked: list[Channel], derived: list[Channel]) -> set[Channel]:
    """The channels asked for, and those that they are computed from or referenced to."""
    stations = {tuple(words(c.site)[:1]) for c in derived + asked if c in derived or c.kind == "IA"}
    sites = {channel.site for channel in asked if channel.kind in _PHASORS}
    all_voltages = bool(derived) or any(channel.kind in ANGLE_KINDS for channel in asked)
    return {
        c
        for c in channels
        if c in asked
        or (c.kind in _PHASORS and c.site in sites)
        or (c.kind in ("V", "VA") and all_voltages)
        or (c.kind in ("I", "IA") and tuple(words(c.site)[:1]) in stations)
        or (c.kind in ("P", "Q") and not c.site and bool(derived))
    }


def _choose_times(
    excerpt: Excerpt, sketches: dict[Piece, _Sketch], choices: Choices, notes: list[str]
) -> None:
    placed = on_one_clock([Part(p.label, sketch.samples) for p, sketch in sketches.items()], [])
    shifts = [
        float(np.nanmedian(sketch.samples.seconds - part.samples.seconds))
        for sketch, part in zip(sketches.values(), placed, strict=True)
    ]
    seen = [
        _times_seen(piece, sketch, excerpt, choices) - shift
        for (piece, sketch), shift in zip(sketches.items(), shifts, strict=True)
    ]
    first, last = _extent(np.concatenate(seen))
    clock = placed[0].samples.clock
    zero = first if clock else 0.0
    axis = Recording(
        np.zeros(2),
        1 / max(last - first, 1e-3),
        start=first - zero,
        clock=clock + timedelta(seconds=zero) if clock else None,
    )
    start = seconds_at(choices.start, axis) if choices.start else axis.start
    end = seconds_at(choices.end, axis) if choices.end else axis.end
    if not (start <= end and start <= axis.end and end >= axis.start):
        raise InputError(
            f"the window {start:g} to {end:g} s holds no samples; "
            f"choose one inside {axis.start:g} to {axis.end:g} s"
        )
    low, high = start - _MARGIN_S, end + _MARGIN_S
    for (piece, sketch), shift in zip(sketches.items(), shifts, strict=True):
        window = low + zero + shift, high + zero + shift
        excerpt.windows[piece] = sketch.samples, *window
        if piece in excerpt.blocks:
            excerpt.blocks[piece] = sketch.within(*window) | sketch.turning
            excerpt.needless |= set() if excerpt.blocks[piece].any() else {piece}
    excerpt.axis = axis
    notes.append(
        f"the file is large, so only {max(low, axis.start):.7g} to {min(high, axis.end):.7g} s "
        f"of its {axis.end - axis.start:.7g} s were read"
    )


def _extent(seconds: Floats) -> tuple[float, float]:
    """The first and the last time, apart from wild ones."""
    seconds = seconds[np.isfinite(seconds)]
    early, late = np.quantile(seconds, [0.01, 0.99], method="nearest")
    near = seconds[np.abs(seconds - early) <= 10 * (late - early)]
    return float(near.min()), float(near.max())


def _times_seen(piece: Piece, sketch: _Sketch, excerpt: Excerpt, choices: Choices) -> Floats:
    """The sketch's times, and all of those blocks that may hide the table's first or last."""
    if not (isinstance(piece.table, UnreadTable) and sketch.turning.any()):
        return sketch.samples.seconds
    skipped = () if piece in excerpt.needless else excerpt.skipped.get(piece, ())
    more = interpret(piece.table.part(sketch.turning, skipped, []), choices, [])
    return _on_axis_of(sketch.samples, more)
