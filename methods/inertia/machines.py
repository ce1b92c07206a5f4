"""From a recording's channels to each generator's power, and its speed or phasors, in per unit."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from ...pmu import Channel, InputError, Recording
from ...pmu.arrays import Floats
from ...pmu.units import common_unit
from ...pmu.wording import listed
from . import phasor_sites
from .terminal import LEAST_VOLTAGE, DataSheet, Terminal, on_base

_GRID_HZ = (50.0, 60.0)
# Where a channel names no unit, these tell per unit, MW and W apart.
_LARGEST_PER_UNIT_POWER, _LARGEST_MW = 50.0, 1e6


_BUS_FREQUENCY = (
    "bus frequency stands in for rotor speed: expect a bias of 10 to 30 % or more, which the "
    "standard errors do not include; the result means nothing unless each site's power is a "
    "generator's"
)


@dataclass(frozen=True, eq=False)
class Machine:
    """One generator's power on the chosen base, and its speed over its synchronous speed.

    Unless `rotor_speed` is set, `speed` is only the frequency of its bus. `power` includes the
    stator's losses where they are known.
    """

    site: str
    power: Floats
    speed: Floats
    rotor_speed: bool
    terminal: Terminal | None = None


def pair_machines(
    recording: Recording,
    base_mva: float,
    nominal_hz: float | None,
    sheets: Mapping[str, DataSheet],
    use_phasors: bool,
) -> tuple[list[Machine], list[str]]:
    """Every generator, by its speed, else by its phasors, else by its frequency; and notes."""
    notes: list[str] = []
    derived: list[str] = []
    given = _columns(recording, "P")
    recording = phasor_sites.with_power(recording.with_absolute_angles(), derived)
    power, rotor, bus = (_columns(recording, kind) for kind in ("P", "speed", "F"))
    nominal_hz = nominal_hz or _grid_frequency(recording)
    speed = {site: rotor[site] for site in power if site in rotor}
    phasors = _usable_phasors(recording, power, speed, sheets, notes)
    if not speed:  # beside true speeds, a site with power and frequency is a line or a load
        speed = {
            site: bus[site]
            for site in power
            if site in bus
            and not (site in phasors and use_phasors)
            and (site in phasors or not phasors or phasor_sites.is_named_generator(site))
        }
    sites = [site for site in power if site in speed or site in phasors]
    if not sites:
        raise InputError("; ".join([*notes, _how_to_pair(recording)]))
    if unknown := [site for site in sheets if site not in sites]:
        raise InputError(
            f"there is a data sheet for {listed(unknown)}, but no such generator in the record; "
            f"choose from {listed(sites, 12)}"
        )
    if any(site not in rotor and not (site in phasors and use_phasors) for site in sites):
        notes.append(_BUS_FREQUENCY)
    if unpaired := [site for site in power | rotor if site not in sites]:
        notes.append(
            f"left out of the system's inertia: {', '.join(unpaired)}; a generator needs "
            "<site>.P and <site>.speed, or its phasors and a name such as G1 or a data sheet"
        )
    if any(site not in given for site in sites):
        notes += derived
    if phasors.keys() - speed.keys() and nominal_hz is None:
        nominal_hz = phasor_sites.grid_frequency_by_rate(recording.rate, notes)
    if any(_is_bare_deviation(recording, column) for column in speed.values()):
        notes.append(
            "speed with no unit is taken to be a deviation in pu; if it is not, M is far too "
            "small: name the unit, as in 'G1.speed [Hz]'"
        )

    factors, assumed = _power_factors(recording.take([power[s] for s in sites]), base_mva)
    machines = []
    for site, factor in zip(sites, factors, strict=True):
        sheet = on_base(sheets[site], base_mva) if site in sheets else None
        active = recording.values[:, power[site]] * factor
        terminal = None
        if site in speed:
            turning = _per_unit_speed(recording, speed[site], nominal_hz)
        else:
            assert nominal_hz is not None
            size, angle, reactive = phasors[site]
            terminal = Terminal(
                phasor_sites.per_unit_voltage(recording, size, sheet),
                phasor_sites.radians(recording, angle),
                active + 1j * _reactive(recording, reactive, factor, base_mva),
                nominal_hz,
                sheet,
            )
            turning = 1 + np.gradient(terminal.angle) * recording.rate / (2 * np.pi * nominal_hz)
        if sheet and sheet.ra:
            current = _current(recording, site, active, factor, base_mva, sheet, notes)
            active = active + sheet.ra * current**2
        machines.append(Machine(site, active, turning, site in rotor, terminal))
    return machines, notes + assumed


def _usable_phasors(
    recording: Recording,
    power: Mapping[str, int],
    speed: Mapping[str, int],
    sheets: Mapping[str, DataSheet],
    notes: list[str],
) -> dict[str, tuple[int, int, int]]:
    """The columns of V, its angle and Q of each generator that has these and no speed."""
    found = {s: c for s, c in phasor_sites.phasor_columns(recording).items() if s not in speed}
    flows = {site: recording.values[:, power[site]] for site in found}
    sites = phasor_sites.likely_generators(flows, speed, sheets)
    if not sites:
        return {}
    remedy = "a rotor's motion shows only in angles against the clock, as a PMU reports them"
    if cause := phasor_sites.why_not_absolute(recording, sites):
        notes.append(f"the phasors are not used, because {cause}: {remedy}")
        return {}
    if phasor_sites.angles_are_suspect(recording):
        notes.append(
            "the angles hardly move together: if they were taken against a reference bus or "
            f"their mean, M is wrong, since {remedy}"
        )
    if unnamed := [s for s in sites if s not in sheets and not phasor_sites.is_named_generator(s)]:
        notes.append(
            f"taken to be generators: {listed(unnamed, 12)}; if any is a line, or has load beside "
            "its generator, the sum is wrong: leave it out with --channels"
        )
    if drawing := [site for site in sites if np.nanmean(flows[site]) < 0]:
        notes.append(
            f"{listed(drawing)} draws power: unless it is pumping or condensing, its current is "
            "counted the wrong way, and must be turned by 180°"
        )
    return {site: found[site] for site in sites}


def _reactive(recording: Recording, column: int, like_power: float, base_mva: float) -> Floats:
    """Q in per unit. With no unit of its own it takes the factor of P."""
    channel = recording.channels[column]
    factor, unit = common_unit(channel)
    if unit not in ("Mvar", "MW", "MVA", "pu", ""):
        raise InputError(f"{channel.header} is not a unit of reactive power; give it in Mvar or pu")
    factor = like_power if not unit else factor if unit == "pu" else factor / base_mva
    return recording.values[:, column] * factor


def _current(
    recording: Recording,
    site: str,
    active: Floats,
    factor: float,
    base_mva: float,
    sheet: DataSheet,
    notes: list[str],
) -> Floats:
    """The stator current in per unit, from as much of P, Q and V as the site has."""
    reactive, voltage = (phasor_sites.columns_of(recording, kind).get(site) for kind in "QV")
    if site in (phasors := phasor_sites.phasor_columns(recording)):
        voltage = [phasors[site][0]]
    if lacking := [kind for kind, found in (("Q", reactive), ("V", voltage)) if not found]:
        notes.append(
            f"{site}'s stator losses are approximate: it has no {' and no '.join(lacking)}"
        )
    apparent = np.hypot(
        active, _reactive(recording, reactive[0], factor, base_mva) if reactive else 0
    )
    size = phasor_sites.per_unit_voltage(recording, voltage[0], sheet) if voltage else np.ones(1)
    return np.asarray(apparent / np.maximum(size, LEAST_VOLTAGE))


def _is_bare_deviation(recording: Recording, column: int) -> bool:
    return not recording.channels[column].unit and _level(recording, column) < 0.5


def _columns(recording: Recording, kind: str) -> dict[str, int]:
    """Each site's channel of one kind, among those that hold any value."""
    columns = phasor_sites.columns_of(recording, kind)
    for site, (first, *others) in columns.items():
        if others:
            raise InputError(
                f"{recording.names[first]} and {recording.names[others[0]]} both give "
                f"{kind} at {site}; choose one with --channels"
            )
    return {site: found[0] for site, found in columns.items()}


def _how_to_pair(recording: Recording) -> str:
    names = ", ".join(recording.names[:8]) + (", ..." if len(recording.names) > 8 else "")
    return (
        f"no generator has both a power and a speed channel, or its phasors, among {names}; to "
        "pair them, give all the same site, as in the headers 'G1.P [MW]' and 'G1.speed [pu]', "
        "or G1.V, G1.VA, G1.I and G1.IA"
    )


def _power_factors(power: Recording, base_mva: float) -> tuple[list[float], list[str]]:
    """What takes each power channel to per unit on the base, and what had to be assumed."""
    unnamed = [i for i, channel in enumerate(power.channels) if not channel.unit]
    largest = np.nanmax(abs(power.values[:, unnamed]), initial=0)
    guess = "W" if largest > _LARGEST_MW else "MW" if largest > _LARGEST_PER_UNIT_POWER else "pu"
    factors, units = [], set()
    for channel in power.channels:
        factor, unit = common_unit(replace(channel, unit=channel.unit or guess))
        if unit not in ("MW", "pu"):
            raise InputError(f"{channel.header} is not a unit of power; give it in MW or pu")
        factors.append(factor / base_mva if unit == "MW" else factor)
        units.add(unit)
    notes = [f"power with no unit is taken to be in {guess}"] if unnamed else []
    if "pu" in units:
        notes.append(f"per-unit power is taken to be on the base of {base_mva:g} MVA")
    return factors, notes


def _level(recording: Recording, column: int) -> float:
    """A channel's value at the start, before any event has moved it far."""
    values = recording.values[:, column]
    running = values[np.isfinite(values) & (values != 0)]
    return float(np.median(running[: math.ceil(recording.rate)])) if len(running) else 0.0


def _grid_frequency(recording: Recording) -> float | None:
    for column, channel in enumerate(recording.channels):
        if channel.kind == "F":
            for hertz in _GRID_HZ:
                if math.isclose(_level(recording, column), hertz, rel_tol=0.05):
                    return hertz
    return None


def _per_unit_speed(recording: Recording, column: int, nominal_hz: float | None) -> Floats:
    channel = recording.channels[column]
    factor, unit = common_unit(channel)
    values = recording.values[:, column] * factor
    level = _level(recording, column) * factor
    if unit in ("pu", "") and level < 1.5:  # any higher level is not per unit, whatever the label
        return values
    if level < 0.9:  # the slowest hydro sets turn about once a second
        return values / _deviation_base(channel, unit, nominal_hz)
    # A machine with p pole pairs turns at 1/p of the grid's frequency. Where p is large or the
    # unit unknown, the level itself is as near as any candidate.
    grids = (nominal_hz,) if nominal_hz else _GRID_HZ
    nearest = min(
        (hertz / max(1, round(hertz / level)) for hertz in grids), key=lambda s: abs(s - level)
    )
    return values / (nearest if math.isclose(nearest, level, rel_tol=0.02) else level)


def _deviation_base(channel: Channel, unit: str, nominal_hz: float | None) -> float:
    if unit != "Hz" or channel.unit.casefold() == "rpm":
        raise InputError(
            f"{channel.header} is a deviation from an unknown synchronous speed; "
            "give the whole speed, or the deviation in pu"
        )
    if nominal_hz is None:
        raise InputError(
            f"{channel.header} is a deviation, which does not show the grid's frequency; "
            "give --nominal-hz 50 or --nominal-hz 60"
        )
    return nominal_hz
