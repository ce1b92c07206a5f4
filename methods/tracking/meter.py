"""A mode meter: ambient modes over a moving window, each keeping its identity."""

import math
from collections.abc import Iterator
from dataclasses import asdict, dataclass, field
from itertools import groupby
from typing import Any

import numpy as np

from ..._display import ShownAsTable
from ...pmu import InputError, Recording
from ...pmu.arrays import Complexes, Floats
from ..method import Method
from ..modes import Modes
from .moving_window import MovingWindow

_USUAL_WINDOW_S, _SHORTEST_WINDOW_S = 180.0, 20.0
_MOST_WINDOWS = 1_000_000
_LINE_DAMPING = 0.005
_VAGUE_DAMPING = 0.02  # an estimate with a larger standard error raises no flag
_FREQUENCY_GATE = 0.1  # of the frequency: how far a mode may move between sightings


@dataclass(frozen=True, slots=True)
class Reading:
    """One mode in one window. `mode` is its number, the same in every window."""

    mode: int
    frequency_hz: float
    frequency_std: float | None  # None from a method that gives no standard errors
    damping_ratio: float
    damping_std: float | None
    energy: float
    strongest: str  # the channel that the mode fills most
    low_damping: bool
    possibly_forced: bool


@dataclass(frozen=True, slots=True)
class TrackWindow:
    """The modes of the window that ends at `end_s`, strongest first."""

    end_s: float
    modes: tuple[Reading, ...]
    note: str | None = None


@dataclass(frozen=True)
class Alarm:
    """A run of windows, named by their ends, in which a mode raised one flag."""

    mode: int
    kind: str  # "low_damping" or "possibly_forced"
    frequency_hz: float
    lowest_damping_ratio: float
    first_s: float
    last_s: float


@dataclass(frozen=True)
class Tracking(ShownAsTable):
    """What the mode meter read."""

    window_s: float
    step_s: float
    damping_limit: float
    windows: tuple[TrackWindow, ...]
    notes: tuple[str, ...] = ()

    @property
    def modes(self) -> dict[int, dict[float, Reading]]:
        """Each mode's readings, by the end of their window."""
        modes: dict[int, dict[float, Reading]] = {}
        for window in self.windows:
            for reading in window.modes:
                modes.setdefault(reading.mode, {})[window.end_s] = reading
        return modes

    @property
    def alarms(self) -> list[Alarm]:
        alarms = []
        for mode, readings in self.modes.items():
            for kind in ("low_damping", "possibly_forced"):
                for raised, ends in groupby(readings, key=lambda end: getattr(readings[end], kind)):
                    if raised:
                        alarms.append(_alarm(mode, kind, {end: readings[end] for end in ends}))
        return sorted(alarms, key=lambda alarm: alarm.first_s)

    def to_dict(self) -> dict[str, Any]:
        return asdict(self) | {"alarms": [asdict(alarm) for alarm in self.alarms]}


def _alarm(mode: int, kind: str, run: dict[float, Reading]) -> Alarm:
    lowest = min(run.values(), key=lambda reading: reading.damping_ratio)
    return Alarm(mode, kind, lowest.frequency_hz, lowest.damping_ratio, min(run), max(run))


def track(
    recording: Recording,
    window_s: float | None = None,
    step_s: float = 10.0,
    damping_limit: float = 0.03,
    method: Method | None = None,
) -> Tracking:
    """Follow the modes of ambient data. The window is 180 s, or half of a shorter record.

    A mode's flag rises when its damping ratio falls under `damping_limit`, and stays up until the
    damping is a standard error above it. A mode is possibly forced where the window cannot tell it
    from a steady sinusoid. Another `method` than the built-in ESI analyses each window afresh.
    """
    duration = len(recording.values) / recording.rate
    if window_s is None:
        window_s = min(_USUAL_WINDOW_S, max(duration // 2, _SHORTEST_WINDOW_S))
    _check(recording, window_s, step_s, damping_limit)
    windows = tuple(_windows(recording, window_s, step_s, damping_limit, method))
    return Tracking(window_s, step_s, damping_limit, windows, recording.notes)


def _check(recording: Recording, window_s: float, step_s: float, limit: float) -> None:
    count, rate = len(recording.values), recording.rate
    if not _SHORTEST_WINDOW_S <= window_s < math.inf:
        raise InputError(f"the window must be at least {_SHORTEST_WINDOW_S:g} s, not {window_s:g}")
    if round(window_s * rate) > count:
        raise InputError(
            f"the record's {count / rate:.4g} s do not fill a window of {window_s:g} s; give a "
            f"longer record or a shorter window (at least {_SHORTEST_WINDOW_S:g} s), "
            "or use `identify` for a ringdown"
        )
    shortest = max(1, count / _MOST_WINDOWS) / rate
    if not shortest <= step_s < math.inf:
        raise InputError(f"the step must be at least {shortest:.3g} s, not {step_s:g}")
    if not 0 <= limit < 1:
        raise InputError(f"the damping limit must be from 0 to 100 %, not {100 * limit:g} %")


def _windows(
    recording: Recording, window_s: float, step_s: float, limit: float, method: Method | None
) -> Iterator[TrackWindow]:
    length, rate = round(window_s * recording.rate), recording.rate
    window, identities = None, _Identities()
    latest: dict[int, Reading] = {}
    for number in range(int((len(recording.values) - length) / (step_s * rate) + 1e-9) + 1):
        stop = length + round(number * step_s * rate)
        end = round(recording.start + stop / rate, 6)
        try:
            if window is None or method or not window.advance(stop):
                window = MovingWindow.over(recording, stop - length, stop)
            modes = window.modes_by(method) if method else window.modes()
        except InputError as error:
            window = None
            yield TrackWindow(end, (), str(error))
            continue
        numbers = identities.assign(modes.frequency_hz, modes.shapes / window.spread[:, None])
        readings = tuple(
            _reading(modes, index, mode, window, limit, latest.get(mode))
            for index, mode in enumerate(numbers)
        )
        latest |= {reading.mode: reading for reading in readings}
        yield TrackWindow(end, readings, _note(window, window_s))


def _reading(
    modes: Modes, index: int, number: int, window: MovingWindow, limit: float, last: Reading | None
) -> Reading:
    """A flag that was up in the mode's `last` reading needs clearer evidence to come down."""
    frequency_std, damping_std = (
        None if std is None else float(std[index])
        for std in (modes.frequency_std, modes.damping_std)
    )
    damping, std = float(modes.damping_ratio[index]), damping_std or 0.0
    if last and last.low_damping:
        low = damping < limit + std
    else:
        low = damping < limit and std < _VAGUE_DAMPING
    # A line is too narrow for the window to resolve: it neither decays nor grows within it.
    change = abs(float(modes.eigenvalues[index].real)) * window.seconds
    line = abs(damping) < _LINE_DAMPING and change < (3 if last and last.possibly_forced else 1)
    strongest = np.argmax(np.abs(modes.shapes[:, index]) / window.spread)
    return Reading(
        mode=number,
        frequency_hz=float(modes.frequency_hz[index]),
        frequency_std=frequency_std,
        damping_ratio=damping,
        damping_std=damping_std,
        energy=float(modes.energies[index]),
        strongest=modes.recording.channels[strongest].name,
        low_damping=low,
        possibly_forced=line,
    )


def _note(window: MovingWindow, window_s: float) -> str | None:
    used, channels, notes = len(window.columns), len(window.recording.channels), []
    if used < channels or window.seconds < window_s - 1:
        notes.append(f"gaps leave {window.seconds:.0f} s, in {used} of {channels} channels")
    if window.disturbed:
        notes.append("holds an event: trust `identify` more")
    return "; ".join(notes) or None


@dataclass
class _Identities:
    """The frequency and the unit shape with which each mode was last seen."""

    frequencies: list[float] = field(default_factory=list)
    shapes: list[Complexes] = field(default_factory=list)

    def assign(self, frequencies: Floats, shapes: Complexes) -> list[int]:
        """Number the modes from 1, pairing them one to one with those seen before."""
        from scipy.optimize import linear_sum_assignment  # slow to import

        shapes = shapes / np.linalg.norm(shapes, axis=0)
        known = np.reshape(self.shapes, (len(self.shapes), len(shapes)))
        unlike = 1 - np.abs(known.conj() @ shapes) ** 2
        moved = np.abs(np.array(self.frequencies)[:, None] / frequencies - 1) / _FREQUENCY_GATE
        cost = np.minimum(moved**2 + unlike, 1.0)
        pairs = {j: i for i, j in zip(*linear_sum_assignment(cost), strict=True) if cost[i, j] < 1}
        for j, (frequency, shape) in enumerate(zip(frequencies, shapes.T, strict=True)):
            i = pairs.setdefault(j, len(self.shapes))
            self.frequencies[i : i + 1], self.shapes[i : i + 1] = [frequency], [shape]
        return [int(pairs[j]) + 1 for j in range(len(frequencies))]
