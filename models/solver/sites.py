"""The names that users know buses, generators and other devices by."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...pmu import InputError


def bus_sites(system: Any) -> dict[str, Any]:
    return {f"B{idx}": idx for idx, on in zip(system.Bus.idx.v, system.Bus.u.v, strict=True) if on}


def generator_sites(system: Any) -> dict[str, Any]:
    """G1, G2, ... in the order of the case file."""
    return {f"G{n}": idx for n, idx in enumerate(system.machines, start=1)}


def find(sites: Mapping[str, Any], site: str, what: str) -> Any:
    if site not in sites:
        listed = ", ".join(list(sites)[:12]) + (", ..." if len(sites) > 12 else "")
        raise InputError(f"the site {site!r} is not a {what}; choose from {listed}")
    return sites[site]


def bus_name(system: Any, idx: Any) -> str:
    """A link to bus 4 may hold 4.0."""
    return f"B{system.Bus.idx.v[system.Bus.idx2uid(idx)]}"


def device_name(model: Any, number: int) -> str:
    """Such as "G4's TGOV1", or "REGCA1 1 at B4"."""
    idx = model.idx.v[number]
    if model.class_name == "Bus":
        return f"B{idx}"
    site_of = {machine: site for site, machine in generator_sites(model.system).items()}
    machine = idx if model.group == "SynGen" else _link(model, "syn", number)
    if machine in site_of:
        return f"{site_of[machine]}'s {model.class_name}"
    bus = _link(model, "bus", number)
    name = str(idx) if str(idx).startswith(model.class_name) else f"{model.class_name} {idx}"
    return f"{name} at {bus_name(model.system, bus)}" if bus in model.system.Bus.idx.v else name


def variables(system: Any) -> dict[int, tuple[Any, int, str]]:
    """The model, device number and name at each address of the stacked vector (x, y)."""
    return {
        int(address) + offset: (model, number, name)
        for model in system.exist.pflow_tds.values()
        for offset, own in ((0, model.states), (system.dae.n, model.algebs))
        for name, variable in own.items()
        for number, address in enumerate(np.ravel(variable.a))
    }


def limiters(system: Any) -> list[tuple[Any, Any]]:
    """Each dynamic model with each of its limiters. Those of the power flow act no longer."""
    models = [model for model in system.exist.tds.values() if not model.flags.pflow]
    return [(model, limiter) for model in models for limiter in model.discrete.values()]


def _link(model: Any, name: str, number: int) -> Any:
    values = getattr(getattr(model, name, None), "v", ())
    return values[number] if number < len(values) else None
