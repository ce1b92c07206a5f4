"""A PSS/E raw file, versions 32 to 34, into an ANDES system.

ANDES's own reader takes every branch to be on 100 MVA, drops line shunts, a second winding's ratio
and a three-winding transformer's status, and skips DC lines in silence. So it is trusted with
buses, loads, shunts and generators only, and what cannot be simulated is refused by name.
"""

import csv
import math
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Any

from andes.io import psse
from andes.utils.misc import to_number

from ...pmu import InputError
from ...pmu.wording import listed

Record = list[Any]

# Sections that change the power flow and that ANDES cannot simulate, by their name in `remove`.
UNSUPPORTED = {
    "twotermdc": "two-terminal DC lines",
    "vscdc": "VSC DC lines",
    "mtdc": "multi-terminal DC lines",
    "facts": "FACTS devices",
    "gne": "GNE devices",
    "indmach": "induction machines",
    "impedcorr": "impedance correction tables",
}
_ISOLATED = 4  # a bus type
_COMMENT = re.compile(r"""((?:[^/'"]|'[^']*'|"[^"]*")*)/.*""")
_WINDINGS_ON = {0: (0, 0, 0), 1: (1, 1, 1), 2: (1, 0, 1), 3: (1, 1, 0), 4: (0, 1, 1)}  # by STAT


def read_raw(system: Any, lines: Sequence[str], remove: Collection[str]) -> None:
    """Set the system's base and frequency, and add the file's devices."""
    header = _fields(lines[0])
    version = header[2] if len(header) > 2 else None
    if version not in psse._VERSION_CONFIGS:
        raise InputError(f"the raw file is of version {version}; save it as version 32, 33 or 34")
    layout = psse._VERSION_CONFIGS[version]
    system.config.mva = float(header[1])
    system.config.freq = float(header[5] or 60 if len(header) > 5 else 60)
    raw = _sections(lines[3:], layout["blocks"], layout["initial_block_idx"])
    for section, what in UNSUPPORTED.items():
        if raw[section] and section not in remove:
            raise InputError(
                f"the raw file has {what}, which ANDES cannot simulate; replace them by loads or "
                f'branches, or do without them by remove = ["{section}"]'
            )
    _hold_stored_voltages(raw)
    for load in raw["load"]:
        if len(load) > 16 and load[16]:  # version 34's distributed generation
            load[5], load[6] = load[5] - load[14], load[6] - load[15]

    slack_angles = psse._parse_bus_v33(raw, system)[2]
    for number, bus in enumerate(raw["bus"]):
        if bus[3] == _ISOLATED:
            system.Bus.u.v[number] = 0
    psse._parse_load_v33(raw, system)
    psse._parse_fshunt_v33(raw, system)
    psse._parse_gen_v33(raw, system, slack_angles)
    _add_branches(system, raw["branch"], layout["branch_cols"])
    for transformer in _transformers(raw["transf"]):
        _add_transformer(system, transformer)
    for switch in raw["swdev"]:  # a breaker: bus, bus, circuit, reactance, 12 ratings, status
        _add_line(system, switch[0], switch[1], 1j * switch[3], u=min(switch[16], 1))
    psse._parse_swshunt_v33(raw, system)
    psse._parse_area_v33(raw, system)


def _fields(line: str) -> Record:
    text = comment[1] if (comment := _COMMENT.fullmatch(line)) else line
    [cells] = csv.reader([text.strip()], quotechar="'", skipinitialspace=True)
    return [to_number(cell.strip().strip('"')) for cell in cells]


def _sections(lines: Sequence[str], names: Sequence[str], first: int) -> dict[str, list[Record]]:
    """Each section's lines as fields. A line that holds only 0 ends a section."""
    sections: dict[str, list[Record]] = defaultdict(list)
    number = first
    for line in lines:
        fields = [] if line.startswith("@!") else _fields(line)
        if fields == ["Q"]:
            break
        if fields == [0]:
            number += 1
        elif fields and 0 <= number < len(names):
            sections[names[number]].append(fields)
    return sections


def _hold_stored_voltages(raw: dict[str, list[Record]]) -> None:
    """ANDES holds each generator's own bus at its set-point, whatever its reactive limits.

    A plant that regulates another bus, or sits on a limit, keeps the voltage stored for its bus.
    """
    stored = {bus[0]: bus[7] for bus in raw["bus"]}
    plants = defaultdict(list)
    for generator in raw["gen"]:
        plants[generator[0]].append(generator)
    if lost := [str(bus) for bus in plants if bus not in stored]:
        raise InputError(f"the raw file has generators at {listed(lost)}, but no such bus; add it")
    for bus, units in plants.items():
        running = [unit for unit in units if unit[14]]
        remote = any(unit[7] not in (0, bus) for unit in running)
        if remote or all(unit[3] in (unit[4], unit[5]) for unit in running):
            for unit in units:
                unit[6] = stored[bus]


def _add_line(system: Any, start: Any, end: Any, impedance: complex, **more: Any) -> None:
    """A branch whose impedance is on the system's base and on its buses' voltages."""
    volts = system.Bus.get("Vn", [start, end], "v")
    base = {"Sn": system.config.mva, "Vn1": volts[0], "Vn2": volts[1]}
    series = {"bus1": start, "bus2": end, "r": impedance.real, "x": impedance.imag}
    system.add("Line", series | base | more)


def _add_branches(system: Any, branches: Sequence[Record], columns: dict[str, int]) -> None:
    for branch in branches:
        field = {name: branch[column] for name, column in columns.items() if column < len(branch)}
        shunts = {"g1": field["gi"], "b1": field["bi"], "g2": field["gj"], "b2": field["bj"]}
        impedance = complex(field["r"], field["x"])
        end = abs(field["bus2"])  # a minus sign marks the metered end
        _add_line(system, field["bus1"], end, impedance, b=field["b"], u=field["u"], **shunts)


def _transformers(lines: Sequence[Record]) -> Iterator[Sequence[Record]]:
    """Each has a head, a line of impedances, and one line for each winding."""
    first = 0
    while first < len(lines):
        length = 5 if lines[first][2] else 4
        yield lines[first : first + length]
        first += length


def _add_transformer(system: Any, record: Sequence[Record]) -> None:
    """PSS/E puts the impedance between two ideal ratios; ANDES has one ratio, at the first bus."""
    head, impedances, *windings = record
    buses, (ratio_code, impedance_code), status = head[: len(windings)], head[4:6], head[11]
    volts, mva = system.Bus.get("Vn", buses, "v"), system.config.mva
    ratios = [_ratio(w, ratio_code, kv) for w, kv in zip(windings, volts, strict=True)]
    pairs = [
        _impedance(impedances[first : first + 3], impedance_code, mva)
        for first in range(0, 3 if len(windings) == 2 else 9, 3)
    ]
    if core := _magnetising(head, impedances, volts[0] / (windings[0][1] or volts[0]), mva):
        shunt = {"bus": buses[0], "Vn": volts[0], "Sn": mva, "g": core.real, "b": core.imag}
        system.add("Shunt", shunt | {"u": _WINDINGS_ON[status][0]})
    if len(windings) == 2:
        turns = {"tap": ratios[0] / ratios[1], "phi": math.radians(windings[0][2])}
        impedance = pairs[0] * ratios[1] ** 2
        _add_line(system, buses[0], buses[1], impedance, trans=True, u=status, **turns)
        return

    taken = system.Bus.idx.v
    star = buses[2] + 1 if buses[2] + 1 not in taken else max(taken) + 1
    point = {"idx": star, "Vn": 1.0, "v0": impedances[9], "a0": math.radians(impedances[10])}
    system.add("Bus", point | {"u": min(status, 1), "area": system.Bus.get("area", buses[0], "v")})
    for k, (bus, winding, on) in enumerate(zip(buses, windings, _WINDINGS_ON[status], strict=True)):
        leg = sum(pairs) / 2 - pairs[(k + 1) % 3]  # the pairs are 1-2, 2-3 and 3-1
        turns = {"tap": ratios[k], "phi": math.radians(winding[2])}
        _add_line(system, bus, star, leg, trans=True, u=on, **turns)


def _ratio(winding: Record, code: int, bus_kv: float) -> float:
    """A winding's turns ratio, in pu of its bus's voltage."""
    value, nominal_kv = winding[0], winding[1] or bus_kv
    return float({1: value, 2: value / bus_kv, 3: value * nominal_kv / bus_kv}[code] or 1.0)


def _impedance(fields: Record, code: int, mva: float) -> complex:
    """On the system's base. Code 3 gives the load loss in W and the impedance's magnitude."""
    resistance, reactance = fields[:2]
    rating = mva if code == 1 else fields[2]
    if code == 3:
        resistance /= 1e6 * rating
        reactance = math.sqrt(reactance**2 - resistance**2)
    return complex(resistance, reactance) * float(mva / rating)


def _magnetising(head: Record, impedances: Record, voltage: float, mva: float) -> complex:
    """On the system's base. Code 2 gives the no-load loss in W and the exciting current."""
    if head[6] != 2:
        return complex(head[7], head[8])
    conductance, size = head[7] / 1e6 / mva, head[8] * impedances[2] / mva
    return complex(conductance, -math.sqrt(max(size**2 - conductance**2, 0))) * voltage**2
