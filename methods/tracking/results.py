"""What the mode meter reads."""

from dataclasses import asdict, dataclass
from itertools import groupby
from typing import Any

from ..._display import ShownAsTable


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
    """What the mode meter read.

    Args:
        window_s: The seconds behind each estimate.
        step_s: The seconds between estimates.
        damping_limit: The damping ratio under which a mode is flagged.
        windows: In the order of their ends.
        notes: What reading and cleaning changed.

    Example:
        >>> noise = gm.Recording(np.random.default_rng(0).normal(size=(1000, 2)), rate=10)
        >>> found = gm.track(noise, window_s=60, step_s=20)
        >>> [window.end_s for window in found.windows], found.alarms
        ([60.0, 80.0, 100.0], [])
    """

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
