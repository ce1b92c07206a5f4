"""One stream's frames, put in the order of their stamps."""

import math
from collections import deque
from fractions import Fraction

from .frames import time_of
from .session import Reported
from .tally import Tally, Trouble

MEMORY_S = 900.0  # how far back a frame is a late or repeated one, and not a sign of a new clock
_WITNESSES = 3  # frames that must agree before a leap of the stamps is believed
_MOST_STRAYS = 1000
_MOST_REMEMBERED = 2**17  # frames
_CATCHING_UP_S = 30.0  # a stream that is less behind than this is worth waiting for
_OFF_GRID = 0.05  # of a frame's time


class Lane:
    """Holds frames until the receiver takes them. Times are seconds since 1970, on the grid of
    whole frames in a second, so that equal times of different streams are equal floats.

    Attributes:
        pending: The frames that wait, by their time.
        late: Frames that came after their time was taken.
        newest: The latest time that is believed.
        waited: Seconds for which the receiver has waited since the last frame of any use.
    """

    def __init__(self, tally: Tally, lateness_s: float) -> None:
        self.tally, self._lateness_s = tally, lateness_s
        self.pending: dict[float, Reported] = {}
        self.late: list[tuple[float, Reported]] = []
        self.newest, self.waited, self.frames = -math.inf, 0.0, 0
        self.rate, self.step = Fraction(0), math.inf
        self._phase = 0.0
        self._strays: deque[tuple[float, Reported]] = deque(maxlen=_MOST_STRAYS)
        self._seen: list[int] = []
        self._taken = -math.inf

    @property
    def set_back(self) -> bool:
        """Whether the stream goes on, but at a much earlier time."""
        return len(self._strays) >= _WITNESSES

    def add(self, frames: list[Reported], cursor: float) -> None:
        """Take frames in. All times before `cursor` have been taken."""
        layout = None
        for frame in frames:
            if frame.layout is not layout:
                layout = frame.layout
                self._adopt_rate(frame)
            stamp = time_of(frame.content, layout.configuration.time_base)
            time = self._time(round(stamp / self.step - self._phase))
            if (
                self.newest - MEMORY_S < time <= self.newest + self._reach
                and time > cursor - MEMORY_S
            ):
                self._forget_strays()
                self._place(time, frame, cursor)
            else:
                self._suspect(time, frame, cursor)

    def complete_until(self, cursor: float) -> float:
        """The first time for which a frame may yet come."""
        if not self.pending and self.newest < cursor:
            return cursor
        earliest = max(cursor, self.newest - self._reach)
        if self._taken == -math.inf and self.pending:
            earliest = max(earliest, min(self.pending))
        slot = math.ceil(earliest / self.step - 1e-3)
        while self._time(slot) in self.pending:
            slot += 1
        return self._time(slot)

    def take(self, horizon: float) -> list[tuple[float, Reported]]:
        """The frames before `horizon`, in order."""
        times = sorted(time for time in self.pending if time < horizon)
        if times:
            before = self._taken if self._taken > -math.inf else times[0] - self.step
            self.tally.add(
                Trouble.LOST, max(0, round((times[-1] - before) / self.step) - len(times))
            )
            self._taken = times[-1]
            self.frames += len(times)
        return [(time, self.pending.pop(time)) for time in times]

    def restart(self) -> None:
        """Forget the old clock, and believe the frames that were set aside."""
        strays = [frame for _, frame in self._strays]
        self.tally.add(Trouble.MISDATED, len(self.pending))
        self._strays.clear()
        self.pending.clear()
        self._seen = [-1] * len(self._seen)
        self.newest = self._taken = -math.inf
        self.add(strays, -math.inf)

    @property
    def _reach(self) -> float:
        return max(self._lateness_s, _WITNESSES * self.step)

    def _time(self, slot: int) -> float:
        return slot * self.rate.denominator / self.rate.numerator

    def _adopt_rate(self, frame: Reported) -> None:
        configuration = frame.layout.configuration
        if configuration.rate == self.rate:
            return
        self.rate, self.step = configuration.rate, float(1 / configuration.rate)
        self._seen = [-1] * min(math.ceil(MEMORY_S * self.rate) + 1, _MOST_REMEMBERED)
        # Stamps halfway between two slots would otherwise fall now in one, and now in the other.
        self._phase = math.remainder(time_of(frame.content, configuration.time_base) / self.step, 1)
        if abs(self._phase) > _OFF_GRID:
            shift = f"{-1e3 * self._phase * self.step:+.1f} ms"
            self.tally.note(f"moved the stamps by {shift}, to the standard's times for this rate")

    def _place(self, time: float, frame: Reported, cursor: float) -> None:
        slot = round(time / self.step)
        if self._seen[slot % len(self._seen)] == slot:
            self.tally.add(Trouble.REPEATED)
            return
        self._seen[slot % len(self._seen)] = slot
        if time > cursor - _CATCHING_UP_S:
            self.waited = 0.0
        if time < cursor:
            self.late.append((time, frame))
            if time < self._taken:
                self.tally.counts[Trouble.LOST] -= self.tally.counts[Trouble.LOST] > 0
            self._taken = max(self._taken, time)
        else:
            self.pending[time] = frame
            if time < self.newest:
                self.tally.add(Trouble.REORDERED)
        self.newest = max(self.newest, time)

    def _suspect(self, time: float, frame: Reported, cursor: float) -> None:
        """One wild stamp, if believed, would make every later frame late."""
        if self._strays and abs(time - self._strays[-1][0]) > self._reach:
            self._forget_strays()
        self.tally.add(Trouble.MISDATED, len(self._strays) == _MOST_STRAYS)
        self._strays.append((time, frame))
        if self.set_back and time > max(self.newest, cursor - MEMORY_S):
            while self._strays:
                self._place(*self._strays.popleft(), cursor)

    def _forget_strays(self) -> None:
        if self._strays:
            self.tally.add(Trouble.MISDATED, len(self._strays))
            self._strays.clear()
