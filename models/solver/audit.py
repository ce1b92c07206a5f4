"""Where a system departs from its files, and why one cannot be solved, each by name."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...pmu import InputError
from ...pmu.arrays import Floats
from ...pmu.wording import listed
from ..scenario import Grid
from .case import idle_sources
from .sites import bus_name, device_name, limiters, variables

# A raw file's solution is rounded to far less than this; a missing device moves it by more.
_SAME_FLOW_PU = 0.005


def require_references(system: Any) -> None:
    """Every device that another names must exist."""
    for model in system.models.values():
        for name, link in model.idx_params.items():
            hosts = system.groups.get(link.model) or system.models.get(link.model)
            if hosts is None or not link.get_property("mandatory"):
                continue
            known = set(hosts.get_all_idxes() if link.model in system.groups else hosts.idx.v)
            for number, idx in enumerate(link.v):
                if idx not in known:
                    raise InputError(
                        f"{device_name(model, number)} needs the {link.model} {idx} as its {name}, "
                        f"and the case has none; supply it, or list {model.class_name} under remove"
                    )


def input_notes(system: Any, grid: Grid) -> Iterator[str]:
    """What ANDES ignored or changed as it read the case."""
    if idle := idle_sources(system):
        buses = listed(
            dict.fromkeys(bus_name(system, system.StaticGen.get("bus", i)) for i in idle)
        )
        yield f"generation at {buses} has no dynamic model, and runs as an ideal source"
    own = any(isinstance(file, Path) for file in grid.files)  # ANDES's cases keep retired columns
    for name, model in system.models.items():
        if own and (unread := system.unread.get(name)):
            yield f"{name} has no parameter {listed(sorted(map(str, unread)))}: it is ignored"
        for (parameter, _), devices in model._param_corrections.items():
            default = model.params[parameter].default
            where = listed(device_name(model, model.idx2uid(idx)) for idx in devices)
            yield f"{parameter} of {where} is out of ANDES's range, and replaced by {default}"


def keep_one_island(system: Any) -> Iterator[str]:
    """Islands drift apart, so they are refused. An idle bus on its own only goes out of service."""
    names = system.Bus.idx.v
    lone = [k for k in system.Bus.islanded_buses if system.Bus.u.v[k]]
    running = [idx for idx in system.machines if system.SynGen.get("u", idx)]
    powered = [[k] for k in lone if any(system.SynGen.get("bus", i) == names[k] for i in running)]
    if len(islands := sorted([*system.Bus.island_sets, *powered], key=len)) > 1:
        buses = listed(f"B{names[k]}" for k in sorted(islands[0]))
        raise InputError(
            f"the network has {len(islands)} islands, the smallest of {buses}; "
            "connect them, or take all but one out of service"
        )
    alone = [names[k] for k in lone]
    for idx in alone:
        system.set_status("Bus", idx, 0)
    if alone:
        yield f"no branch reaches {listed(f'B{idx}' for idx in alone)}: taken out of service"


def flow_notes(system: Any, grid: Grid) -> Iterator[str]:
    """A raw file holds its own solution, which shows any device that was read wrongly."""
    bus = system.Bus
    on = np.flatnonzero(bus.u.v)
    stored, solved = (
        v[on] * np.exp(1j * a[on]) for v, a in ((bus.v0.v, bus.a0.v), (bus.v.v, bus.a.v))
    )
    gap = abs(solved - stored)
    is_solved = Path(grid.files[0]).suffix.lower() == ".raw" and np.ptp(bus.a0.v) > 0
    if is_solved and gap.max() > _SAME_FLOW_PU:
        yield (
            f"the power flow differs from the one stored in the raw file, by {gap.max():.3f} pu in "
            f"the voltage phasor of B{bus.idx.v[on[gap.argmax()]]}"
        )


def parameters(system: Any) -> dict[tuple[str, str], Floats]:
    """A copy of the dynamic models' numbers."""
    return {
        (name, key): np.array(parameter.v, dtype=float)
        for name, model in system.exist.tds.items()
        for key, parameter in model.num_params.items()
        if key not in ("u", "ue") and np.asarray(parameter.v).dtype.kind == "f"
    }


def moved_limits(system: Any, given: dict[tuple[str, str], Floats]) -> Iterator[str]:
    """ANDES raises an upper limit that lies below the starting point."""
    for (name, key), values in parameters(system).items():
        if values.shape == given[name, key].shape:
            moved = np.flatnonzero(~np.isclose(values, given[name, key], equal_nan=True)).tolist()
            if where := listed(device_name(system.models[name], number) for number in moved):
                yield f"{key} of {where} is moved to the starting point, which lay beyond it"


def inconsistent() -> InputError:
    return InputError("the case is inconsistent; check its references between devices")


def unsolved_flow(system: Any) -> InputError:
    if not any(system.Slack.u.v):
        return InputError("the power flow has no slack generator in service; add one")
    return InputError("the power flow does not converge; check the case's loads and dispatch")


def unsolved_start(system: Any) -> InputError:
    """Names the data that the starting point contradicts, or else the equations that fail."""
    mismatch, owners = np.nan_to_num(abs(system.dae.fg), nan=np.inf), variables(system)
    failing = [int(k) for k in np.argsort(-mismatch) if mismatch[k] >= system.TDS.config.tol]
    # A device's error shows in its bus's balance too.
    failing.sort(key=lambda k: owners[k][0] is system.Bus)
    equations = [
        f"{owners[k][2]} of {device_name(*owners[k][:2])} is off by {mismatch[k]:.3g}"
        for k in failing[:2]
    ]
    causes = listed(_contradictions(system), 3) or " and ".join(equations)
    return InputError(f"the dynamic models fail to initialise: {causes}; correct that data")


def _contradictions(system: Any) -> Iterator[str]:
    for model, limiter in limiters(system):
        for row in limiter.get_limit_report():
            yield (
                f"{device_name(model, model.idx2uid(row['idx']))} needs {row['unconstr']:.4g}, "
                f"beyond its {row['limit_name']} of {row['limit_val']:.4g}"
            )
    steam, load = system.IEEEG1, system.ZIP
    for k in range(steam.n):
        if (
            steam.syn2.v[k] is None
            and steam.K2.v[k] + steam.K4.v[k] + steam.K6.v[k] + steam.K8.v[k]
        ):
            yield f"{device_name(steam, k)} has a K2, K4, K6 or K8, but no second generator"
    for k in range(load.n):
        for kind in "pq":
            if (total := sum(getattr(load, f"k{kind}{part}").v[k] for part in "piz")) != 100:
                yield f"{device_name(load, k)}'s shares of {kind.upper()} add up to {total:g} %"
    if system.IEEEVC.n:
        yield "ANDES starts an exciter without the drop of its IEEEVC (list that under remove)"
