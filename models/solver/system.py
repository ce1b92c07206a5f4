"""Build an ANDES system from a grid's definition, and bring it to its initial equilibrium."""

import contextlib
import logging
import logging.handlers
from collections import Counter
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import andes

from ...pmu import InputError
from ..scenario import RATE, Grid, Scenario
from .codegen import generated_code

# A case's own timed events would disturb the scenario, and move samples off the grid.
_TIMED = ("Toggle", "Toggler", "Fault", "Alter", "TimeSeries")
_SOLVER = {
    "tstep": 1 / RATE,
    "fixt": 1,
    "shrinkt": 0,
    "method": "trapezoid",
    "tol": 1e-4,  # of the initial mismatch
    "reset_tiny": 0,
    "linesearch": 0,
    "test_init": 1,
    "criteria": 0,  # it counts tripped rotors, so synchronism is checked here instead
    "save_every": 0,
    "no_tqdm": 1,
}


class _EditedSystem(andes.System):  # type: ignore[misc]
    """Edits devices as they are added, which is how each of ANDES's readers fills a system."""

    grid: Grid
    added: Counter[str]

    def add(self, model_name: str, param_dict: dict[str, Any] | None = None, **more: Any) -> Any:
        if model_name in (*_TIMED, *self.grid.remove):
            return None
        changes = _values(self.grid.set.get(model_name, {}), self.added[model_name])
        self.added[model_name] += 1
        return super().add(model_name, (param_dict or {}) | more | changes)


def build(scenario: Scenario, grid: Grid) -> Any:
    """The initialised system, with one idle `Fault` for each fault event."""
    system = _read(grid)
    generators = system.SynGen.get_all_idxes()
    if not generators:
        raise InputError("the case has no synchronous generator; add its dynamic data")
    for model, parameters in grid.add.items():
        group = system.models[model].group
        link, hosts = "syn", generators
        if group == "PSS":
            link, hosts = "avr", system.Exciter.get_all_idxes()
        elif group not in ("Exciter", "TurbineGov"):
            raise InputError(f"add.{model} is not an exciter, a governor or a stabiliser")
        for number, host in enumerate(hosts):
            system.add(model, {link: host} | _values(parameters, number))
    _check_counts(system, grid)
    for event in scenario.events:
        if event.kind == "fault":
            bus = find(bus_sites(system), event.site, "bus")
            andes.System.add(system, "Fault", {"bus": bus, "tf": 1e9, "xf": event.size})

    system.PFlow.config.tol = 1e-10
    for name, value in _SOLVER.items():
        setattr(system.TDS.config, name, value)
    if not system.setup():
        raise InputError("the case is inconsistent; check its references between devices")
    if not system.PFlow.run():
        raise InputError("the power flow does not converge; check the case's loads and dispatch")
    system.TDS.init()
    if not system.TDS.test_ok:
        raise InputError("the dynamic models fail to initialise; check their limits and constants")
    return system


def bus_sites(system: Any) -> dict[str, Any]:
    return {f"B{idx}": idx for idx, on in zip(system.Bus.idx.v, system.Bus.u.v, strict=True) if on}


def generator_sites(system: Any) -> dict[str, Any]:
    """G1, G2, ... in the order of the case file."""
    return {f"G{n}": idx for n, idx in enumerate(system.SynGen.get_all_idxes(), start=1)}


def find(sites: Mapping[str, Any], site: str, what: str) -> Any:
    if site not in sites:
        listed = ", ".join(list(sites)[:12]) + (", ..." if len(sites) > 12 else "")
        raise InputError(f"an event's site {site!r} is not a {what}; choose from {listed}")
    return sites[site]


@contextlib.contextmanager
def logged_errors() -> Iterator[list[logging.LogRecord]]:
    """Collect ANDES's errors, which it only logs, and keep its chatter off the terminal."""
    logger, handler = logging.getLogger("andes"), logging.handlers.BufferingHandler(10**6)
    handler.setLevel(logging.ERROR)
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)


def _read(grid: Grid) -> Any:
    case, *more = (str(_locate(file)) for file in grid.files)
    code = str(generated_code())
    try:
        system = _EditedSystem(
            case, addfile=more, default_config=True, no_output=True, pycode_path=code
        )
        _check_names(system, grid)
        system.grid, system.added = grid, Counter()
        parsed = andes.io.parse(system)
    except InputError:
        raise
    except Exception as error:  # the readers raise whatever a malformed file leads them to
        raise InputError(f"ANDES cannot read {case} ({error!r}); check the file") from error
    if not parsed:
        raise InputError(f"ANDES cannot read {case}; give an xlsx, json, or raw and dyr case")
    unknown = sorted(system.added.keys() - {*system.models, *system.model_aliases})
    if unknown:
        raise InputError(f"ANDES has no model {', '.join(unknown)}; list it under remove")
    return system


def _locate(file: Path | str) -> Path:
    if isinstance(file, Path):
        return file
    try:
        return Path(andes.get_case(file.removeprefix("andes:")))
    except FileNotFoundError:
        raise InputError(f"no case {file!r} ships with ANDES; try andes:npcc/npcc.xlsx") from None


def _values(parameters: Mapping[str, Any], device: int) -> dict[str, float]:
    """One device's values. A list of the wrong length is refused once all devices are known."""
    return {
        name: value[device % len(value)] if isinstance(value, tuple) else value
        for name, value in parameters.items()
    }


def _check_names(system: Any, grid: Grid) -> None:
    for model, parameters in (*grid.set.items(), *grid.add.items()):
        if model not in system.models:
            raise InputError(f"{model} is not an ANDES model; check its spelling")
        known = system.models[model].num_params
        for name in parameters.keys() - known.keys():
            raise InputError(f"{model} has no parameter {name}; choose from {', '.join(known)}")


def _check_counts(system: Any, grid: Grid) -> None:
    for model, parameters in (*grid.set.items(), *grid.add.items()):
        count = system.models[model].n
        if not count:
            raise InputError(f"the case has no {model} to set; leave it out")
        for name, value in parameters.items():
            if isinstance(value, tuple) and len(value) != count:
                raise InputError(f"{model}.{name} has {len(value)} values; give 1 or {count}")
