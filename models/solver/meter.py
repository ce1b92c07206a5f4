"""Raw outputs as a function of ANDES's variables."""

from collections import defaultdict
from itertools import compress
from typing import Any

import numpy as np
from scipy import sparse

from ...pmu.arrays import Complexes, Floats
from ..scenario import Scenario
from ..solution import Layout
from .devices import Generators
from .sites import bus_sites, find

_NO_CURRENT = 1e-4  # pu; below this a current is solver residue, and its angle means nothing
_RADIAN = np.rad2deg(1.0)  # an angle error of 1 rad weighs as much as a magnitude error of 1 pu


class Meter:
    """Measures buses, injections, tie lines, generators and their states, in that order.

    Every output is unchanged when all angles turn together, so none drifts off nominal speed.
    """

    def __init__(self, system: Any, scenario: Scenario) -> None:
        self.system, grid = system, system.grid
        self.generators = generators = Generators.of(system)
        self.sites = every = bus_sites(system)
        if grid.pmus:
            self.sites = {site: find(every, site, "bus for a PMU") for site in grid.pmus}
        self.buses = system.Bus.idx2uid(list(self.sites.values()))
        self.injections = _injections(system, self.sites)
        self.ties = {name: tie for name, tie in _ties(system).items() if tie[0] in self.buses}
        self.at = [*self.injections.values(), *(bus for bus, _ in self.ties.values())]

        tripped = {event.site for event in scenario.events if event.kind == "trip"}
        staying = [site not in tripped for site in generators.sites]
        self.reference = int(np.argmax(generators.values("M") * staying))
        self.rotors = generators.addresses("delta")
        hosts = zip(
            generators.sites,
            system.SynGen.get("bus", list(generators.sites.values()), "v"),
            strict=True,
        )
        site_of = {idx: site for site, idx in self.sites.items()}
        self.terminals = {machine: site_of[bus] for machine, bus in hosts if bus in site_of}
        # Bus frequencies need the reference's speed, so it is read even without a PMU.
        self.read = np.isin(list(generators.sites), list(self.terminals))
        self.read[self.reference] = True
        self.machine_outputs = np.column_stack(
            [generators.addresses(name)[self.read] for name in ("Pe", "Qe", "omega")]
        )
        self.states = {} if grid.pmus else generators.states()
        self.states.pop(self.rotors[self.reference], None)

        self.refresh()
        self.initial_power = self._phasors(system.dae.xy[None])[1][0]
        self.layout, self.shown = self._layout()

    def refresh(self) -> None:
        """Follow a change of the network."""
        admittance = to_scipy(self.system.build_ybus())[list(self.injections.values())]
        ties = [_tie_admittance(self.system, lines) for _, lines in self.ties.values()]
        self.admittance = sparse.vstack([admittance, *map(sparse.csr_array, ties)]).tocsr()

    def __call__(self, variables: Floats) -> Floats:
        """Samples x raw outputs, from samples x variables."""
        system, mva = self.system, self.system.config.mva
        angles = variables[:, system.dae.n + system.Bus.a.a]
        angles_read = np.rad2deg(angles - angles[:, self.buses].mean(axis=1, keepdims=True))
        reference = variables[:, [self.rotors[self.reference]]]
        magnitudes, power = self._phasors(variables)
        buses = np.stack([magnitudes, angles_read, angles - reference], axis=-1)[:, self.buses]

        current = abs(power) / magnitudes[:, self.at]
        # Taken from the initial angle, a load's lag of about 180 degrees does not wrap.
        lag = np.angle(power * self.initial_power.conj()) + np.angle(self.initial_power)
        flows = np.stack(
            [
                current,
                angles_read[:, self.at] - np.rad2deg(lag),
                mva * power.real,
                mva * power.imag,
            ],
            axis=-1,
        )
        flows[current < _NO_CURRENT] = 0.0

        machines = variables[:, self.machine_outputs] * [mva, mva, 1.0]
        addresses = np.array(list(self.states), dtype=int)
        states = variables[:, addresses] - reference * np.isin(addresses, self.rotors)
        blocks = [x.reshape(len(variables), -1) for x in (buses, flows, machines, states)]
        return np.hstack(blocks)[:, self.shown]

    def _phasors(self, variables: Floats) -> tuple[Floats, Complexes]:
        """Bus voltage magnitudes, and the complex power of each flow."""
        algebraic, bus = variables[:, self.system.dae.n :], self.system.Bus
        voltage = algebraic[:, bus.v.a] * np.exp(1j * algebraic[:, bus.a.a])
        return algebraic[:, bus.v.a], voltage[:, self.at] * (self.admittance @ voltage.T).T.conj()

    def _layout(self) -> tuple[Layout, list[int]]:
        """The channels, and which of the computed outputs they are."""
        mva, nominal = self.system.config.mva, self.generators.values("fn")[self.reference]
        machines = list(self.generators.sites)
        ratings = zip(machines, self.generators.values("Sn"), strict=True)
        rated: dict[str, float] = {}
        for site in self.sites:
            rated |= {f"{site}.V [pu]": 1.0, f"{site}.VA [deg]": _RADIAN, f"{site}.F [Hz]": nominal}
        for site, power in zip([*self.injections, *self.ties], self.initial_power, strict=True):
            rating = max(abs(power), 1.0)
            rated |= {f"{site}.I [pu]": rating, f"{site}.IA [deg]": _RADIAN}
            rated |= {f"{site}.P [MW]": rating * mva, f"{site}.Q [Mvar]": rating * mva}
        for site, rating in compress(ratings, self.read):
            rated |= {f"{site}.P [MW]": rating, f"{site}.Q [Mvar]": rating}
            rated[f"{site}.speed [pu]"] = 1.0
        rated |= dict.fromkeys(self.states.values(), 1.0)

        terminals = list(self.terminals.values())
        residue = {  # the Q of a purely active load, and the P of a purely reactive one
            f"{site}.{kind}"
            for site, power in zip(self.injections, self.initial_power, strict=False)
            for kind, part in (("P [MW]", power.real), ("Q [Mvar]", power.imag))
            if site not in terminals and abs(part) < 1e-3 * abs(power)
        }
        shown = [column for column, header in enumerate(rated) if header not in residue]
        rated = {header: level for header, level in rated.items() if header not in residue}
        names = [header.split(" [")[0] for header in rated if header.endswith("]")]
        unmeasured = set(machines) - self.terminals.keys()
        measurable = [name for name in names if name.rpartition(".")[0] not in unmeasured]
        voltages = tuple(f"{site}.V" for site in self.sites)
        sets = {
            "default": (*voltages, *(f"{site}.{kind}" for site in self.terminals for kind in "PQ")),
            "generator-voltages": tuple(dict.fromkeys(f"{site}.V" for site in terminals)),
            "voltages": voltages,
            "power-speed": tuple(
                f"{site}.{kind}" for site in self.terminals for kind in ("P", "speed")
            ),
            "all": tuple(measurable),
            "states": tuple(self.states.values()),
        }
        layout = Layout(
            headers=tuple(rated),
            rated=np.array(list(rated.values()), dtype=float),
            sets=sets,
            frequencies=np.array([names.index(f"{site}.F") for site in self.sites]),
            reference_speed=names.index(f"{machines[self.reference]}.speed"),
            nominal_hz=float(nominal),
            terminals=self.terminals,
        )
        return layout, shown


def to_scipy(matrix: Any) -> Any:
    """A kvxopt sparse matrix as a SciPy one."""
    values, rows, columns = (np.ravel(part) for part in (matrix.V, matrix.I, matrix.J))
    return sparse.csr_array((values, (rows, columns)), shape=matrix.size)


def _injections(system: Any, sites: dict[str, Any]) -> dict[str, int]:
    """The buses where a generator or a load carries current, and their positions."""
    voltage = system.Bus.v.v * np.exp(1j * system.Bus.a.v)
    carrying = abs(to_scipy(system.build_ybus()) @ voltage) > 100 * _NO_CURRENT
    hosts = {
        bus
        for group in (system.StaticGen, system.StaticLoad)
        for model in group.models.values()
        for bus in model.bus.v
    }
    position = system.Bus.idx2uid
    return {
        s: position(bus) for s, bus in sites.items() if bus in hosts and carrying[position(bus)]
    }


def _ties(system: Any) -> dict[str, tuple[int, list[int]]]:
    """Each corridor between two areas: its sending bus's position, and its parallel lines."""
    line, position, area = system.Line, system.Bus.idx2uid, system.Bus.area.v
    corridors = defaultdict(list)
    for number, (start, end) in enumerate(zip(line.bus1.v, line.bus2.v, strict=True)):
        if line.u.v[number] and area[position(start)] != area[position(end)]:
            corridors[start, end].append(number)
    return {f"L{a}-{b}": (position(a), lines) for (a, b), lines in corridors.items()}


def _tie_admittance(system: Any, lines: list[int]) -> Complexes:
    """The row that gives a corridor's sending current from the bus voltages."""
    line = system.Line
    series = line.u.v / (line.r.v + 1j * line.x.v)
    shunt = line.u.v * (line.gh.v + 1j * line.bh.v)
    ratio = line.tap.v * np.exp(1j * line.phi.v)
    start, end = system.Bus.idx2uid([line.bus1.v[lines[0]], line.bus2.v[lines[0]]])
    row = np.zeros((1, system.Bus.n), dtype=complex)
    row[0, start] = ((series + shunt) / abs(ratio) ** 2)[lines].sum()
    row[0, end] = -(series / ratio.conj())[lines].sum()
    return row
