"""Suites: named experiments, each a grid of scenarios, sensors, methods and seeds, from TOML."""

import codecs
import contextlib
import difflib
import itertools
import math
import sys
import tomllib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cache
from pathlib import Path
from typing import Any

from ...methods.plugins.registry import built_in_spec
from ...methods.plugins.spec import Spec, with_settings
from ...models import Scenario, Sensors, load_scenario, scenario_names
from ...models.definitions import scenario_from_table
from ...models.field.scenarios import field_scenarios
from ...models.forced.scenarios import forced_scenarios
from ...pmu import InputError
from ...pmu.formats.decoding import find_encoding
from ..cases.condition import AnyScenario, Condition
from ..cases.synthetic import SYNTHETIC

DEFAULT_SEEDS = 20
DEFAULT_TIMEOUT_S = 60.0
MAX_COMBINATIONS = 10_000

_BUILT_IN = Path(__file__).parents[1] / "suites"
_SENSOR_KEYS = tuple(field.name for field in fields(Sensors))
_SHARED_KEYS = ("scenarios", "methods", "seeds", "first_seed", "load_seeds", "order", *_SENSOR_KEYS)
_EXPERIMENT_KEYS = ("name", "description", *_SHARED_KEYS)
_SUITE_KEYS = ("timeout_s", "experiment", "scenario", *_EXPERIMENT_KEYS)


@dataclass(frozen=True)
class Experiment:
    """Every scenario, with every set of sensors and order mode, for every method and seed."""

    name: str
    description: str
    scenarios: tuple[str, ...]
    methods: tuple[str, ...]
    seeds: range
    sensors: tuple[Sensors, ...]
    orders: tuple[str, ...]
    load_seeds: int


@dataclass(frozen=True)
class Suite:
    """Paths in the suite are relative to `folder`. `timeout_s` limits each trial."""

    name: str
    description: str
    experiments: tuple[Experiment, ...]
    own_scenarios: Mapping[str, Scenario]
    timeout_s: float
    folder: Path

    def scenario(self, name: str) -> AnyScenario:
        _require_choice("scenario", name, [*self.own_scenarios, *built_in_scenarios()])
        return self.own_scenarios.get(name) or built_in_scenarios()[name]


def suite_names() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


@cache
def built_in_scenarios() -> Mapping[str, AnyScenario]:
    simulated = {name: load_scenario(name) for name in scenario_names()}
    return {**simulated, SYNTHETIC.name: SYNTHETIC, **forced_scenarios(), **field_scenarios()}


def load_suite(source: str | Path) -> Suite:
    """A built-in suite by name, or a TOML file."""
    path = _BUILT_IN / f"{source}.toml" if source in suite_names() else Path(source)
    if not path.is_file():
        raise InputError(
            f"no suite or file is named {source}; choose from {', '.join(suite_names())}, "
            "or give the path of a TOML file"
        )
    with _within(str(source)):
        suite = _suite(_read_toml(path), path)
    if source not in suite_names():
        return suite
    # A built-in suite means the built-in methods, whatever plug-ins are installed.
    own = (replace(e, methods=tuple(map(built_in_spec, e.methods))) for e in suite.experiments)
    return replace(suite, experiments=tuple(own))


def _read_toml(path: Path) -> dict[str, Any]:
    content = path.read_bytes()
    wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = content.decode("utf-16" if wide else "utf-8-sig")
    except UnicodeDecodeError:
        encoding = find_encoding(content, []) or "cp1252"
        text = content.decode(encoding, errors="replace")
        print(
            f"warning: {path} is not UTF-8, and was read as {encoding}; "
            "if its names look wrong, save it as UTF-8",
            file=sys.stderr,
        )
    try:
        return tomllib.loads(text.replace("\r\n", "\n").replace("\r", "\n"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"not valid TOML: {error}; quote all text, and write paths with / or in single quotes"
        ) from None


def _suite(table: Mapping[str, Any], path: Path) -> Suite:
    for key in table:
        _require_choice("key", key, _SUITE_KEYS)
    name, description = _text(table, "name", path.stem), _text(table, "description", "")
    own = _own_scenarios(table.get("scenario", {}), path.parent)
    shared = {key: table[key] for key in _SHARED_KEYS if key in table}
    if own:
        shared.setdefault("scenarios", list(own))
    listed = table.get("experiment", [{"name": name}])
    if not (isinstance(listed, list) and listed and all(isinstance(e, dict) for e in listed)):
        raise InputError("experiment must be a list of tables; head each with [[experiment]]")
    experiments: dict[str, Experiment] = {}
    for number, entries in enumerate(listed, start=1):
        where = f"experiment {entries.get('name', number)}"
        with _within(where) if "experiment" in table else contextlib.nullcontext():
            experiment = _experiment({"name": where} | shared | entries, own)
            if experiments.setdefault(experiment.name, experiment) is not experiment:
                raise InputError("name is used twice; make the names differ")
    timeout = checked_timeout("timeout_s", table.get("timeout_s", DEFAULT_TIMEOUT_S))
    return Suite(name, description, tuple(experiments.values()), own, timeout, path.parent)


def checked_timeout(key: str, value: Any) -> float:
    if type(value) not in (int, float) or not 0 < value <= 1e6:
        raise InputError(f"{key} must be a number of seconds, above 0 and up to 1e6, not {value!r}")
    return float(value)


def _own_scenarios(tables: object, folder: Path) -> dict[str, Scenario]:
    if not isinstance(tables, dict):
        raise InputError("scenario defines one, as [scenario.NAME]; to choose some, use scenarios")
    for name in tables.keys() & built_in_scenarios().keys():
        raise InputError(f"scenario.{name} has the name of a built-in scenario; choose another")
    return {name: scenario_from_table(name, table, folder) for name, table in tables.items()}


def _experiment(table: Mapping[str, Any], own: Collection[str]) -> Experiment:
    for key in table:
        _require_choice("key", key, _EXPERIMENT_KEYS)
    scenarios, methods = _values(table, "scenarios"), _values(table, "methods")
    with _within("scenarios"):
        for name in scenarios:
            _require_choice("scenario", name, [*own, *built_in_scenarios()])
    with _within("methods"):
        specs = [spec for entry in methods for spec in _specs(entry)]
    grid = _grid({key: table[key] for key in _SENSOR_KEYS if key in table})
    orders = _values(table, "order") if "order" in table else ["auto"]
    for order in orders:
        Condition(SYNTHETIC, Sensors(), order)  # refuses what is not an order mode
    first = _count(table, "first_seed", default=0, least=0)
    return Experiment(
        _text(table, "name", ""),
        _text(table, "description", ""),
        tuple(dict.fromkeys(scenarios)),
        tuple(dict.fromkeys(specs)),
        range(first, first + _count(table, "seeds", default=DEFAULT_SEEDS)),
        tuple(map(_sensors, grid)),
        tuple(orders),
        _count(table, "load_seeds", default=1),
    )


def _sensors(row: Mapping[str, Any]) -> Sensors:
    settings: dict[str, Any] = {k: None if v == "none" else v for k, v in row.items()}
    return Sensors(**settings)


def _specs(entry: object) -> list[str]:
    """A SPEC, or the SPECs of a table that gives a `name` and a grid of settings."""
    if isinstance(entry, str):
        specs = [entry]
    elif isinstance(entry, dict) and isinstance(entry.get("name"), str):
        grid = _grid({key: value for key, value in entry.items() if key != "name"})
        specs = [with_settings(entry["name"], settings) for settings in grid]
    else:
        raise InputError(f'give "esi", or {{ name = "esi", degree = [1, 2] }}, not {entry!r}')
    for spec in specs:
        Spec.parse(spec)
    return specs


def _grid(table: Mapping[str, Any]) -> list[dict[str, Any]]:
    axes = [_values(table, key) for key in table]
    if math.prod(map(len, axes)) > MAX_COMBINATIONS:
        raise InputError(f"{', '.join(table)} give over {MAX_COMBINATIONS} combinations; use fewer")
    return [dict(zip(table, values, strict=True)) for values in itertools.product(*axes)]


def _values(table: Mapping[str, Any], key: str) -> list[Any]:
    value = table.get(key, [])
    if value == []:
        raise InputError(f"{key} is {'empty' if key in table else 'missing'}; list at least one")
    return value if isinstance(value, list) else [value]


def _count(table: Mapping[str, Any], key: str, default: int, least: int = 1) -> int:
    value = table.get(key, default)
    if type(value) is not int or not least <= value < 2**31:
        raise InputError(f"{key} must be a whole number from {least} to 2e9, not {value!r}")
    return value


def _text(table: Mapping[str, Any], key: str, default: str) -> str:
    value = table.get(key, default)
    if not isinstance(value, str):
        raise InputError(f"{key} must be text in quotes, not {value!r}")
    return value


def _require_choice(what: str, value: object, choices: Collection[str]) -> None:
    if value not in choices:
        close = difflib.get_close_matches(str(value), choices, n=1)
        hint = f" (did you mean {close[0]}?)" if close else ""
        raise InputError(f"unknown {what} {value!r}{hint}; choose from {', '.join(choices)}")


@contextlib.contextmanager
def _within(place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None
