"""What a release promises: its interface stays, and what users stored with it still opens.

The files in tests/stored are never changed, except that interface.json gains entries.
"""

import dataclasses
import importlib
import inspect
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import typer

from gridmodes.bench import load_run
from gridmodes.cli.main import app
from gridmodes.pmu import read, write
from support.ambient import ambient, pole
from support.command import gridmodes

STORED = Path(__file__).parent / "stored"


def signature(name, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        position = "keyword" if argument.kind is argument.KEYWORD_ONLY else f"position {place}"
        required = ", required" if argument.default is argument.empty else ""
        yield f"{name}({argument.name}: {position}{required})"


def python_interface():
    for package in ("pmu", "methods", "models", "bench"):
        module = importlib.import_module(f"gridmodes.{package}")
        for export in module.__all__:
            name, value = f"{package}.{export}", getattr(module, export)
            yield name
            if inspect.isfunction(value):
                yield from signature(name, value)
            elif not issubclass(value, Exception):
                yield from class_interface(name, value)


def class_interface(name, kind):
    yield from signature(name, kind)
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    for member in {*dir(kind), *(field.name for field in fields)}:
        if not member.startswith("_") and not hasattr(tuple, member):
            yield f"{name}.{member}"
            function = getattr(kind, member, None)
            if inspect.isfunction(function) or inspect.ismethod(function):
                yield from signature(f"{name}.{member}", function)


def flags():
    for name, command in typer.main.get_command(app).commands.items():
        yield f"gridmodes {name}"
        for parameter in command.params:
            yield from (f"gridmodes {name} {flag}" for flag in parameter.opts if flag[0] == "-")


def fields(name, document):
    """The path of every key, but for those that are channel or site names."""
    if isinstance(document, list):
        for item in document:
            yield from fields(name, item)
    elif isinstance(document, dict):
        for key, value in document.items():
            if not key.startswith(("G", "B", "ch")) or key == "channels":
                yield f"{name}.{key}"
                if key not in ("scenarios", "conditions", "methods", "versions"):
                    yield from fields(f"{name}.{key}", value)


def json_fields(folder):
    def printed(command, *arguments):
        outcome = gridmodes(command, *arguments, "--json")
        assert outcome.code == 0, outcome.err
        return fields(f"{command} --json", json.loads(outcome.out))

    write(ambient([pole(0.5, 0.01)], 600, channels=2, rate=10)[0], folder / "ambient.csv")
    gridmodes("simulate", "kundur-large", "--out", folder / "event.csv")
    gridmodes("bench", "--suite", STORED / "suite.toml", "--jobs", 1, "--out", folder / "run")
    run = load_run(folder / "run")
    yield from printed("identify", STORED / "recording.csv")
    yield from printed("inertia", STORED / "recording.csv")
    yield from printed("track", folder / "ambient.csv")
    yield from fields("truth", json.loads((folder / "event.truth.json").read_text("utf-8")))
    yield from fields("run", dict(run.info))
    yield from (f"scores.{column}" for column in run.tables["scores"])


def interface(folder):
    return {*python_interface(), *flags(), *json_fields(folder)}


def test_the_interface_is_the_promised_one(tmp_path):
    promised = set(json.loads((STORED / "interface.json").read_text("utf-8")))
    present = interface(tmp_path)
    assert not promised - present, "these were promised, and must keep working"
    assert not present - promised, "these are new: add them to interface.json, or make them private"


def test_a_recording_of_format_1_opens_whole():
    recording = read(STORED / "recording.csv")
    table = np.loadtxt(STORED / "recording.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(recording.times, table[:, 0])
    np.testing.assert_allclose(recording.values, table[:, 1:], rtol=1e-14)
    assert [channel.header for channel in recording.channels[:2]] == ["G1.P [MW]", "G1.speed [pu]"]


def test_a_run_of_format_1_opens_whole():
    run = load_run(STORED / "run")
    rows = (STORED / "run" / "scores.csv").read_text("utf-8").splitlines()
    assert len(run.tables["scores"]) == len(rows) - 1
    assert set(run.tables["estimates"]["method"]) == {"pencil[lags=40]", "esi-ml"}
    assert gridmodes("compare", STORED / "run", STORED / "run").code == 0


@pytest.mark.parametrize("newer", [2, 99])
def test_a_run_of_a_newer_format_is_refused(tmp_path, newer):
    folder = shutil.copytree(STORED / "run", tmp_path / "run")
    info = json.loads((folder / "run.json").read_text("utf-8"))
    (folder / "run.json").write_text(json.dumps(info | {"format": newer}), "utf-8")
    outcome = gridmodes("compare", STORED / "run", folder)
    assert outcome.code == 2
    assert f"format {newer}" in outcome.err
