"""From a recording's channels to each generator's power and speed in per unit."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ...pmu import Channel, InputError, Recording
from ...pmu.arrays import Floats
from ...pmu.units import common_unit

_GRID_HZ = (50.0, 60.0)
# Where a channel names no unit, these tell per unit, MW and W apart.
_LARGEST_PER_UNIT_POWER, _LARGEST_MW = 50.0, 1e6


@dataclass(frozen=True, eq=False)
class Machine:
    """One generator's power on the chosen base, and its speed over its synchronous speed."""

    site: str
    power: Floats
    speed: Floats


def pair_machines(
    recording: Recording, base_mva: float, nominal_hz: float | None
) -> tuple[list[Machine], list[str]]:
    """Every site with a power and a speed (or, failing that, a frequency), and notes on them."""
    power, rotor, bus = (_columns(recording, kind) for kind in ("P", "speed", "F"))
    # Beside true speeds, a site with power and frequency is a line or a load, not a generator.
    speed = rotor if power.keys() & rotor.keys() else bus
    sites = [site for site in power if site in speed]
    if not sites:
        raise InputError(_how_to_pair(recording))
    notes = []
    if speed is bus:
        notes.append(
            "bus frequency stands in for rotor speed: expect a bias of 10 to 30 % or more, which "
            "the standard errors do not include; the result means nothing unless each site's "
            "power is a generator's"
        )
    if unpaired := [site for site in power | rotor if site not in sites]:
        notes.append(
            f"left out of the system's inertia: {', '.join(unpaired)}; "
            "a generator needs both <site>.P and <site>.speed"
        )
    factors, assumed = _power_factors(recording.take([power[s] for s in sites]), base_mva)
    nominal_hz = nominal_hz or _grid_frequency(recording)
    machines = [
        Machine(
            site,
            recording.values[:, power[site]] * factor,
            _per_unit_speed(recording, speed[site], nominal_hz),
        )
        for site, factor in zip(sites, factors, strict=True)
    ]
    if any(_is_bare_deviation(recording, speed[site]) for site in sites):
        notes.append(
            "speed with no unit is taken to be a deviation in pu; if it is not, M is far too "
            "small: name the unit, as in 'G1.speed [Hz]'"
        )
    return machines, notes + assumed


def _is_bare_deviation(recording: Recording, column: int) -> bool:
    return not recording.channels[column].unit and _level(recording, column) < 0.5


def _columns(recording: Recording, kind: str) -> dict[str, int]:
    """Each site's channel of one kind, among those that hold any value."""
    columns: dict[str, int] = {}
    for column, channel in enumerate(recording.channels):
        if channel.kind == kind and np.isfinite(recording.values[:, column]).any():
            if channel.site in columns:
                raise InputError(
                    f"{recording.names[columns[channel.site]]} and {channel.name} both give "
                    f"{kind} at {channel.site}; choose one with --channels"
                )
            columns[channel.site] = column
    return columns


def _how_to_pair(recording: Recording) -> str:
    listed = ", ".join(recording.names[:8]) + (", ..." if len(recording.names) > 8 else "")
    return (
        f"no generator has both a power and a speed channel among {listed}; to pair them, give "
        "both the same site, as in the headers 'G1.P [MW]' and 'G1.speed [pu]'"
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
