"""A recording as a stream: its configuration, and its data frames."""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from fractions import Fraction

import numpy as np

from ..angles import ANGLE_KINDS, radians_per_unit
from ..arrays import Floats
from ..channel import Channel
from ..cleaning.resampling import resample
from ..errors import InputError
from ..recording import Recording
from ..units import common_unit
from .configuration import PHUNIT, AnalogInput, Phasor, Pmu, StreamConfiguration
from .frames import MAX_FRAME, FrameType, pack
from .layout import FrameLayout

DAY_S = 86_400  # stamps in the first day of 1970 are a recording's own seconds, and no clock
_UNDATED = datetime(2000, 1, 1, tzinfo=UTC).timestamp()  # for other times that lack a date
_LAST_SECOND = 2**32 - 1
_FASTEST_RATE = 32_767
_SAME_RATE = 1e-5  # relative: a rate that was read from rounded times
_ABSENT = 0x8000  # STAT
_MAINS_HZ = 40, 70
_FULL_SCALE = 32_000  # counts for a phasor's largest magnitude
_BATCH = 2**16  # values that are encoded at a time

_Source = tuple[int, float]  # a column of the recording, and the factor to the stream's unit
_NOTHING: _Source = (0, math.nan)


@dataclass(frozen=True, eq=False)
class Programme:
    """What a server plays: one PMU for each site.

    A magnitude with its angle is a phasor, and a mains frequency is FREQ. Every other channel is a
    floating-point analog, since CFG-2 cannot give the scale of an integer one.
    """

    recording: Recording
    layout: FrameLayout
    sources: tuple[_Source, ...]  # for each column of the layout
    first_slot: int  # frames since 1970

    @classmethod
    def of(cls, recording: Recording, integers: bool = False, polar: bool = True) -> "Programme":
        recording, rate = _at_a_whole_rate(recording.with_absolute_angles())
        sites: dict[str, list[int]] = defaultdict(list)
        for column, channel in enumerate(recording.channels):
            sites[channel.site or "PMU"].append(column)
        pmus, sources = [], []
        for number, (site, columns) in enumerate(sites.items(), 1):
            blank = Pmu(site, number, polar=polar, float_phasors=not integers)
            pmu, own = _filled(replace(blank, float_frequency=not integers), recording, columns)
            pmus.append(pmu)
            sources += own
        configuration = StreamConfiguration(tuple(pmus), rate)
        if configuration.frame_size > MAX_FRAME:
            raise InputError(
                f"{len(recording.channels)} channels are more than one stream can carry; "
                "serve them as several streams, each with its own --channels and --port"
            )
        first_slot = round(_first_stamp(recording) * rate)
        return cls(recording, FrameLayout(configuration), tuple(sources), first_slot)

    @property
    def seconds(self) -> float:
        return len(self.recording.values) / self.recording.rate

    def frames(self, id_code: int, first: int = 0) -> Iterator[bytes]:
        """A data frame for each sample, from the `first` on."""
        rate, base = self.layout.configuration.rate, self.layout.configuration.time_base
        batch = 1 + _BATCH // len(self.sources)
        for start in range(first, len(self.recording.values), batch):
            bodies = self.layout.encode(self.rows(slice(start, start + batch)))
            for slot, body in enumerate(bodies, self.first_slot + start):
                second, rest = divmod(slot * rate.denominator, rate.numerator)
                fraction = round(rest * base / rate.numerator)
                yield pack(FrameType.DATA, id_code, body, second, fraction)

    def rows(self, samples: slice) -> Floats:
        """These samples in the layout's columns, with angles wrapped as a PMU sends them."""
        columns, factors = map(np.array, zip(*self.sources, strict=True))
        rows: Floats = self.recording.values[samples][:, columns] * factors
        channels = self.recording.channels
        turns = np.array([_turn(channels[c]) * f for c, f in self.sources])
        angles = np.flatnonzero(np.isfinite(turns))
        rows[:, angles] -= turns[angles] * np.round(rows[:, angles] / turns[angles])
        statuses = self.layout.statuses
        present = np.logical_or.reduceat(np.isfinite(rows), np.r_[0, statuses[:-1] + 1], axis=1)
        rows[:, statuses] = np.where(present, 0, _ABSENT)
        return rows


def _turn(channel: Channel) -> float:
    return math.tau / radians_per_unit(channel) if channel.kind in ANGLE_KINDS else math.nan


def _at_a_whole_rate(recording: Recording) -> tuple[Recording, Fraction]:
    """A stream has a whole number of frames in a second, or of seconds to a frame."""
    given = recording.rate
    rate = Fraction(round(given)) if given >= 1 else Fraction(1, round(1 / given))
    if max(rate.numerator, rate.denominator) > _FASTEST_RATE:
        raise InputError(f"a stream cannot carry {given:g} samples/s; resample the recording")
    if math.isclose(given, rate, rel_tol=_SAME_RATE):
        return recording.replace(rate=float(rate)), rate
    values = resample(recording.times, recording.values.T, float(rate)).T
    note = f"resampled from {given:g} to {float(rate):g} samples/s, a rate that a stream can have"
    return recording.replace(values=values, rate=float(rate), notes=[*recording.notes, note]), rate


def _first_stamp(recording: Recording) -> float:
    """Seconds since 1970. They are the same in every replay, so that several can be aligned."""
    clock, stamp = recording.clock, recording.start
    if clock is not None:
        stamp += clock.replace(tzinfo=clock.tzinfo or UTC).timestamp()
    if stamp < (0 if clock is None else DAY_S):
        stamp = _UNDATED + stamp % DAY_S
    return stamp if stamp + recording.end - recording.start < _LAST_SECOND else _UNDATED


def _filled(pmu: Pmu, recording: Recording, columns: list[int]) -> tuple[Pmu, list[_Source]]:
    """A site's PMU, and the source of each of its columns."""
    channels, values = recording.channels, recording.values
    rest, phasors, sources = list(columns), [], []

    def only(kind: str) -> int | None:
        found = [column for column in columns if channels[column].kind == kind]
        return found[0] if len(found) == 1 else None

    for kind in "VI":
        size, angle = only(kind), only(f"{kind}A")
        if size is None or angle is None or np.fmin.reduce(values[:, size]) < 0:
            continue
        if not np.array_equal(np.isnan(values[:, size]), np.isnan(values[:, angle])):
            continue  # a phasor is missing as a whole, which would lose the other half
        factor, unit = common_unit(channels[size])
        factor, name = (
            (1e3 * factor, kind) if unit in ("kV", "kA") else (factor, f"{kind} [{unit or '-'}]")
        )
        largest = float(np.nan_to_num(np.fmax.reduce(values[:, size]))) * factor
        scale = 1.0 if pmu.float_phasors else PHUNIT * (1 + largest / _FULL_SCALE // PHUNIT)
        phasors.append(Phasor(name, kind == "I", scale))
        sources += [(size, factor), (angle, radians_per_unit(channels[angle]))]
        rest = [column for column in rest if column not in (size, angle)]

    frequency = _NOTHING
    if (column := only("F")) is not None and channels[column].name == f"{pmu.station}.F":
        level = np.fmax.reduce(values[:, column])
        if channels[column].unit == "Hz" and _MAINS_HZ[0] < level < _MAINS_HZ[1]:
            frequency, pmu = (column, 1.0), replace(pmu, nominal_hz=50 if level < 55 else 60)
            rest.remove(column)
    # "P [MW]" fits the 16 letters of a CFG-2 name, where "NORTH SUBSTATION.P [MW]" does not.
    analogs = [
        AnalogInput(
            c.header.removeprefix(f"{c.site}.") if c.name == f"{c.site}.{c.kind}" else c.header
        )
        for c in (channels[column] for column in rest)
    ]
    sources += [frequency, _NOTHING, *((column, 1.0) for column in rest), _NOTHING]
    return replace(pmu, phasors=tuple(phasors), analogs=tuple(analogs)), sources
