"""The client's side of the dialogue with a PMU or a concentrator. It knows no socket or clock."""

import math
import time
from itertools import groupby
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from .configuration import ConfigurationReader
from .frames import Command, FrameType, Splitter, body_of, id_of, pack, type_of
from .layout import FrameLayout
from .tally import Tally, Trouble

_ANSWER_S = 1.0  # before a request is repeated: a device without CFG-3 just ignores that request
_HOLD_S = 3.0  # for which frames wait for a configuration that was asked for
_MOST_HELD = 2**26  # bytes
_USUAL_ID = 1
_REQUESTS = {FrameType.CFG2: Command.SEND_CFG2, FrameType.CFG3: Command.SEND_CFG3}


class Reported(NamedTuple):
    """A sound data frame, and how to read it."""

    layout: FrameLayout
    content: bytes


class Session:
    """Takes the bytes that arrive, gives data frames, and leaves commands in `outbox`.

    It outlives a connection. `now` is in seconds, on any clock that only goes forward.
    """

    def __init__(self, id_code: int | None, tally: Tally) -> None:
        self.layout: FrameLayout | None = None
        self.outbox: list[bytes] = []
        self.refusal = ""  # why the last configuration was of no use
        self._tally, self._given_id, self._id = tally, id_code, id_code
        self._kind: FrameType | None = None  # in use: the two kinds may name a channel differently
        self._avoids_cfg3 = False
        self._asked: FrameType | None = None
        self._asked_at = self._holding_since = -math.inf
        self._held: list[bytes] = []
        self._held_bytes = 0
        self._last: Reported | None = None
        self._announcing: bytes | None = None
        self._other_kind = b""
        self._started = False
        self._splitter, self._reader = Splitter(), ConfigurationReader()

    def begin(self, now: float) -> None:
        """Start on a new connection, or afresh with a UDP sender that has fallen silent."""
        self._tally.add(Trouble.UNREADABLE, len(self._held))
        self._splitter, self._reader = Splitter(), ConfigurationReader()
        self._held, self._held_bytes, self._announcing = [], 0, None
        self._started, self._asked, self._last, self._id = False, None, None, self._given_id
        self.outbox.clear()
        self._doubt(now)

    def end(self) -> list[Reported]:
        """The connection is over. Some devices hang up on a request that they do not know."""
        self._avoids_cfg3 |= self._asked == FrameType.CFG3 and self._kind is None
        return self._release(self.layout) if self._started else []

    def command(self, command: Command) -> None:
        id_code = _USUAL_ID if self._id is None else self._id
        self.outbox.append(pack(FrameType.COMMAND, id_code, command.to_bytes(2), int(time.time())))

    def feed(self, piece: bytes, now: float) -> list[Reported]:
        """The data frames that can now be read. Call it with no bytes too, as time passes."""
        ready: list[Reported] = []
        damaged = self._splitter.damaged
        for frame in self._splitter.feed(piece):
            if self._id is not None and id_of(frame) != self._id:
                self.refusal = f"the stream's ID code is {id_of(frame)}"
                self._tally.add(Trouble.FOREIGN, detail=str(id_of(frame)))
            elif type_of(frame) == FrameType.DATA:
                ready += self._data(frame, now)
            elif type_of(frame) in _REQUESTS:
                ready += self._configuration(frame, now)
        self._tally.add(Trouble.DAMAGED, self._splitter.damaged - damaged)
        if self._asked and self._started and now - self._holding_since > _HOLD_S:
            self._tally.add(Trouble.UNANSWERED)
            self._asked = None
        if self._held and (not self._asked or self._held_bytes > _MOST_HELD):
            ready += self._release(self.layout if self._started else None)
        if self._asked and now - self._asked_at > _ANSWER_S:
            self._ask(FrameType.CFG2, now)
        return ready

    def _ask(self, kind: FrameType, now: float) -> None:
        self._asked, self._asked_at = kind, now
        self.command(_REQUESTS[kind])

    def _doubt(self, now: float) -> None:
        """Ask for the configuration, and hold data frames until it comes."""
        if not self._asked:
            self._holding_since = now
            self._ask(self._kind or (FrameType.CFG2 if self._avoids_cfg3 else FrameType.CFG3), now)

    def _data(self, frame: bytes, now: float) -> list[Reported]:
        layout = self.layout
        if layout is None or len(frame) != layout.frame_size:
            self._doubt(now)
        else:
            # Devices set the bit before a change or after it, so either edge may be the change.
            announcing = layout.announcing(frame)
            if self._announcing not in (None, announcing):
                self._doubt(now)
            self._announcing = announcing
        if layout is None or self._asked:
            self._held.append(frame)
            self._held_bytes += len(frame)
            return []
        self._last = Reported(layout, frame)
        return [self._last]

    def _configuration(self, frame: bytes, now: float) -> list[Reported]:
        kind = FrameType(type_of(frame))
        if self._kind not in (None, kind) and self._asked != kind:
            # Sent unasked. It is only a sign that ours may be out of date.
            if kind == FrameType.CFG2 and body_of(frame) != self._other_kind:
                self._other_kind = body_of(frame)
                self._doubt(now)
            return []
        try:
            found = self._reader.read(frame)
        except InputError as error:
            self.refusal = str(error)
            self._tally.add(Trouble.DAMAGED, detail=self.refusal)
            if self._asked == FrameType.CFG3:
                self._ask(FrameType.CFG2, now)
            return []
        if found is None:
            self._asked_at = now  # more fragments are on their way
            return []
        old = self.layout
        if old is None or found != old.configuration:
            self.layout, self._announcing = FrameLayout(found), None
            if old:
                self._tally.event(Trouble.RECONFIGURED, "the configuration has changed")
        self._kind, self._asked, self._id = kind, None, id_of(frame)
        if not self._started:
            self._started = True
            self.command(Command.START)
        return self._release(self.layout, old)

    def _release(self, new: FrameLayout | None, old: FrameLayout | None = None) -> list[Reported]:
        """The held frames. The change lies where their size or an announcement changes."""

        def marks(frame: bytes) -> tuple[int, bytes]:
            return len(frame), old.announcing(frame) if old and len(
                frame
            ) == old.frame_size else b""

        ready: list[Reported] = []
        options = [each for each in dict.fromkeys((new, old)) if each]
        for (size, _), group in groupby(self._held, marks):
            frames = list(group)
            fitting = [Reported(each, frames[0]) for each in options if each.frame_size == size]
            if not fitting:
                self._tally.add(Trouble.UNREADABLE, len(frames))
                continue
            last = self._last
            layout = min(fitting, key=lambda f: _distance(last, f) if last else 0).layout
            options = [layout] if layout is new else options
            ready += [Reported(layout, frame) for frame in frames]
            self._last = ready[-1]
        self._held, self._held_bytes = [], 0
        return ready


def _distance(first: Reported, second: Reported) -> float:
    """How far two frames' values lie apart. The wrong configuration makes them leap."""
    a, b = (frame.layout.decode([frame.content])[0] for frame in (first, second))
    if len(a) != len(b):
        return math.inf
    with np.errstate(all="ignore"):
        return float(np.nansum(np.abs(a - b) / (np.abs(a) + np.abs(b))))
