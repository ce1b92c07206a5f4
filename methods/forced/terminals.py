"""From a recording's channels to the voltage, angle and power at each site."""

from dataclasses import dataclass, replace

import numpy as np

from ...pmu import Channel, Recording
from ...pmu.angles import radians_per_unit
from ...pmu.arrays import Floats
from ...pmu.cleaning.phasors import derived_power, unwrap_angles
from ...pmu.units import common_unit
from ...pmu.wording import listed
from .sampling import Trace, bridged, detrended, usable_channels

V, ANGLE, P, Q = range(4)  # the order of a site's signals
_BASE_MVA = 100.0  # of per-unit power, where other power is in MW
_SAME_LEVEL, _SAME_MOTION = 0.03, 0.9  # of two channels of one power: difference and correlation
_REFERENCED = 0.1  # of a typical angle's motion: a mean angle that moves less was subtracted
_STAND_INS = {"F": "frequency", "speed": "rotor speed"}

Signals = dict[str, tuple[Channel, Floats]]  # one site's, by kind


@dataclass(frozen=True, eq=False)
class Terminals:
    """`signals` holds ln V, the angle in radians, P and Q of each of `sites` in turn.

    `true_angles` is false where a frequency, a speed or a relative angle had to stand in. `unit` is
    that of P. `lacking` says, for each other site, what it would need.
    """

    sites: tuple[str, ...]
    signals: Trace
    true_angles: bool
    unit: str
    lacking: dict[str, str]
    notes: tuple[str, ...]

    @property
    def missing(self) -> str:
        """What a record without any such site needs."""
        nearest = sorted(self.lacking.items(), key=lambda item: len(item[1]))[:1]
        example = "".join(f" ({site} lacks {what})" for site, what in nearest)
        return (
            "to locate it, a site needs voltage and current phasors, or P, Q and V with an angle, "
            f"a frequency or a speed{example}"
        )


def terminals_of(recording: Recording) -> Terminals:
    """Every site that has all four signals."""
    notes: list[str] = []
    sites = _by_site(recording, notes)
    _lend_voltages(sites, notes)
    relative = _are_relative([site["VA"] for site in sites.values() if "VA" in site])
    choices = (*_STAND_INS, "VA") if relative else ("VA", *_STAND_INS)
    angles, lacking = {}, {}
    for name, site in sites.items():
        angle = next((kind for kind in choices if kind in site), None)
        absent = [kind for kind in "PQV" if kind not in site] + ["an angle"] * (angle is None)
        if angle and not absent:
            angles[name] = angle
        elif site:
            lacking[name] = ", ".join(absent)

    units = {common_unit(sites[name][kind][0])[1] for name in angles for kind in "PQ"}
    base = _BASE_MVA if "pu" in units and units & {"MW", "Mvar"} else None
    unit = "MW" if units & {"MW", "Mvar"} else "pu" if units == {"pu"} else ""
    nominal = _nominal_hz(sites)
    columns = []
    for name, angle in angles.items():
        site = sites[name]
        level = site["V"][1]
        # A deviation from the operating point is taken to be in per unit.
        columns.append(
            np.log(level) if np.nanmin(level) > 0 else level / max(float(np.nanmean(level)), 1.0)
        )
        columns.append(_radians(*site[angle], recording.rate, nominal))
        columns += [site[kind][1] * common_unit(site[kind][0], base)[0] for kind in "PQ"]
    signals = bridged(np.array(columns or [recording.times]).T, recording.rate, recording.start)

    if base:
        notes.append(f"per-unit power is taken to be on the base of {base:g} MVA")
    for kind, words in _STAND_INS.items():
        if named := [name for name, angle in angles.items() if angle == kind]:
            notes.append(f"{words} stands in for the voltage angle at {listed(named)}")
    if relative and "VA" in angles.values():
        notes.append(
            "the angles are against a reference that swings too, which falsifies energy flows; "
            "give them as the PMUs measured them, or add a frequency"
        )
    if angles and all(
        np.nanmean(sites[name]["P"][1]) < -np.nanstd(sites[name]["P"][1]) for name in angles
    ):
        notes.append("P is negative at every site: P and Q must count what flows out of a site")
    if partial := [name for name in lacking if angles and "P" in sites[name]]:
        notes.append(
            f"cannot be named as a source, for lack of Q, V or an angle: {listed(partial)}"
        )
    true_angles = not relative and set(angles.values()) == {"VA"}
    return Terminals(tuple(angles), signals, true_angles, unit, lacking, tuple(notes))


def _by_site(recording: Recording, notes: list[str]) -> dict[str, Signals]:
    """The channels that move and are mostly measured, with any power that phasors give."""
    series = recording.with_absolute_angles().values.T.copy()
    unwrap_angles(series, recording.channels)
    channels = dict(zip(recording.channels, series, strict=True))
    channels |= derived_power(series, recording.channels, notes)
    sites: dict[str, Signals] = {}
    for channel, values in channels.items():
        site = sites.setdefault(channel.site, {})
        is_reference = channel.kind == "VA" and not values.any()
        if channel.kind and (is_reference or usable_channels(values[:, None])[0]):
            site.setdefault(channel.kind, (channel, values))
    return sites


def _lend_voltages(sites: dict[str, Signals], notes: list[str]) -> None:
    """Give a site without V that of its station, or of the bus that measures the same power."""
    buses = [name for name, site in sites.items() if "V" in site]
    twins = []
    for name in [name for name, site in sites.items() if "P" in site and "V" not in site]:
        station, power = name.partition(":")[0], sites[name]["P"][1]
        near = [b for b in buses if name.startswith(f"{b} ") or b.partition(":")[0] == station]
        likeness = {b: _likeness(power, sites[b]["P"][1]) for b in buses if "P" in sites[b]}
        twin = max(likeness, key=likeness.__getitem__, default="")
        if likeness.get(twin, 0) > _SAME_MOTION:
            buses.remove(twin)
            sites[name] = sites.pop(twin) | sites[name]
            twins.append(f"{name} at {twin}")
        elif len(near or buses) == 1:
            bus = sites[(near or buses)[0]]
            sites[name] = {kind: bus[kind] for kind in ("V", "VA", "F") if kind in bus} | sites[
                name
            ]
    if twins:
        notes.append(f"took as one site, since they give the same power: {listed(twins)}")


def _likeness(first: Floats, second: Floats) -> float:
    """The correlation of two channels of the same level, and 0 for any others."""
    both = np.isfinite(first + second)
    if both.sum() < 3:
        return 0.0
    first, second = first[both], second[both]
    if abs(first.mean() - second.mean()) > _SAME_LEVEL * abs(first.mean()):
        return 0.0
    return float(np.corrcoef(first, second)[0, 1])


def _are_relative(angles: list[tuple[Channel, Floats]]) -> bool:
    """Whether one of the angles, or their mean, has been subtracted from all."""
    if len(angles) < 2:
        return False
    radians = np.array([values * radians_per_unit(channel) for channel, values in angles]).T
    motion = detrended(bridged(radians, 1.0, 0.0).values)
    sizes = motion.std(axis=0)
    return bool(sizes.min() == 0 or motion.mean(axis=1).std() < _REFERENCED * np.median(sizes))


def _nominal_hz(sites: dict[str, Signals]) -> float:
    levels = [np.nanmean(site["F"][1]) for site in sites.values() if "F" in site]
    return 50.0 if any(abs(level - 50) < 2 for level in levels) else 60.0


def _radians(channel: Channel, values: Floats, rate: float, nominal_hz: float) -> Floats:
    """An angle, or the integral of a frequency or a speed, whole or as a deviation."""
    if channel.kind == "VA":
        return values * radians_per_unit(channel)
    factor, unit = common_unit(channel if channel.unit else replace(channel, unit="pu"))
    hertz = bridged(values[:, None], rate, 0.0).values[:, 0] * factor
    level = hertz.mean()
    if level > 0.9:  # the synchronous speed, in whichever unit and with however many poles
        hertz *= nominal_hz / level
    elif unit != "Hz" and (channel.unit or channel.kind == "speed"):
        hertz *= nominal_hz
    steps = 2 * np.pi * (hertz - hertz.mean()) / rate
    return np.where(np.isfinite(values), np.cumsum(steps) - steps / 2, np.nan)
