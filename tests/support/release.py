"""What each release left in tests/stored. As a script (`nox -s release`), it adds this one."""

import hashlib
import json
import shutil
import tempfile
import tomllib
from pathlib import Path

import gridmodes as gm
from gridmodes.bench.planning.suite import built_in_scenarios, suite_names
from manual.examples import examples_of
from manual.pages import PAGES, name_of
from support.command import gridmodes
from support.interface import STORED, exports, identities, listed
from support.source import ROOT

# The first release's files lie in tests/stored itself.
RELEASES = {"0.1.0": STORED} | {folder.name: folder for folder in sorted(STORED.glob("[0-9]*"))}

_FILES = (
    *("release.json", "examples.json", "recording.csv", "suite.toml"),
    *("run/**/*.*", "suites/*.toml"),
)

# With these, a stored run holds the tables of locators and of whole records too.
_MORE_EXPERIMENTS = """
[[experiment]]
name = "locators"
scenarios = ["forced-short"]
methods = ["clearest-site"]
seeds = 1

[[experiment]]
name = "records"
scenarios = ["field-swing-long-lead"]
methods = ["driven-ml"]
seeds = 1
"""


def stored(folder, name):
    return json.loads((folder / name).read_text("utf-8"))


def digest(folder):
    files = [file for name in _FILES for file in sorted(folder.glob(name))]
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()[:16]


def store(folder):
    shutil.copytree(STORED / "suites", folder / "suites")
    for name in suite_names():
        shutil.copy(ROOT / "bench" / "suites" / f"{name}.toml", folder / "suites")
    suite = (STORED / "suite.toml").read_text("utf-8") + _MORE_EXPERIMENTS
    (folder / "suite.toml").write_text(suite, "utf-8", newline="\n")
    _store_run(folder)
    gm.write(gm.read(STORED / "recording.csv"), folder / "recording.csv")
    promises = {
        "interface": sorted(listed()),
        "imports": sorted(
            f"{value.__module__.removeprefix('gridmodes.')}.{value.__name__}"
            for value in exports().values()
        ),
        "scenarios": {name: each.fingerprint for name, each in built_in_scenarios().items()},
        "suites": {file.stem: identities(file) for file in sorted(folder.glob("suites/*.toml"))},
    }
    pages = {name_of(page): examples_of(page.read_text("utf-8")) for page in PAGES}
    examples = {name: blocks for name, blocks in pages.items() if blocks}
    for name, document in {"release.json": promises, "examples.json": examples}.items():
        (folder / name).write_text(json.dumps(document, indent=1) + "\n", "utf-8", newline="\n")


def _store_run(folder):
    """Only its data: the report can be made from that."""
    run = folder / "run"
    outcome = gridmodes("bench", "--suite", folder / "suite.toml", "--jobs", 1, "--out", run)
    assert outcome.code == 0, outcome.err
    for part in run.iterdir():
        if part.name not in ("run.json", "scores.csv", "data"):
            shutil.rmtree(part) if part.is_dir() else part.unlink()


def main():
    version = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]["version"]
    if gm.__version__ != version:
        raise SystemExit(f"version {gm.__version__} is installed; install {version} first")
    if version in RELEASES:
        raise SystemExit(f"release {version} is stored already, and must not change")
    with tempfile.TemporaryDirectory() as scratch:  # so that a failure leaves no half release
        store(Path(scratch, version))
        shutil.move(Path(scratch, version), STORED)
    print(f'add to DIGESTS in tests/test_promises.py: "{version}": "{digest(STORED / version)}"')


if __name__ == "__main__":
    main()
