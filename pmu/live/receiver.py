"""Several streams as one table of rows, aligned on their time stamps."""

import math
import sys
import threading
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby

import numpy as np

from ..angles import ANGLE_KINDS
from ..arrays import Floats
from ..channel import Channel
from ..errors import InputError
from ..wording import counted
from .address import Address
from .columns import BAD_DATA, NO_CLOCK, Columns, count_statuses, has_bits
from .lane import MEMORY_S, Lane
from .link import Link
from .session import Reported
from .tally import Tally, Tell, Trouble

_POLL_S = 0.05
_FIRST_FRAME_S = 8.0  # for a stream to answer at the start
_FIRST_UNASKED_S = 70.0  # a sender that takes no commands repeats its configuration each minute
_READ_AHEAD_S = 10.0  # of a stream that is ahead of the others; the rest waits in its link
_STRANDED_S = 60.0  # that the others go on while one stream stays far in the future
_HALF_TICK = 1e-5  # seconds: less than any frame's time, and more than a stamp's rounding
_THREAD_TURN_S = 2e-4  # Python's 5 ms would let a thread read only 200 datagrams a second


@dataclass(frozen=True, eq=False)
class Block:
    """Rows of all streams. A time at which no stream has a frame has no row.

    Attributes:
        times: Seconds since 1970, UTC, rising.
        values: Rows x channels, as they came; NaN where a stream has no frame.
        channels: Every channel so far. A new configuration may add some at the end.
        statuses: For each channel, its PMU's STAT column; -1 if it measures nothing.
        rates: Each stream's frames a second.
    """

    times: Floats
    values: Floats
    channels: tuple[Channel, ...]
    statuses: tuple[int, ...]
    rates: tuple[Fraction, ...]


class Receiver:
    """Iterate over it for the blocks of some streams. An empty block means that all are silent.

    Args:
        addresses: The streams.
        tell: Takes each note.
        duration_s: Of the streams' own time, after which to stop.
        patience_s: A frame is late once its own stream has gone on this far without it. The others
            also wait this long, in real time, for a stream that has fallen silent.
        keep_late: Give late frames too, in blocks of their own.
    """

    def __init__(
        self,
        addresses: Sequence[Address],
        tell: Tell,
        duration_s: float | None = None,
        patience_s: float = 3.0,
        keep_late: bool = False,
    ) -> None:
        if duration_s is not None and not duration_s > 0:
            raise InputError(f"--duration must be a positive number of seconds, not {duration_s:g}")
        self._addresses, self._tell = addresses, tell
        self._patience_s, self._keep_late = patience_s, keep_late
        self._duration_s = duration_s or math.inf
        self._notes: deque[str] = deque()  # from the links' threads too
        self._lanes = [Lane(Tally(str(a), self._notes.append), patience_s) for a in addresses]
        self._columns = Columns()
        self._arrived = threading.Event()
        self._stopped = False
        self._cursor, self._end = -math.inf, math.inf  # all times before the cursor were given
        self._stranded: dict[Lane, float] = {}

    def stop(self) -> None:
        """End the iteration after the frames that have arrived. A signal handler may call it."""
        self._stopped = True

    def summary(self) -> list[str]:
        """For each stream, how many frames were used, and each trouble's count."""
        return [
            f"{lane.tally.name}: "
            + "; ".join([f"received {counted(lane.frames, 'frame')}", *lane.tally.summary()])
            for lane in self._lanes
        ]

    def __iter__(self) -> Iterator[Block]:
        with self._linked() as links:
            self._await_first_frames(links)
            while self._cursor < self._end and not self._stopped:
                self._arrived.clear()
                fed = self._feed(links)
                blocks = list(self._advance(self._horizon()))
                self._tell_notes()
                yield from blocks
                if not any(map(self._is_live, self._lanes)):
                    self._follow_new_clock()
                    yield self._block([[] for _ in self._lanes])
                if not (fed or blocks):
                    self._wait()
            self._feed(links)
            yield from self._advance(math.inf)

    @contextmanager
    def _linked(self) -> Iterator[list[Link]]:
        turn = sys.getswitchinterval()
        if any(address.scheme == "udp" for address in self._addresses):
            sys.setswitchinterval(_THREAD_TURN_S)
        pairs = zip(self._addresses, self._lanes, strict=True)
        links = [Link(address, lane.tally, self._arrived) for address, lane in pairs]
        try:
            yield links
        finally:
            for link in links:
                link.close()
            for link in links:
                link.join()
            sys.setswitchinterval(turn)
            self._tell_notes()

    def _await_first_frames(self, links: list[Link]) -> None:
        while waiting := [p for p in zip(links, self._lanes, strict=True) if not p[1].pending]:
            if self._stopped:
                return
            for link, lane in waiting:
                layout = link.session.layout
                allowed = _FIRST_UNASKED_S if link.address.listens else _FIRST_FRAME_S
                if lane.waited > allowed + (4 / layout.configuration.rate if layout else 0):
                    if layout is None or len(waiting) == len(links):
                        raise InputError(f"{link.address}: {_diagnosis(link)}")
                    lane.tally.event(Trouble.SILENT, "sends no data; going on without it")
            if all(
                lane.tally.counts[Trouble.SILENT] and lane.waited > _FIRST_FRAME_S
                for _, lane in waiting
            ):
                break
            self._arrived.clear()
            if not self._feed(links):
                self._wait()
        starts = [min(lane.pending) for lane in self._lanes if lane.pending]
        if max(starts) - min(starts) > MEMORY_S:
            raise InputError(
                f"the streams' stamps lie {max(starts) - min(starts):.0f} s apart, so they cannot "
                "be aligned; check their clocks, or take them one at a time"
            )
        self._cursor, self._end = min(starts), min(starts) + self._duration_s - _HALF_TICK
        for number, link in enumerate(links):
            assert link.session.layout
            found = link.session.layout.configuration
            self._columns.of(number, link.session.layout)
            rate = f"{float(found.rate):g} frames/s"
            self._lanes[number].tally.note(f"{counted(len(found.pmus), 'PMU')} at {rate}")

    def _feed(self, links: list[Link]) -> bool:
        """Move frames from the links to the lanes; False if there were none to move."""
        fed = False
        for link, lane in zip(links, self._lanes, strict=True):
            if link.crash:
                raise link.crash
            while self._has_room(lane) and (frames := link.take()):
                lane.add(frames, self._cursor)
                fed = True
                if not lane.pending:  # only repeats: the other lanes must have their turn
                    break
        return fed

    def _has_room(self, lane: Lane) -> bool:
        if not lane.pending:
            return True
        return lane.newest - self._cursor < _READ_AHEAD_S + self._patience_s + 4 * lane.step

    def _wait(self) -> None:
        """Only time spent here counts as a stream's silence: we may have been busy otherwise."""
        started = time.monotonic()
        self._arrived.wait(_POLL_S)
        for lane in self._lanes:
            if self._has_room(lane):
                lane.waited += min(time.monotonic() - started, _POLL_S)

    def _is_live(self, lane: Lane) -> bool:
        patient = lane.waited < self._patience_s + lane.step
        return bool(lane.rate) and patient and not lane.set_back

    def _horizon(self) -> float:
        """The time before which no stream is expected to send more."""
        live = [lane for lane in self._lanes if self._is_live(lane)]
        if not live:
            return max(self._cursor, *(lane.newest + _HALF_TICK for lane in self._lanes))
        for lane in live:
            if lane.newest < self._cursor + MEMORY_S:
                self._stranded.pop(lane, None)
            elif self._cursor - self._stranded.setdefault(lane, self._cursor) > _STRANDED_S:
                lane.restart()  # its clock is wrong, and may come right again
        return min(lane.complete_until(self._cursor) for lane in live)

    def _follow_new_clock(self) -> None:
        if any(lane.set_back for lane in self._lanes):
            reached = max(lane.newest + lane.step for lane in self._lanes if lane.rate)
            for lane in self._lanes:
                lane.restart()
            start = min(min(lane.pending) for lane in self._lanes if lane.pending)
            self._tell(f"the stamps went back by {reached - start:.0f} s; going on from there")
            self._cursor, self._end = start, start + self._end - reached

    def _advance(self, horizon: float) -> Iterator[Block]:
        late = [sorted(lane.late, key=lambda item: item[0]) for lane in self._lanes]
        for lane in self._lanes:
            if self._keep_late:
                lane.frames += len(lane.late)
            lane.tally.add(Trouble.REORDERED if self._keep_late else Trouble.LATE, len(lane.late))
            lane.late.clear()
        if self._keep_late and any(late):
            yield self._block(late)
        self._cursor = max(self._cursor, min(horizon, self._end))
        taken = [lane.take(self._cursor) for lane in self._lanes]
        if any(taken):
            yield self._block(taken)

    def _block(self, taken: list[list[tuple[float, Reported]]]) -> Block:
        times = np.unique([time for frames in taken for time, _ in frames])
        parts = []
        for number, frames in enumerate(taken):
            for layout, group in groupby(frames, lambda item: item[1].layout):
                stamps, reported = zip(*group, strict=True)
                decoded = layout.decode([frame.content for frame in reported])
                count_statuses(layout, decoded, self._lanes[number].tally)
                parts.append(
                    (np.searchsorted(times, stamps), self._columns.of(number, layout), decoded)
                )
        series = np.full((len(self._columns.channels), len(times)), np.nan)
        for rows, columns, decoded in parts:
            whole = len(rows) == len(times)
            series[(columns, slice(None)) if whole else np.ix_(columns, rows)] = decoded.T
        rates = tuple(lane.rate for lane in self._lanes if lane.rate)
        return Block(times, series.T, self._columns.channels, self._columns.statuses, rates)

    def _tell_notes(self) -> None:
        while self._notes:
            self._tell(self._notes.popleft())


def _diagnosis(link: Link) -> str:
    """Why a stream gave no frame, and the remedy."""
    if link.session.layout:
        return "it sent its configuration but no data; check that the device is set to send"
    if link.session.refusal:
        return f"{link.session.refusal}; check --id, and the device's settings"
    if link.failure:
        return f"{link.failure}; check the host and the port, and that the sender is running"
    return (
        "no configuration came; check that this is an IEEE C37.118 sender, "
        "and give its ID code with --id"
    )


class Measurements:
    """The measured channels of blocks like this one, without what their STAT words condemn."""

    def __init__(self, block: Block, keep_suspect: bool) -> None:
        statuses, self._keep_suspect = np.array(block.statuses), keep_suspect
        self._columns = np.flatnonzero(statuses >= 0)
        self.channels = [block.channels[column] for column in self._columns]
        self._words, self._owners = np.unique(statuses[self._columns], return_inverse=True)
        self._angles = np.array([channel.kind in ANGLE_KINDS for channel in self.channels])

    def of(self, block: Block) -> Floats:
        series, words = block.values.T[self._columns], block.values.T[self._words]
        for bits, among in (
            () if self._keep_suspect else ((BAD_DATA, True), (NO_CLOCK, self._angles[:, None]))
        ):
            if (marked := has_bits(words, bits)).any():
                series[marked[self._owners] & among] = np.nan
        return series.T
