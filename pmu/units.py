"""Units: their usual spellings, and conversion to one common unit for each quantity."""

import math
from typing import NamedTuple

from .channel import Channel


class Unit(NamedTuple):
    """One `symbol` is `factor` times the `common` unit. `kind` is what it usually measures."""

    symbol: str
    factor: float
    common: str
    kind: str | None


_SPELLINGS = {
    Unit("V", 1e-3, "kV", "V"): "volt volts vrms",
    Unit("kV", 1.0, "kV", "V"): "kilovolt kilovolts kvrms",
    Unit("A", 1e-3, "kA", "I"): "amp amps ampere amperes arms",
    Unit("kA", 1.0, "kA", "I"): "kamp kamps karms",
    Unit("W", 1e-6, "MW", "P"): "watt watts",
    Unit("kW", 1e-3, "MW", "P"): "kilowatt kilowatts",
    Unit("MW", 1.0, "MW", "P"): "megawatt megawatts",
    Unit("GW", 1e3, "MW", "P"): "",
    Unit("var", 1e-6, "Mvar", "Q"): "vars",
    Unit("kvar", 1e-3, "Mvar", "Q"): "kvars",
    Unit("Mvar", 1.0, "Mvar", "Q"): "mvars mvr",
    Unit("VA", 1e-6, "MVA", None): "",
    Unit("kVA", 1e-3, "MVA", None): "",
    Unit("MVA", 1.0, "MVA", None): "",
    Unit("deg", math.pi / 180, "rad", "VA"): "degs degree degrees ° º grad gradi",
    Unit("rad", 1.0, "rad", "VA"): "rads radian radians",
    Unit("Hz", 1.0, "Hz", "F"): "hertz",
    Unit("mHz", 1e-3, "Hz", "F"): "",
    Unit("Hz/s", 1.0, "Hz/s", None): "hz/sec hzps",
    Unit("rad/s", 1 / (2 * math.pi), "Hz", "speed"): "rad/sec",
    Unit("rpm", 1 / 60, "Hz", "speed"): "r/min 1/min",
    Unit("pu", 1.0, "pu", None): "p.u. p.u perunit per-unit",
    Unit("%", 1e-2, "pu", None): "percent",
}
_UNITS = {
    spelling: unit
    for unit, others in _SPELLINGS.items()
    for spelling in (unit.symbol.casefold(), *others.split())
}

SECONDS = {
    spelling: factor
    for factor, spellings in {
        3600.0: "h hr hour hours",
        60.0: "min minute minutes",
        1.0: "s sec secs second seconds sek",
        1e-3: "ms msec millis millisec millisecond milliseconds",
        1e-6: "us μs usec micros microsec microsecond microseconds",
        1e-9: "ns nsec nanos nanosecond nanoseconds",
    }.items()
    for spelling in spellings.split()
}


def find_unit(text: str) -> Unit | None:
    """The unit spelled this way, in any letter case."""
    return _UNITS.get(text.casefold().replace(" ", ""))


def common_unit(channel: Channel, base_mva: float | None = None) -> tuple[float, str]:
    """The factor that takes a channel to its common unit, and that unit.

    The common units are kV, kA, MW, Mvar, rad, Hz (also for speed, as turns a second) and pu.
    Per-unit power becomes MW or Mvar if `base_mva` is given. An unknown unit stays as it is.
    """
    unit = find_unit(channel.unit)
    if unit is None:
        return 1.0, channel.unit
    if unit.common == "pu" and base_mva is not None and channel.kind in ("P", "Q"):
        return unit.factor * base_mva, "MW" if channel.kind == "P" else "Mvar"
    return unit.factor, unit.common
