"""Angles unwrapped and referenced, and power derived from phasors."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

import numpy as np

from ..angles import ANGLE_KINDS, common_angle, radians_per_unit, subtract_angle
from ..arrays import Complexes, Floats
from ..channel import Channel
from ..units import common_unit
from ..wording import listed

_LINE_VOLTAGES_KV = np.array(
    [0.4, 0.48, 11, 13.8, 20, 33, 69, 110, 115, 132, 138, 161, 220, 230, 275, 345, 400, 500, 765]
)
_TURNS = {"deg": 360.0, "rad": math.tau}
_TURNING_S = 0.2  # long beside a PMU's filters, and short beside a swing
_VOLTAGE_BAND = 0.15  # of the nominal voltage: wider than any grid is run
_FORMULAS = {"line to line": (3**0.5, "√3 V I*"), "line to neutral": (3.0, "3 V I*")}


def with_angles_recognised(
    series: Floats, channels: Sequence[Channel], rate: float, notes: list[str]
) -> list[Channel]:
    """Give each angle a unit, and take an unlabelled channel that wraps around for an angle.

    An angle that stays near zero could be in either unit, and takes that of the file's others,
    or the one in which it turns at its site's frequency.
    """
    recognised = list(channels)
    # What each angle shows of the unit: a wrap proves it, and a wide range speaks for degrees.
    wrapping, wide = {}, set()
    for i, (values, channel) in enumerate(zip(series, channels, strict=True)):
        if channel.unit or channel.kind not in (None, *ANGLE_KINDS):
            continue
        known = values[np.isfinite(values)]
        narrow = np.all(np.abs(known) < 1.001 * math.tau)
        if _wraps(known, math.tau if narrow else 360.0):
            wrapping[i] = "rad" if narrow else "deg"
        elif channel.kind and not narrow:
            wide.add(i)
        if channel.kind or i in wrapping:
            recognised[i] = replace(channel, kind=channel.kind or "VA")
    stated = {c.unit for c in channels if c.kind in ANGLE_KINDS and c.unit in ("deg", "rad")}
    shown = {*wrapping.values()} or ({"deg"} if wide else stated)
    shown = shown or _units_by_frequency(series, recognised, rate)
    usual = "deg" if shown == {"deg"} else "rad"
    for i, channel in enumerate(recognised):
        if channel.kind in ANGLE_KINDS and not channel.unit:
            recognised[i] = replace(channel, unit=wrapping.get(i, "deg" if i in wide else usual))
    if guessed := [
        f"{new.name} ({new.unit})"
        for old, new in zip(channels, recognised, strict=True)
        if old != new
    ]:
        notes.append(f"took as angles, in the unit that the file suggests: {listed(guessed)}")
    return recognised


def _units_by_frequency(series: Floats, channels: Sequence[Channel], rate: float) -> set[str]:
    """The units in which voltage angles advance by one turn a second for each hertz."""
    hertz = {
        c.site: values
        for values, c in zip(series, channels, strict=True)
        if c.kind == "F" and c.unit in ("Hz", "")
    }
    lag, units = max(1, round(_TURNING_S * rate)), set()
    for values, channel in zip(series, channels, strict=True):
        if channel.kind == "VA" and channel.site in hertz and len(values) > 10 * lag:
            end = (len(values) - 1) // lag * lag
            paces = np.diff(values[: end + 1 : lag]) * rate / lag
            frequency = hertz[channel.site][:end].reshape(-1, lag).mean(axis=1)
            known = np.isfinite(paces + frequency)
            paces, frequency = paces[known], frequency[known]
            # A frequency in per unit would make radians look like degrees.
            in_hertz = len(paces) > 5 and np.median(frequency) > 40
            if in_hertz and np.ptp(paces) and np.ptp(frequency):
                slope = np.corrcoef(paces, frequency)[0, 1] * np.std(paces) / np.std(frequency)
                units |= {unit for unit, turn in _TURNS.items() if 0.5 < slope / turn < 2}
    return units


def _wraps(values: Floats, turn: float) -> bool:
    """Whether the values fill one turn, and jump by whole turns between otherwise small steps."""
    if len(values) < 3 or not 0.9 * turn < np.ptp(values) < 1.001 * turn:
        return False
    steps = np.abs(np.diff(values)) / turn
    from_zero = min(abs(values.min()), abs(values.min() + turn / 2)) < 0.1 * turn
    return bool(from_zero and np.sum(steps > 0.9) > np.sum((steps > 0.1) & (steps <= 0.9)))


def unwrap_angles(series: Floats, channels: Sequence[Channel]) -> set[str]:
    """Remove whole turns in place, and return the names of the channels that had any."""
    unwrapped = set()
    for values, channel in zip(series, channels, strict=True):
        if channel.kind in ANGLE_KINDS:
            turn = math.tau / radians_per_unit(channel)
            [known] = np.nonzero(values == values)
            angles = values if len(known) == len(values) else values[known]
            steps = np.diff(angles)
            [wraps] = np.nonzero((steps > turn / 2) | (steps < -turn / 2))
            turns = np.round(steps[wraps] / turn)
            # An angle that spans more than a turn was never wrapped: only exact turns count.
            if len(wraps) and np.ptp(angles) > 1.01 * turn:
                turns *= np.abs(steps[wraps] / turn - turns) < 0.1
            if turns.any():
                lengths = np.diff(known[wraps + 1], prepend=0, append=len(values))
                values -= np.repeat(turn * np.cumsum(np.r_[0, turns]), lengths)
                unwrapped.add(channel.name)
    return unwrapped


def derived_power(
    series: Floats, channels: Sequence[Channel], notes: list[str]
) -> dict[Channel, Floats]:
    """P and Q for each current phasor that has a voltage phasor, and no power of its own."""
    added: dict[Channel, Floats] = {}
    for rows, group in groupby(power_sources(channels).items(), lambda item: item[1]):
        power, units, formula = _power(series, channels, list(rows))
        for channel, _ in group:
            active = channel.kind == "P"
            added[replace(channel, unit=units[not active])] = power.real if active else power.imag
        sources = f"{channels[rows[0]].name} and {channels[rows[2]].name}"
        notes.append(f"derived power from the phasors {sources}, as {formula}")
    return added


def power_sources(channels: Sequence[Channel]) -> dict[Channel, tuple[int, ...]]:
    """Each P and Q that can be derived, without a unit, and the places of its V, VA, I and IA."""
    voltages, currents = _phasors(channels, "V", "VA"), _phasors(channels, "I", "IA")
    names, measured = {c.name for c in channels}, {(c.site, c.kind) for c in channels}
    sources: dict[Channel, tuple[int, ...]] = {}
    for site, current in currents.items():
        if (voltage := voltage_for(site, voltages)) is None:
            continue
        for kind in "PQ":
            name = f"{site}.{kind}".lstrip(".")
            if name in names or measured & {(site, kind), ("", kind)}:
                break
            sources[Channel(name, site, kind)] = (*voltage, *current)
    return sources


def voltage_for(site: str, voltages: dict[str, tuple[int, int]]) -> tuple[int, int] | None:
    """The site's own voltage phasor, else its station's only one, else the file's only one."""
    if site in voltages:
        return voltages[site]
    station = site.partition(":")[0]
    near = [v for v in voltages if site.startswith(f"{v} ") or v.partition(":")[0] == station]
    candidates = near or list(voltages)
    return voltages[candidates[0]] if len(candidates) == 1 else None


def _phasors(channels: Sequence[Channel], size: str, angle: str) -> dict[str, tuple[int, int]]:
    """For each site with one phasor of this kind, the columns of its magnitude and angle."""
    columns: dict[tuple[str, str | None], list[int]] = {}
    for i, channel in enumerate(channels):
        columns.setdefault((channel.site, channel.kind), []).append(i)
    return {
        site: (found[0], columns[site, angle][0])
        for (site, kind), found in columns.items()
        if kind == size and len(found) == len(columns.get((site, angle), ())) == 1
    }


def _power(
    series: Floats, channels: Sequence[Channel], rows: list[int]
) -> tuple[Complexes, tuple[str, str], str]:
    """Complex three-phase power, the units of its parts, and the formula used."""
    factors, units = zip(*(common_unit(channels[i]) for i in rows), strict=True)
    volts, volt_angle, amps, amp_angle = (series[rows].T * factors).T
    power = volts * amps * np.exp(1j * (volt_angle - amp_angle))
    if (units[0], units[2]) != ("kV", "kA"):
        unit = "pu" if units[0] == units[2] == "pu" else ""
        return power, (unit, unit), "V I*"
    level = np.nanmedian(volts)
    if shown := _connection_by_name(" ".join(channels[i].name for i in rows[::2]), level):
        factor, formula = _FORMULAS[shown]
        return factor * power, ("MW", "Mvar"), f"{formula} (V is {shown}, by its name)"
    as_line, as_phase = (
        np.abs(level * factor / _LINE_VOLTAGES_KV - 1.02).min() for factor in (1, 3**0.5)
    )
    if as_line > 0.08 > as_phase:
        return 3 * power, ("MW", "Mvar"), "3 V I* (V is line to neutral, by its level)"
    return 3**0.5 * power, ("MW", "Mvar"), "√3 V I* (V taken as line to line)"


def _connection_by_name(name: str, level_kv: float) -> str | None:
    """What the names say of the voltage, outright or by a nominal voltage such as "230 kV"."""
    if re.search(r"(?i)(line|phase)[ _-](to[ _-])?(neutral|ground)|\bV?L-?[NG]\b", name):
        return "line to neutral"
    stated = re.findall(r"(?i)(\d+(?:[.,]\d+)?)[ _]?kV", name)
    bare = [n for n in re.findall(r"(?<![\d.])\d{3}(?![\d])", name) if int(n) in _LINE_VOLTAGES_KV]
    for nominal in (float(number.replace(",", ".")) for number in stated or bare):
        for connection, factor in (("line to line", 1), ("line to neutral", 3**0.5)):
            if abs(level_kv * factor - nominal) < _VOLTAGE_BAND * nominal:
                return connection
    return None


def reference(
    series: Floats,
    channels: Sequence[Channel],
    rate: float,
    has_fixed_angle: bool,
    notes: list[str],
) -> Floats | None:
    """Take angles against their mean in place, unless the oscillation would go with the drift.

    Returns the radians that were subtracted, if any.
    """
    common = common_angle(series, channels)
    if common is None:
        return None
    some = slice(None, None, max(1, round(rate / 4)))
    angles = np.array(
        [
            v[some] * radians_per_unit(c)
            for v, c in zip(series, channels, strict=True)
            if c.kind == "VA"
        ]
    )
    known = common[some][np.isfinite(common[some])]
    if len(known) > 8:
        if np.ptp(known) <= 1e-9 * np.nanmax(np.abs(angles)) or (
            has_fixed_angle and not _is_ramp(known)
        ):
            return None  # referenced already
        swing, apart = (
            np.nansum(np.diff(a, 2) ** 2, axis=-1).max()
            for a in (common[some], angles - common[some])
        )
        if apart < 0.01 * swing:
            notes.append("left the angles unreferenced: they swing as one, as at a single site")
            return None
    subtract_angle(series, channels, common)
    notes.append("took the angles against the mean voltage angle")
    return common


def _is_ramp(values: Floats) -> bool:
    return bool(abs(np.corrcoef(values, np.arange(len(values)))[0, 1]) > 0.9)
