"""Everything that a user's program can name, as a set of lines.

Run as a script (`nox -s promise`), it adds the new lines to tests/stored/interface.json.
"""

import ast
import dataclasses
import importlib
import inspect
import json
import re
import tempfile
import tomllib
from pathlib import Path

import typer

import gridmodes as gm
from gridmodes.bench import load_run
from gridmodes.bench.planning.plan import make_plan
from gridmodes.bench.planning.suite import built_in_scenarios, load_suite, suite_names
from gridmodes.bench.scoring.metrics import METRICS
from gridmodes.bench.verdicts.compare import Verdict
from gridmodes.cli.main import app
from gridmodes.methods.forced.ring import ring_record
from gridmodes.methods.plugins import registry
from gridmodes.models.sensors import CHANNEL_SETS, NOISE_MODELS
from gridmodes.pmu import InputError, write
from gridmodes.pmu.channel import KINDS
from gridmodes.report.recording import findings
from support.ambient import ambient, pole
from support.command import gridmodes
from support.source import ROOT, source_files

STORED = ROOT / "tests" / "stored"
LIST = STORED / "interface.json"
PACKAGES = ("pmu", "methods", "models", "bench")

# Classes in no `__all__` that promised functions return or take. Their members are promised too.
REACHED = (
    *("methods.esi.KoopmanModel", "methods.modes.SetAside", "methods.swings.Swing"),
    *("methods.tracking.TrackWindow", "methods.tracking.Reading", "methods.tracking.Alarm"),
    *("methods.inertia.InertiaWindow", "pmu.events.Event", "bench.compare.Comparison"),
    *("models.truth.ModalAnalysis", "models.scenario.Grid", "models.scenario.Event"),
    "models.scenario.KnownModes",
)


def exports():
    """Each promised name with its package, as in `methods.ESI`, and what it stands for."""
    found = {}
    for package in PACKAGES:
        module = importlib.import_module(f"gridmodes.{package}")
        found |= {f"{package}.{name}": getattr(module, name) for name in module.__all__}
    own = {name: getattr(gm, name) for name in gm.__all__}
    return found | {f"gm.{k}": v for k, v in own.items() if v not in found.values()}


def resolve(path):
    module, _, name = f"gridmodes.{path}".rpartition(".")
    return getattr(importlib.import_module(module), name)


def signature(name, function):
    for place, argument in enumerate(inspect.signature(function).parameters.values()):
        position = "keyword" if argument.kind is argument.KEYWORD_ONLY else f"position {place}"
        required = ", required" if argument.default is argument.empty else ""
        yield f"{name}({argument.name}: {position}{required})"


def members(kind):
    fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
    names = {*dir(kind), *(field.name for field in fields)}
    return [name for name in names if not name.startswith("_") and not hasattr(tuple, name)]


def python_interface():
    yield from (f"gm.{name}" for name in gm.__all__)
    for name, value in exports().items():
        yield name
        if inspect.isfunction(value):
            yield from signature(name, value)
        elif not issubclass(value, Exception):
            yield from signature(name, value)
            for member in members(value):
                yield f"{name}.{member}"
                function = getattr(value, member, None)
                if inspect.isfunction(function) or inspect.ismethod(function):
                    yield from signature(f"{name}.{member}", function)
    for path in REACHED:
        yield from (f"{path}.{member}" for member in members(resolve(path)))


def flags():
    main = typer.main.get_command(app)
    yield from (f"gridmodes {flag}" for parameter in main.params for flag in parameter.opts)
    for name, command in main.commands.items():
        yield f"gridmodes {name}"
        for parameter in command.params:
            yield from (f"gridmodes {name} {flag}" for flag in parameter.opts if flag[0] == "-")


def words(folder):
    """The names that users type, or look for in what they get back."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    kinds = {
        "SPEC": [*registry.BUILT_IN, *project["entry-points"][registry.ENTRY_POINT_GROUP]],
        "setting": [
            f"{name}[{key}]"
            for name in registry.BUILT_IN
            for key in registry.settings_of(type(registry.load(name)))
        ],
        "metric": METRICS,
        "verdict": list(Verdict),
        "scenario": built_in_scenarios(),
        "suite": suite_names(),
        "suite key": accepted_keys(folder, "unheard_of = 1"),
        "scenario key": accepted_keys(folder, "scenario.mine.unheard_of = 1"),
        "channel set": CHANNEL_SETS,
        "channel kind": KINDS,
        "noise model": NOISE_MODELS,
        "kind of analysis": findings.KINDS,
        "set_aside reason": findings.REASONS,
    }
    return [f"{kind}: {name}" for kind, names in kinds.items() for name in names]


def accepted_keys(folder, text):
    """The keys that a suite's reader offers in place of an unknown one."""
    (folder / "keys.toml").write_text(text, "utf-8")
    try:
        load_suite(folder / "keys.toml")
    except InputError as error:
        return re.search("choose from (.*)", str(error))[1].split(", ")
    raise AssertionError("an unknown key was accepted")


def reasons_given():
    """The reasons that the methods' code gives to `SetAside`: directly, or as keys of `faults`."""
    for name, path in source_files().items():
        source = path.read_text("utf-8")
        if name.startswith("gridmodes.methods") and (
            "SetAside(" in source or "faults = {" in source
        ):
            for node in ast.walk(ast.parse(source)):
                match node:
                    case ast.Call(ast.Name("SetAside" | "_dropped"), [*_, ast.Constant(reason)]):
                        yield reason
                    case ast.Assign([ast.Name("faults")], ast.Dict(keys)):
                        yield from (key.value for key in keys)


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
    write(ring_record({("governor", 1): (0.5, 20.0)}, 2, 60), folder / "forced.csv")
    yield from printed("locate", folder / "forced.csv")
    yield from fields("truth", json.loads((folder / "event.truth.json").read_text("utf-8")))
    yield from fields("run", dict(run.info))
    yield from (f"scores.{column}" for column in run.tables["scores"])
    yield from (f"estimates.{column}" for column in run.tables["estimates"])
    yield from (f"ranking.{column}" for column in run.ranking())


def interface(folder):
    """Leaves a fresh run of the stored suite in `folder`/run."""
    return {*python_interface(), *flags(), *words(folder), *json_fields(folder)}


def identities(file):
    """A suite's condition ids and scenario fingerprints, by which stored runs are paired."""
    suite = load_suite(file)
    experiments = []
    for each in suite.experiments:  # without the peers, which may not be installed
        built_in = [spec for spec in each.methods if spec.partition("[")[0] in registry.BUILT_IN]
        experiments.append(dataclasses.replace(each, methods=tuple(built_in)))
    conditions = make_plan(dataclasses.replace(suite, experiments=tuple(experiments))).conditions
    scenarios = {each.scenario.name: each.scenario.fingerprint for each in conditions.values()}
    return {"conditions": " ".join(sorted(conditions)), "scenarios": scenarios}


def listed():
    return set(json.loads(LIST.read_text("utf-8")))


def promise():
    """Add what is new to the list. Nothing is ever taken off it."""
    with tempfile.TemporaryDirectory() as folder:
        present, before = interface(Path(folder)), listed()
    LIST.write_text(json.dumps(sorted(before | present), indent=0) + "\n", "utf-8", newline="\n")
    print(*(f"now promised: {line}" for line in sorted(present - before)), sep="\n")
    if broken := sorted(before - present):
        raise SystemExit("\n".join(["These were promised, and must keep working:", *broken]))


if __name__ == "__main__":
    promise()
