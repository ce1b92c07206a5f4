"""Scenarios from TOML tables: the built-in ones and a user's own, with errors that name the key."""

import math
import tomllib
from collections.abc import Collection, Mapping
from functools import cache
from importlib.resources import files
from itertools import permutations
from pathlib import Path
from typing import Any

from ..pmu import InputError
from .scenario import (
    DEVICES,
    INPUTS,
    RATE,
    SWITCHES,
    WAVEFORMS,
    Disturbance,
    Forcing,
    Grid,
    Kind,
    KnownModes,
    Parameters,
    Scenario,
)

MAX_DURATION_S = 3600.0
MAX_FORCING_HZ = RATE / 20  # here the integrator already shifts a frequency by 0.8 %
SETTLING_S = 2 / RATE  # the step after an event is still forced, and F looks one sample back

_COMMON_KEYS = ("description", "like", "kind", "window")
_GRID_KEYS = ("grid", "case", "remove", "set", "add", "pmus", "events", "linear")
_EVENT_KEYS = ("kind", "site", "start", "duration", "size")
_RECORDING_KEYS = ("recording", "modes", "channels")


def scenario_names() -> tuple[str, ...]:
    """The built-in scenarios.

    Returns:
        The names that `load_scenario` takes.

    Example:
        >>> from gridmodes.models import scenario_names
        >>> "kundur-small" in scenario_names()
        True
    """
    return tuple(_built_in("scenarios"))


def load_scenario(name: str) -> Scenario:
    """A built-in scenario.

    Args:
        name: One of `scenario_names()`.

    Returns:
        Its definition. Nothing is simulated yet.

    Raises:
        InputError: No scenario has this name.

    Example:
        >>> from gridmodes.models import load_scenario
        >>> load_scenario("kundur-small").kind
        'ringdown'
    """
    if name not in scenario_names():
        raise InputError(f"unknown scenario {name!r}; choose from {', '.join(scenario_names())}")
    return scenario_from_table(name, _built_in("scenarios")[name], Path())


def scenario_from_table(name: str, table: Mapping[str, Any], folder: Path) -> Scenario:
    """The scenario that a TOML table defines. Its paths are relative to `folder`."""
    try:
        return _scenario(name, _table(table, "its definition"), folder)
    except InputError as error:
        raise InputError(f"scenario {name}: {error}") from None


@cache
def _built_in(file: str) -> dict[str, Any]:
    return tomllib.loads((files(__package__) / f"{file}.toml").read_text(encoding="utf-8"))


def _scenario(name: str, table: Mapping[str, Any], folder: Path) -> Scenario:
    if "like" in table:
        table = _inherited(table)
    if sum(key in table for key in ("grid", "case", "recording")) != 1:
        _table(table, "its definition", (*_COMMON_KEYS, *_GRID_KEYS, *_RECORDING_KEYS))
        raise InputError("give exactly one of the keys grid, case and recording")
    recorded = "recording" in table
    _table(table, "its definition", (*_COMMON_KEYS, *(_RECORDING_KEYS if recorded else _GRID_KEYS)))
    description = _text(table.get("description", ""), "description")
    kind: Kind = table.get("kind", "ringdown")
    _choice(kind, "kind", ("ringdown",) if recorded else ("ringdown", "ambient", "trip"))

    ends = table.get("window")
    if not (isinstance(ends, list) and len(ends) == 2):
        raise InputError(f"window must be [start, end] in seconds, not {ends!r}")
    start, end = ((_number if recorded else _time)(value, "window") for value in ends)
    if start >= end:
        raise InputError(f"window must end after it starts, not {ends!r}")
    if recorded:
        return Scenario(name, description, kind, _known_modes(table, folder), (start, end))

    listed = _list(table.get("events", []), "events")
    events = tuple(_event(event, f"events[{n}]") for n, event in enumerate(listed, start=1))
    linear = table.get("linear", False)
    if not isinstance(linear, bool):
        raise InputError(f"linear must be true or false, not {linear!r}")
    scenario = Scenario(name, description, kind, _grid(table, folder), (start, end), events, linear)
    _check_events(scenario)
    return scenario


def _inherited(table: Mapping[str, Any]) -> dict[str, Any]:
    """The table, with each key that it lacks taken from the built-in scenario that it is like."""
    scenarios = _built_in("scenarios")
    base = scenarios[_choice(table["like"], "like", scenarios)]
    return {**(_inherited(base) if "like" in base else base), "description": "", **table}


def _grid(table: Mapping[str, Any], folder: Path) -> Grid:
    """A case file or a built-in grid, with the table's changes laid over it."""
    if "grid" in table:
        grids = _built_in("grids")
        base = _grid(grids[_choice(table["grid"], "grid", grids)], folder)
    else:
        cases = _texts(table["case"], "case")
        if not cases:
            raise InputError("case must name a file")
        base = Grid(tuple(c if c.startswith("andes:") else _file(c, "case", folder) for c in cases))
    return Grid(
        base.files,
        base.remove + _texts(table.get("remove", []), "remove"),
        _parameters(base.set, table.get("set", {}), "set"),
        _parameters(base.add, table.get("add", {}), "add"),
        tuple(dict.fromkeys(_texts(table["pmus"], "pmus"))) if "pmus" in table else base.pmus,
    )


def _parameters(base: Parameters, changes: object, key: str) -> Parameters:
    merged = {model: dict(values) for model, values in base.items()}
    for model, values in _table(changes, key).items():
        parameters = merged.setdefault(model, {})
        for name, value in _table(values, f"{key}.{model}").items():
            where = f"{key}.{model}.{name}"
            if isinstance(value, list) and value:
                parameters[name] = tuple(_number(item, where) for item in value)
            else:
                parameters[name] = _number(value, where)
    return merged


def _event(value: object, key: str) -> Disturbance:
    if _table(value, key).get("kind") == "forcing":
        return _forcing(value, key)
    table = _table(value, key, _EVENT_KEYS)
    kind = _choice(table.get("kind"), f"{key}.kind", (*INPUTS, *SWITCHES, "forcing"))
    duration, size = None, 0.0
    if kind == "trip" and "duration" in table:
        raise InputError(f"{key}.duration cannot be given: a generator trips for good")
    if "duration" in table or kind == "fault":
        duration = _time(table.get("duration"), f"{key}.duration")
        if duration == 0:
            raise InputError(f"{key}.duration must be above zero; leave it out for a lasting event")
    if kind in (*INPUTS, "fault"):
        size = _number(table.get("size"), f"{key}.size")
        if size == 0 or (kind == "fault" and size < 0):
            raise InputError(f"{key}.size cannot be {size:g}; give the disturbance's size in pu")
    elif "size" in table:
        raise InputError(f"{key}.size means nothing for this kind; leave it out")
    site = _text(table.get("site"), f"{key}.site")
    return Disturbance(kind, site, _time(table.get("start"), f"{key}.start"), duration, size)


def _forcing(value: object, key: str) -> Forcing:
    table = _table(value, key, (*_EVENT_KEYS, "device", "frequency_hz", "waveform"))
    kind = DEVICES[_choice(table.get("device"), f"{key}.device", DEVICES)]
    frequency = _number(table.get("frequency_hz"), f"{key}.frequency_hz")
    if not 0 < frequency <= MAX_FORCING_HZ:
        raise _refusal(frequency, f"{key}.frequency_hz", f"above 0 and up to {MAX_FORCING_HZ:g}")
    waveform = _choice(table.get("waveform", "sine"), f"{key}.waveform", WAVEFORMS)
    shared = {name: table[name] for name in _EVENT_KEYS if name in table}
    event = _event({"start": 0} | shared | {"kind": kind}, key)
    return Forcing(**vars(event), frequency_hz=frequency, waveform=waveform)


def _check_events(scenario: Scenario) -> None:
    events, (start, end) = scenario.events, scenario.window
    if any(forcing.start >= end for forcing in scenario.forcings):
        raise InputError("a forcing starts after the window ends; start it earlier")
    if scenario.kind == "ambient":
        events = tuple(event for event in events if not isinstance(event, Forcing))
    elif any(scenario.kind == "trip" or each.duration is None for each in scenario.forcings):
        raise InputError('a lasting forcing needs kind = "ambient"; add that, and remove any trip')
    if scenario.linear and any(e.kind in SWITCHES or e.duration is None for e in events):
        raise InputError("linear = true takes only pulses; remove switching and lasting events")
    if scenario.kind == "ambient" and events:
        raise InputError(
            "an ambient scenario has no events but forcing; remove them or change its kind"
        )
    if scenario.kind != "ambient" and not events:
        raise InputError(f"a {scenario.kind} scenario needs events; add one or change its kind")
    for earlier, later in permutations(events, 2):
        # What has tripped stays out, and a switch cannot be operated twice at once.
        repeated = earlier.kind == later.kind == "open" and (
            earlier.duration is None or later.start < earlier.end
        )
        follows = earlier.site == later.site and earlier.start <= later.start
        if follows and (earlier.kind == "trip" or repeated):
            raise InputError(
                f"the {later.kind} event at {later.site} changes nothing, as {later.site} is "
                f"out of service from {earlier.start:g} s; remove it"
            )
    if scenario.kind == "trip":
        [(kind, time), *others] = {(event.kind, event.start) for event in events}
        if others or kind != "trip" or not start < time < end:
            raise InputError("events must be generator trips, at one time inside the window")
    if scenario.kind == "ringdown":
        earliest = max(event.end for event in events) + SETTLING_S
        if start < earliest - 1e-9:
            raise InputError(f"window must be a free response; start it at {earliest:g} s or later")


def _known_modes(table: Mapping[str, Any], folder: Path) -> KnownModes:
    eigenvalues = []
    for number, value in enumerate(_list(table.get("modes"), "modes"), start=1):
        key = f"modes[{number}]"
        mode = _table(value, key, ("frequency_hz", "damping_ratio"))
        frequency = _number(mode.get("frequency_hz"), f"{key}.frequency_hz")
        damping = _number(mode.get("damping_ratio"), f"{key}.damping_ratio")
        if frequency <= 0 or abs(damping) >= 1:
            raise InputError(
                f"{key} must have frequency_hz above 0 and damping_ratio between -1 and 1 "
                "(0.05 for 5 %)"
            )
        eigenvalues.append(2 * math.pi * frequency * (1j - damping / math.sqrt(1 - damping**2)))
    if not eigenvalues:
        raise InputError("modes must list at least one mode")
    file = _file(_text(table["recording"], "recording"), "recording", folder)
    return KnownModes(file, tuple(eigenvalues), _texts(table.get("channels", []), "channels"))


def _table(value: object, key: str, known: Collection[str] | None = None) -> Mapping[str, Any]:
    if not isinstance(value, Mapping):
        raise InputError(f"{key} must be a table, not {value!r}")
    for name in value:
        if known is not None and name not in known:
            raise InputError(f"unknown key {name!r} in {key}; choose from {', '.join(known)}")
    return value


def _refusal(value: object, key: str, wanted: str) -> InputError:
    if value is None:
        return InputError(f"{key} is missing; give {wanted}")
    return InputError(f"{key} must be {wanted}, not {value!r}")


def _list(value: object, key: str) -> list[Any]:
    if not isinstance(value, list):
        raise _refusal(value, key, "a list")
    return value


def _text(value: object, key: str) -> str:
    if not isinstance(value, str):
        raise _refusal(value, key, "text in quotes")
    return value


def _texts(value: object, key: str) -> tuple[str, ...]:
    return tuple(_text(item, key) for item in (value if isinstance(value, list) else [value]))


def _choice(value: object, key: str, choices: Collection[str]) -> str:
    if not (isinstance(value, str) and value in choices):
        raise _refusal(value, key, f"one of {', '.join(choices)}")
    return value


def _number(value: object, key: str) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float) or not math.isfinite(value):
        raise _refusal(value, key, "a number")
    return float(value)


def _time(value: object, key: str) -> float:
    time = _number(value, key)
    if not 0 <= time <= MAX_DURATION_S or abs(time * RATE - round(time * RATE)) > 1e-6:
        raise _refusal(value, key, f"a multiple of {1 / RATE:g} s, up to {MAX_DURATION_S:g} s")
    return time


def _file(name: str, key: str, folder: Path) -> Path:
    path = (folder / Path(name).expanduser()).resolve()
    if not path.is_file():
        raise InputError(f"{key} names {path}, which is not a file; check the path")
    return path
