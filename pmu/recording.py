"""Evenly sampled measurements."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._display import ShownAsTable
from .angles import ANGLE_KINDS, subtract_angle
from .arrays import Floats
from .channel import Channel, matches
from .errors import InputError
from .wording import listed

# Of the Nyquist frequency. Resampling has no anti-alias filter, so the band above is its own.
_RESAMPLED_BAND = 0.8


@dataclass(frozen=True, init=False, eq=False)
class Recording(ShownAsTable):
    """Measurements on an even time grid.

    Args:
        values: Samples x channels, or one channel's samples. They are kept read-only. NaN marks a
            gap: methods refuse a recording that has one, and `analyse` works between them.
        rate: Samples per second.
        names: For each channel, a `Channel` or a header such as "G1.P [MW]". By default ch1, ch2...
        start: The time of the first sample, in seconds.
        clock: The clock time of second zero.
        notes: What reading and cleaning changed.
        point_on_wave: Marks instantaneous voltages and currents, which methods refuse too.
        measured_at: The times of the measurements, in seconds, if `values` was resampled from them.
        common_angle: For each sample, the angle in radians that was subtracted from every VA and
            IA channel. None where they are as they were given.

    Raises:
        InputError: The values are no table of real numbers, the rate is not positive, or the names
            repeat or do not match the columns.

    Example:
        >>> recording = gm.Recording(np.ones((301, 2)), rate=30, names=["G1.P [MW]", "B7.V [pu]"])
        >>> recording.select("G*").between(2, 4).values.shape
        (61, 1)
    """

    values: Floats
    rate: float
    channels: tuple[Channel, ...]
    start: float
    clock: datetime | None
    notes: tuple[str, ...]
    point_on_wave: bool
    measured_at: Floats | None
    common_angle: Floats | None

    def __init__(
        self,
        values: ArrayLike,
        rate: float,
        names: Sequence[str | Channel] | None = None,
        *,
        start: float = 0.0,
        clock: datetime | None = None,
        notes: Sequence[str] = (),
        point_on_wave: bool = False,
        measured_at: ArrayLike | None = None,
        common_angle: ArrayLike | None = None,
    ) -> None:
        samples = _as_samples(values)
        if not (math.isfinite(rate) and rate > 0):
            raise InputError(f"the rate must be a positive number of samples/s, not {rate}")
        common = None if common_angle is None else np.asarray(common_angle, dtype=float)
        if common is not None and common.shape != (len(samples),):
            raise InputError(f"common_angle must hold one angle for each of {len(samples)} samples")
        fields = {
            "values": samples,
            "rate": float(rate),
            "channels": _as_channels(names, samples.shape[1]),
            "start": float(start),
            "clock": clock,
            "notes": tuple(notes),
            "point_on_wave": point_on_wave,
            "measured_at": None if measured_at is None else np.asarray(measured_at, dtype=float),
            "common_angle": common,
        }
        for name, value in fields.items():
            object.__setattr__(self, name, value)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(channel.name for channel in self.channels)

    @property
    def times(self) -> Floats:
        return self.start + np.arange(len(self.values)) / self.rate

    @property
    def end(self) -> float:
        """The time of the last sample."""
        return self.start + (len(self.values) - 1) / self.rate

    def bandwidth(self, start: float | None = None, end: float | None = None) -> float:
        """The highest frequency, in Hz, that the measurements carry from `start` to `end` seconds.

        It is half the rate, unless the samples were resampled. Then it is what the file's own
        steps carry for at least half of that time. A solver's steps are short only while
        something moves, so to judge a mode, ask for the time in which it rings.

        >>> Recording(np.zeros(300), 30, measured_at=np.arange(40) / 4).bandwidth()
        2.0
        """
        if self.measured_at is None:
            return self.rate / 2
        low, high = self.start if start is None else start, self.end if end is None else end
        steps = np.diff(self.measured_at)
        spent = np.diff(self.measured_at.clip(low, max(high, low + 1 / self.rate)))
        ceiling = _RESAMPLED_BAND * self.rate / 2
        if not spent.any():
            return ceiling
        usual = float(np.quantile(steps, 0.5, weights=spent, method="inverted_cdf"))
        return min(0.5 / usual, ceiling)

    def replace(self, **changes: Any) -> "Recording":
        """A copy with some of the constructor's arguments changed.

        The common angle belongs to the samples, so another number of them goes without it.
        """
        kept = dict(vars(self))
        kept["names"] = kept.pop("channels")
        if "values" in changes and len(_as_samples(changes["values"])) != len(self.values):
            kept["common_angle"] = None
        return Recording(**kept | changes)

    def with_absolute_angles(self) -> "Recording":
        """A copy with the common angle added back to every VA and IA channel.

        Modes show best in angles against their mean. A rotor's speed, and the flow of an
        oscillation's energy, need them against the clock, as a PMU measures them.

        >>> relative = Recording([0.0, 0.1], 30, ["B1.VA [rad]"], common_angle=[1.0, 2.0])
        >>> relative.with_absolute_angles().values.ravel().tolist()
        [1.0, 2.1]
        """
        if self.common_angle is None:
            return self
        series = self.values.T.copy()
        subtract_angle(series, self.channels, -self.common_angle)
        return self.replace(values=series.T, common_angle=None)

    def between(self, start: float | None = None, end: float | None = None) -> "Recording":
        """The samples from `start` to `end` seconds, both included."""
        low = self.start if start is None else start
        high = self.end if end is None else end
        if not (math.isfinite(low) and math.isfinite(high)):
            raise InputError(f"the window {low} to {high} s must be given as finite numbers")
        slack = 1e-3  # of a sample: times are written with few digits
        first = max(0, math.ceil((low - self.start) * self.rate - slack))
        last = min(len(self.values) - 1, math.floor((high - self.start) * self.rate + slack))
        if last < first:
            raise InputError(
                f"the window {low:g} to {high:g} s holds no samples; "
                f"choose one inside {self.start:g} to {self.end:g} s"
            )
        rows = slice(first, last + 1)
        return self.replace(
            values=self.values[rows],
            start=self.start + first / self.rate,
            common_angle=None if self.common_angle is None else self.common_angle[rows],
        )

    def select(self, *patterns: str) -> "Recording":
        """The channels whose name equals or matches any of the glob patterns, in any case."""
        names = self.names
        for pattern in patterns:
            if not any(matches(name, pattern) for name in names):
                raise InputError(f"no channel matches {pattern!r}; choose from {listed(names, 12)}")
        return self.take([i for i, n in enumerate(names) if any(matches(n, p) for p in patterns)])

    def take(self, columns: Sequence[int]) -> "Recording":
        """The channels at these positions. The common angle stays while any angle does."""
        channels = [self.channels[i] for i in columns]
        has_angle = any(channel.kind in ANGLE_KINDS for channel in channels)
        return self.replace(
            values=self.values[:, list(columns)],
            names=channels,
            common_angle=self.common_angle if has_angle else None,
        )

    def require_phasors(self) -> None:
        """Refuse point-on-wave data."""
        if self.point_on_wave:
            raise InputError(
                f"the recording holds point-on-wave samples ({self.rate:g} a second), not phasors, "
                "so its oscillation is the mains frequency; export phasor or RMS values instead"
            )

    def require_complete(self) -> None:
        """Refuse what no method can take: a gap, an infinite value, or point-on-wave data."""
        self.require_phasors()
        if math.isfinite(self.values.sum()):
            return
        for row, column in np.argwhere(~np.isfinite(self.values))[:1]:
            raise InputError(
                f"{self.names[column]} has a missing or non-finite value at "
                f"{self.start + row / self.rate:g} s; choose a window or channels without it"
            )


def _as_samples(values: ArrayLike) -> Floats:
    if np.iscomplexobj(values):
        raise InputError("values are complex; give each phasor as a magnitude and an angle")
    try:
        samples = np.asarray(values, dtype=float).view()
    except (TypeError, ValueError) as error:
        raise InputError(f"values must be a table of numbers: {error}") from None
    if samples.ndim == 1:
        samples = samples[:, None]
    if samples.ndim != 2 or samples.size == 0:
        raise InputError(f"values must be samples x channels, but their shape is {samples.shape}")
    samples.flags.writeable = False
    return samples


def _as_channels(names: Sequence[str | Channel] | None, count: int) -> tuple[Channel, ...]:
    if names is None:
        names = [f"ch{number}" for number in range(1, count + 1)]
    if len(names) != count:
        raise InputError(
            f"{len(names)} names were given for {count} channels; values are samples x channels"
        )
    channels = tuple(n if isinstance(n, Channel) else Channel.from_header(str(n)) for n in names)
    [(name, uses)] = Counter(channel.name for channel in channels).most_common(1)
    if uses > 1:
        raise InputError(f"the channel name {name!r} is used {uses} times; make the names differ")
    return channels
