"""A mode meter: samples go in as they come, and each window comes out as it ends."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...pmu import Channel, InputError, Recording
from ...pmu.arrays import Floats
from ...pmu.live.intake import Intake
from ..method import Method
from ..numerics.threads import one_thread
from .estimator import WindowEstimator
from .history import ModeHistory
from .moving_window import TOO_LITTLE
from .results import Alarm, Reading, Tracking, TrackWindow

__all__ = ["Alarm", "ModeMeter", "Reading", "TrackWindow", "Tracking", "track"]

_USUAL_WINDOW_S, _SHORTEST_WINDOW_S = 180.0, 20.0
_MOST_WINDOWS = 1_000_000  # of a recording
_MOST_EMPTY = 10_000  # windows that are listed for one gap
_PIECE_S = 20.0  # of samples that are cleaned and moved into the window at a time


class ModeMeter:
    """Follows the modes of samples that are pushed from any source, in constant memory.

    Args:
        names: For each channel, a `Channel` or a header such as "G1.VA [deg]".
        rate: Samples per second.
        window_s: The seconds behind each estimate, at least 20.
        step_s: The seconds between estimates.
        damping_limit: The damping ratio under which a mode is flagged.
        method: Analyses each window afresh. By default ESI, which is updated from step to step.
        start: The time of the first sample, in seconds. By default the first time that is pushed.
        clean: Clean the samples as `read` cleans a file: unwrap and reference angles, derive power,
            fill short gaps and remove suspect samples. A window then ends a second later.
        keep_suspect: While cleaning, keep zeroed, stale and outlying samples.
        channels: While cleaning, keep only the channels that match these names or glob patterns.

    Raises:
        InputError: A setting is out of range, or the names repeat.

    Example:
        >>> meter = gm.ModeMeter(["Tie.P [MW]"], rate=10, window_s=60, step_s=30)
        >>> for second in np.random.default_rng(0).normal(size=(100, 10, 1)):
        ...     for window in meter.push(second):
        ...         print(window.end_s, window.modes)
        60.0 ()
        90.0 ()
    """

    def __init__(
        self,
        names: Sequence[str | Channel],
        rate: float,
        window_s: float = _USUAL_WINDOW_S,
        step_s: float = 10.0,
        damping_limit: float = 0.03,
        method: Method | None = None,
        *,
        start: float | None = None,
        clean: bool = True,
        keep_suspect: bool = False,
        channels: Sequence[str] = (),
    ) -> None:
        given = Recording(np.zeros((1, len(names))), rate, names).channels
        check_settings(window_s, step_s, damping_limit, rate)
        self._rate, self._step_s, self._window_s = rate, step_s, window_s
        self._length = max(1, round(window_s * rate))
        self._piece = math.ceil(_PIECE_S * rate)
        self._intake = Intake(given, rate, start, clean, keep_suspect, channels)
        self._estimator = WindowEstimator(method)
        self._history = ModeHistory(damping_limit)
        self._number = 0  # of the next window
        # The window's samples end at row `_top`, and slide back when the room is used up.
        self._rows, self._top = np.empty((0, 0)), 0
        self._seen = np.zeros(0, dtype=bool)  # the channels that have ever had a value

    @property
    def notes(self) -> tuple[str, ...]:
        """What cleaning has changed so far."""
        return (*self._intake.decisions(), *self._intake.summary())

    @one_thread()
    def push(self, samples: ArrayLike, times: ArrayLike | None = None) -> list[TrackWindow]:
        """Take in samples, and return the windows that they complete.

        Args:
            samples: Samples x channels, or one sample of each channel. NaN marks a gap.
            times: In seconds, of each row or of the first. By default the rows follow the latest.
                A time that is skipped is a gap. Rows of one time are merged. A row that comes
                after its time was analysed is dropped, and counted in `notes`.

        Raises:
            InputError: The samples or the times are no numbers of that shape.
        """
        slots, rows = self._intake.sorted(samples, times)
        windows: list[TrackWindow] = []
        while True:
            if len(slots):
                windows += self._skip_gap(int(slots[0]))
            cut = self._next_cut()
            count = np.searchsorted(slots, cut + self._intake.longest_wait)
            self._intake.put(slots[:count], rows[:count])
            slots, rows = slots[count:], rows[count:]
            if not (len(slots) or self._intake.is_ready(cut)):
                return windows
            windows += self._advance(cut, more=bool(len(slots)))

    @one_thread()
    def flush(self) -> list[TrackWindow]:
        """The windows that only wait for later samples, with which to clean their last ones.

        Call it when the source ends or falls silent. More samples may be pushed afterwards.
        """
        windows: list[TrackWindow] = []
        while self._stop(self._number) <= self._intake.filled:
            windows += self._advance(self._next_cut(), more=False)
        return windows

    def _stop(self, number: int) -> int:
        """The first sample after a window."""
        return self._length + round(number * self._step_s * self._rate)

    def _end_s(self, number: int) -> float:
        return round(self._intake.start + self._stop(number) / self._rate, 6)

    def _next_cut(self) -> int:
        return min(self._stop(self._number), self._intake.taken + self._piece)

    def _skip_gap(self, slot: int) -> list[TrackWindow]:
        """Pass at once over the windows before this sample that hold nothing at all."""
        if self._intake.taken - self._intake.filled < self._length:
            return []
        reach = slot - self._intake.longest_wait - self._length
        first, last = self._number, math.floor(reach / (self._step_s * self._rate)) - 1
        if last < first:
            return []
        self._number, self._intake.taken = last + 1, self._stop(last)
        listed = range(first, min(last + 1, first + _MOST_EMPTY))
        return [TrackWindow(self._end_s(number), (), TOO_LITTLE) for number in listed]

    def _advance(self, cut: int, more: bool) -> Iterator[TrackWindow]:
        if cut > self._intake.taken:
            self._append(self._intake.take(cut, more))
        if cut == self._stop(self._number):
            yield self._read(self._end_s(self._number))
            self._number += 1

    def _append(self, rows: Floats) -> None:
        if not self._rows.size:
            self._rows = np.empty((self._length + 2 * self._piece, rows.shape[1]))
            self._seen = np.full(rows.shape[1], not self._intake.cleans)
        if (excess := self._top - self._length) + len(rows) > 2 * self._piece:
            for first in range(
                0, self._length, excess
            ):  # in parts, so that nothing is copied twice
                stop = min(first + excess, self._length)
                self._rows[first:stop] = self._rows[first + excess : stop + excess]
            self._top = self._length
        self._rows[self._top : self._top + len(rows)] = rows
        self._top += len(rows)
        self._seen[~self._seen] = np.isfinite(rows[:, ~self._seen]).any(axis=0)

    def _read(self, end_s: float) -> TrackWindow:
        values = self._rows[self._top - self._length : self._top]
        window = Recording(values, self._rate, self._intake.channels, start=end_s - self._window_s)
        try:
            found = self._estimator.estimate(window, self._intake.taken)
        except InputError as error:
            return TrackWindow(end_s, (), str(error))
        notes, channels = list(found.notes), int(self._seen.sum())
        if found.channels < channels or found.seconds < self._window_s - 1:
            used = f"{found.seconds:.0f} s, in {found.channels} of {channels} channels"
            notes.insert(0, f"gaps leave {used}")
        return TrackWindow(end_s, self._history.readings(found), "; ".join(notes) or None)


def track(
    recording: Recording,
    window_s: float | None = None,
    step_s: float = 10.0,
    damping_limit: float = 0.03,
    method: Method | None = None,
) -> Tracking:
    """Follow the modes of ambient data through a recording.

    A mode's flag rises when its damping ratio falls under the limit, and stays up until the damping
    is a standard error above it. A steady sinusoid is flagged as possibly forced, and the modes
    are estimated without it.

    Args:
        recording: Minutes or hours of ambient data. It may have gaps.
        window_s: The seconds behind each estimate: 180, or half of a shorter record; at least 20.
        step_s: The seconds between estimates.
        damping_limit: A damping ratio.
        method: Analyses each window afresh. By default ESI, which is updated from step to step.

    Raises:
        InputError: A setting is out of range, or the record does not fill a window.

    Example:
        >>> t = np.arange(2400) / 10
        >>> hum = np.sin(2 * np.pi * 0.8 * t) + np.random.default_rng(0).normal(size=len(t))
        >>> [alarm] = gm.track(gm.Recording(hum, rate=10)).alarms
        >>> print(f"{alarm.kind} at {alarm.frequency_hz:.2f} Hz")
        possibly_forced at 0.80 Hz
    """
    count, rate = len(recording.values), recording.rate
    window_s = usual_window(count / rate) if window_s is None else window_s
    check_settings(window_s, step_s, damping_limit, rate / max(1, count / _MOST_WINDOWS))
    if round(window_s * rate) > count:
        raise InputError(
            f"the record's {count / rate:.4g} s do not fill a window of {window_s:g} s; give a "
            f"longer record or a shorter window (at least {_SHORTEST_WINDOW_S:g} s), "
            "or use `identify` for a ringdown"
        )
    settings = window_s, step_s, damping_limit
    meter = ModeMeter(
        recording.channels, rate, *settings, method, start=recording.start, clean=False
    )
    return Tracking(*settings, tuple(meter.push(recording.values)), recording.notes)


def usual_window(duration_s: float) -> float:
    """Seconds: 180, or half of a shorter record."""
    return max(min(duration_s, 2 * _USUAL_WINDOW_S) // 2, _SHORTEST_WINDOW_S)


def check_settings(window_s: float, step_s: float, limit: float, most_a_second: float) -> None:
    """Refuse settings that are out of range, or that ask for too many windows a second."""
    if not _SHORTEST_WINDOW_S <= window_s < math.inf:
        raise InputError(f"the window must be at least {_SHORTEST_WINDOW_S:g} s, not {window_s:g}")
    if not (shortest := 1 / most_a_second) <= step_s < math.inf:
        raise InputError(f"the step must be at least {shortest:.3g} s, not {step_s:g}")
    if not 0 <= limit < 1:
        raise InputError(f"the damping limit must be from 0 to 100 %, not {100 * limit:g} %")


def hand_over(old: ModeMeter, new: ModeMeter) -> None:
    """Let a meter of other channels go on with the old one's mode numbers and flags."""
    new._history = old._history


def decisions_of(meter: ModeMeter) -> list[str]:
    """Those of its notes that will not change."""
    return meter._intake.decisions()
