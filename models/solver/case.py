"""Read a grid's files into an ANDES system, with the scenario's changes laid over them."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from difflib import get_close_matches
from pathlib import Path
from typing import Any

import andes

from ...pmu import InputError
from ...pmu.wording import listed
from ..scenario import Grid
from .codegen import generated_code
from .dyr import read_dyr
from .raw import UNSUPPORTED, read_raw

# A case's own timed events would disturb the scenario, and move samples off the grid.
_TIMED = ("Toggle", "Toggler", "Fault", "Alter", "TimeSeries")
_END_SHUNTS = ("g1", "b1", "g2", "b2")


class EditedSystem(andes.System):  # type: ignore[misc]
    """Edits devices as they are added, which is how each of ANDES's readers fills a system."""

    def start(self, grid: Grid) -> None:
        self.grid = grid
        self.notes: list[str] = []  # how the system differs from its files
        self.machines: list[Any] = []  # the synchronous generators, in the order of the files
        self.named: Counter[str] = Counter()  # the models in the files, removed ones too
        self.unread: dict[str, set[str]] = defaultdict(set)  # columns that a model does not have
        # ANDES 2.0 leaves this limiter tied to limits that it has deleted, and then crashes.
        exciter = self.ESDC1A
        exciter.LA.lim.upper, exciter.LA.lim.lower = exciter.VRU, exciter.VRL

    def add(self, model_name: str, param_dict: dict[str, Any] | None = None, **more: Any) -> Any:
        number = self.named[model_name]
        self.named[model_name] += 1
        if model_name in (*_TIMED, *self.grid.remove):
            return None
        if model_name not in (*self.models, *self.model_aliases):
            raise InputError(f"ANDES has no model {model_name}; list it under remove")
        if model_name == "PLBVFU1":
            raise InputError("PLBVFU1 plays back a record, and has no modes; list it under remove")
        model = getattr(self, model_name)
        given = {k: v for k, v in ((param_dict or {}) | more).items() if v is not None and v == v}
        given |= device_values(self.grid.set.get(model_name, {}), number)
        self.unread[model_name] |= given.keys() - {"uid", "idx", *model.params}
        if "fn" in model.params:
            given.setdefault("fn", self.config.freq)  # ANDES would assume 60 Hz
        if model_name == "Line":
            self._move_end_shunts(given)
        try:
            idx = super().add(model_name, given)
        except (IndexError, ValueError) as error:  # a value that is missing, or used twice
            raise InputError(f"{model_name} number {number + 1}: {error}; correct it") from None
        if model.group == "SynGen":
            self.machines.append(idx)
        return idx

    def _move_end_shunts(self, line: dict[str, Any]) -> None:
        """ANDES's equations use a line's first shunt at both ends, so unequal ones stand apart."""
        g1, b1, g2, b2 = (line.get(name, 0.0) for name in _END_SHUNTS)
        if (g1, b1) == (g2, b2):
            return
        ends = ("1", complex(g1, b1) / line.get("tap", 1.0) ** 2), ("2", complex(g2, b2))
        for end, admittance in ends:
            shunt = {"bus": line[f"bus{end}"], "g": admittance.real, "b": admittance.imag}
            base = {"u": line.get("u"), "Sn": line.get("Sn"), "Vn": line.get(f"Vn{end}")}
            self.add("Shunt", shunt | base)
        line.update(dict.fromkeys(_END_SHUNTS, 0.0))


def read_case(grid: Grid) -> Any:
    """The system, not yet set up."""
    paths = [_locate(file) for file in grid.files]
    code = str(generated_code())
    path = paths[0]
    try:
        system = EditedSystem(str(path), default_config=True, no_output=True, pycode_path=code)
        _check_names(system, grid)
        system.start(grid)
        for path in paths:
            _read_file(system, path)
    except InputError:
        raise
    except Exception as error:  # the readers raise whatever a malformed file leads them to
        raise InputError(f"ANDES cannot read {path} ({error!r}); check the file") from error
    _check_removed(system, grid)
    if not system.Bus.n:
        raise InputError("the case has no bus; give its power flow file first, then its dynamics")
    if not system.machines:
        raise InputError("the case has no synchronous generator; add its dynamic data")
    _share_frequency(system)
    _add_models(system, grid)
    _check_counts(system, grid)
    return system


def device_values(parameters: Mapping[str, Any], device: int) -> dict[str, float]:
    """One device's values. A list of the wrong length is refused once all devices are known."""
    return {
        name: value[device % len(value)] if isinstance(value, tuple) else value
        for name, value in parameters.items()
    }


def idle_sources(system: Any) -> list[Any]:
    """The power flow's generators in service that no dynamic model replaces."""
    replaced = {
        idx
        for model in system.models.values()
        for parameter in model.idx_params.values()
        if parameter.model == "StaticGen" and parameter.replaces
        for idx in parameter.v
    }
    generators = system.StaticGen
    return [
        idx
        for idx in generators.get_all_idxes()
        if idx not in replaced
        and generators.get("u", idx)
        and system.Bus.get("u", generators.get("bus", idx))
    ]


def _locate(file: Path | str) -> Path:
    if isinstance(file, Path):
        return file
    try:
        return Path(andes.get_case(file.removeprefix("andes:")))
    except FileNotFoundError:
        raise InputError(f"no case {file!r} ships with ANDES; try andes:npcc/npcc.xlsx") from None


def _read_file(system: Any, path: Path) -> None:
    suffix, remove = path.suffix.lower(), system.grid.remove
    if suffix == ".raw":
        read_raw(system, andes.io.read_file_like(str(path)), remove)
    elif suffix == ".dyr":
        if not system.Bus.n:
            raise InputError(f"{path.name} needs its network; list the raw file before it")
        lines = andes.io.read_file_like(str(path))
        earlier = len(system.machines)
        records, notes = read_dyr(system, lines, (*_TIMED, *remove))
        system.named += Counter(r.model for r in records if r.model not in system.named)
        system.notes += notes
        system.machines[earlier:] = _in_order(system, system.machines[earlier:], records)
    elif suffix in (".xlsx", ".json", ".m"):
        from andes.io import json, matpower, xlsx

        {".xlsx": xlsx, ".json": json, ".m": matpower}[suffix].read(system, str(path))
    else:
        raise InputError(f"ANDES cannot read {path}; give an xlsx, json, or raw and dyr case")


def _in_order(system: Any, machines: Sequence[Any], records: Sequence[Any]) -> list[Any]:
    """ANDES adds a dyr file's machines model by model; this is the order of the file."""
    units = [record.unit for record in records if record.model.startswith("GEN")]

    def place(idx: Any) -> int:
        bus, generator = (system.SynGen.get(name, idx) for name in ("bus", "gen"))
        model = system.StaticGen.idx2model(generator)
        return units.index((bus, model.subidx.v[model.idx2uid(generator)]))

    return sorted(machines, key=place)


def _share_frequency(system: Any) -> None:
    """The machines' frequency is that of every other device, added ones too."""
    rated = set(system.SynGen.get("fn", system.machines))
    if len(rated) > 1:
        hertz = " and ".join(f"{value:g}" for value in sorted(rated))
        raise InputError(f"the generators are rated at {hertz} Hz; give them all the same fn")
    system.config.freq = nominal = float(rated.pop())
    for name, model in system.models.items():
        if "fn" in model.num_params and any(value != nominal for value in model.fn.v):
            model.fn.v = [nominal] * model.n
            if model.flags.tds and not model.flags.pflow:
                system.notes.append(f"{name}'s fn is set to the generators' {nominal:g} Hz")


def _add_models(system: Any, grid: Grid) -> None:
    for model, parameters in grid.add.items():
        group = system.models[model].group
        if group == "RenGen":
            sources = [(idx, system.StaticGen.idx2model(idx)) for idx in idle_sources(system)]
            links = [
                {"gen": idx, "bus": static.get("bus", idx), "Sn": static.get("Sn", idx)}
                for idx, static in sources
            ]
        elif group == "PSS":
            exciters = system.Exciter.get_all_idxes()
            exciters.sort(key=lambda idx: system.machines.index(system.Exciter.get("syn", idx)))
            links = [{"avr": idx} for idx in exciters]
        elif group in ("Exciter", "TurbineGov"):
            links = [{"syn": idx} for idx in system.machines]
        else:
            raise InputError(f"add.{model} is not an exciter, governor, stabiliser or inverter")
        present = [name for name, other in system.groups[group].models.items() if other.n]
        if present and group != "RenGen":
            raise InputError(
                f"add.{model} would give a generator a second controller of its kind, beside "
                f"{listed(present)}; list that under remove, or change it with set"
            )
        for number, link in enumerate(links):
            system.add(model, link | device_values(parameters, number))


def _check_names(system: Any, grid: Grid) -> None:
    for model, parameters in (*grid.set.items(), *grid.add.items()):
        if model not in system.models:
            raise InputError(f"{model} is not an ANDES model; check its spelling")
        known = system.models[model].num_params
        for name in parameters.keys() - known.keys():
            raise InputError(f"{model} has no parameter {name}; choose from {', '.join(known)}")


def _check_removed(system: Any, grid: Grid) -> None:
    for name in grid.remove:
        if name in (*system.named, *_TIMED, *UNSUPPORTED):
            continue
        if name in system.models:
            system.notes.append(f"remove lists {name}, but the case has none")
            continue
        close = get_close_matches(name.upper(), list(system.named), n=1)
        hint = f" (did you mean {close[0]}?)" if close else ""
        raise InputError(
            f"remove lists {name}, which is no model{hint}; choose from {', '.join(system.named)}"
        )


def _check_counts(system: Any, grid: Grid) -> None:
    for model, parameters in (*grid.set.items(), *grid.add.items()):
        count = system.models[model].n
        if not count and model in grid.add:
            raise InputError(f"add.{model} finds no generator that lacks one; leave it out")
        if not count:
            raise InputError(f"the case has no {model} to set; leave it out")
        for name, value in parameters.items():
            if isinstance(value, tuple) and len(value) != count:
                raise InputError(f"{model}.{name} has {len(value)} values; give 1 or {count}")
