"""Apply a scenario's events to a system. ANDES's own timed events would shift the samples."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.sparse.csgraph import connected_components

from ...pmu import InputError
from ...pmu.arrays import Floats
from ..inputs import input_events
from ..scenario import SWITCHES, Disturbance, Scenario
from .devices import Generators
from .meter import to_scipy
from .sites import bus_sites, find

_SET_POINTS = {"voltage": ("vref", "exciter"), "power": ("pref", "governor")}
# These governors never read their set-point. Their auxiliary input does as well: this much of it
# gives 1 pu of power in the steady state.
_AUXILIARY_GAINS: dict[str, Callable[[Any], Any]] = {
    "IEEEG1": lambda model: np.ones(model.n),
    "HYGOV": lambda model: model.R.v / model.At.v,
    "HYGOVDB": lambda model: model.R.v / model.At.v,
    "HYGOV4": lambda model: model.Rperm.v / (model.At.v * model.Hdam.v**1.5),
}


class Inputs:
    """Moves set-points and loads away from their initial values, in proportion to the inputs."""

    def __init__(self, system: Any, scenario: Scenario) -> None:
        targets = [_targets(system, event) for event in input_events(scenario)]
        if scenario.has_load_noise:
            if not system.PQ.n:
                raise InputError("the case has no PQ load to vary; add one, or use a ringdown")
            targets += [_load(system, load) for load in range(system.PQ.n)]
        self.count = len(targets)
        self._arrays: dict[int, tuple[Floats, Floats, Floats]] = {}
        for column, entries in enumerate(targets):
            for array, position, gain in entries:
                blank = (array, array.copy(), np.zeros((len(array), self.count)))
                self._arrays.setdefault(id(array), blank)[2][position, column] = gain

    def set(self, levels: Floats) -> None:
        for array, initial, gains in self._arrays.values():
            array[:] = initial + gains @ levels


class Switches:
    """Applies and clears faults, opens and closes lines, and trips generators."""

    def __init__(self, system: Any, scenario: Scenario) -> None:
        self.system = system
        self.events = [event for event in scenario.events if event.kind in SWITCHES]
        self.faults = [event for event in self.events if event.kind == "fault"]
        lines = zip(system.Line.idx.v, system.Line.u.v, strict=True)
        targets = {
            "open": ("Line", {str(idx): idx for idx, on in lines if on}, "line in service"),
            "trip": ("SynGen", Generators.of(system).sites, "generator"),
        }
        self.devices = {}
        for event in self.events:
            if event.kind in targets:
                model, sites, what = targets[event.kind]
                self.devices[event] = (model, find(sites, event.site, what))

    def due(self, step: int) -> list[Disturbance]:
        return [event for event in self.events if event.acts_on(step) != event.acts_on(step - 1)]

    def operate(self, event: Disturbance, on: bool) -> None:
        system = self.system
        if event.kind == "fault":
            which = np.array([fault is event for fault in self.faults])
            (system.Fault.apply_fault if on else system.Fault.clear_fault)(which)
        else:
            islands = _islands(system)
            system.set_status(*self.devices[event], int(not on))
            if _islands(system) > islands:
                raise InputError(f"opening {event.site} splits the network; choose another line")
        system.vars_to_models()
        system.TDS.custom_event = True


def _islands(system: Any) -> int:
    return int(connected_components(to_scipy(system.build_ybus()) != 0)[0])


def _targets(system: Any, event: Disturbance) -> list[tuple[Floats, int, float]]:
    """The array entries that an event moves, each with its gain."""
    if event.kind == "load":
        loaded = {site: bus for site, bus in bus_sites(system).items() if bus in system.PQ.bus.v}
        bus = find(loaded, event.site, "bus with a load")
        loads = [number for number, host in enumerate(system.PQ.bus.v) if host == bus]
        return [target for load in loads for target in _load(system, load)]
    idx = find(Generators.of(system).sites, event.site, "generator")
    model, name = system.SynGen.idx2model(idx), "tm0"
    if event.kind in _SET_POINTS:
        set_point, controller = _SET_POINTS[event.kind]
        model, idx = system.SynGen._resolve_setpoint(system, idx, set_point)
        if model.group == "SynGen":
            raise InputError(f"{event.site} has no {controller}; use a torque event instead")
        name = model._setpoints[set_point]
    if model.class_name in _AUXILIARY_GAINS:
        number = model.idx2uid(idx)
        return [(model.paux0.v, number, _AUXILIARY_GAINS[model.class_name](model)[number])]
    return [(getattr(model, name).v, model.idx2uid(idx), 1.0)]


def _load(system: Any, load: int) -> list[tuple[Floats, int, float]]:
    """A load's active power, in its constant-impedance, -current and -power parts."""
    return [(part.v, load, part.v[load]) for part in (system.PQ.Req, system.PQ.Ipeq, system.PQ.Ppf)]
