"""Development tasks. They run in the environment that holds nox: install `.[dev,peers]` first."""

import shutil
import sys
import tempfile
from pathlib import Path

import nox

nox.options.default_venv_backend = "none"
nox.options.sessions = ["lint", "types", "tests", "docs", "gate"]

ROOT = Path(__file__).parent
PACKAGES = ["pmu", "methods", "models", "bench", "report", "cli"]
BASELINES = {"quick": "baseline", "field-quick": "baseline-field"}  # folders of results/


def python(session: nox.Session, *arguments: object) -> None:
    session.run(sys.executable, *map(str, arguments))


def gridmodes(session: nox.Session, *arguments: object) -> None:
    python(session, "-m", "gridmodes.cli", *arguments)


def manual(session: nox.Session, tool: str, *arguments: object) -> None:
    with session.chdir(ROOT / "tools"):
        python(session, "-m", f"manual.{tool}", *arguments)


@nox.session
def lint(session: nox.Session) -> None:
    """Check style and formatting."""
    python(session, "-m", "ruff", "check", ".")
    python(session, "-m", "ruff", "format", "--check", ".")


@nox.session
def types(session: nox.Session) -> None:
    """Check types, on a copy laid out as it is when installed."""
    with tempfile.TemporaryDirectory() as folder:
        shutil.copytree(ROOT / "api", Path(folder, "gridmodes"))
        for package in PACKAGES:
            shutil.copytree(ROOT / package, Path(folder, "gridmodes", package))
        settings = ["--config-file", ROOT / "pyproject.toml", "--cache-dir", ROOT / ".mypy_cache"]
        with session.chdir(folder):
            python(session, "-m", "mypy", "--strict", *settings, "--package=gridmodes")


@nox.session
def tests(session: nox.Session) -> None:
    """Run the tests."""
    python(session, "-m", "pytest", "-n", "auto", *session.posargs)


@nox.session
def promise(session: nox.Session) -> None:
    """Add new public names, flags and fields to what is promised, and renew docs/api.md."""
    with session.chdir(ROOT / "tests"):
        python(session, "-m", "support.interface")
    manual(session, "reference")


@nox.session
def release(session: nox.Session) -> None:
    """Store this version's interface, run and examples, which every later one must keep working."""
    promise(session)
    with session.chdir(ROOT / "tests"):
        session.env["PYTHONPATH"] = str(ROOT / "tools")
        python(session, "-m", "support.release")


@nox.session
def docs(session: nox.Session) -> None:
    """Build the docs as a site in build/site, and fail on a broken link."""
    manual(session, "site")


@nox.session
def examples(session: nox.Session) -> None:
    """Renew the output and the pictures of the docs' examples; pages may follow `--`."""
    manual(session, "examples", *session.posargs)


@nox.session
def figures(session: nox.Session) -> None:
    """Copy the figures of results/ into the docs."""
    manual(session, "figures")


@nox.session
def keep(session: nox.Session) -> None:
    """Publish what the docs use of finished runs: those in results/, or in a folder after `--`."""
    manual(session, "publish", Path(session.invoked_from, *session.posargs or [ROOT / "results"]))


@nox.session
def speed(session: nox.Session) -> None:
    """Measure speed and memory, and write results/speed.csv."""
    python(session, "-m", "pytest", "tests/speed", *session.posargs)


@nox.session
def bench(session: nox.Session) -> None:
    """Run the benchmark; options follow `--`."""
    gridmodes(session, "bench", *session.posargs)


@nox.session
def gate(session: nox.Session) -> None:
    """Rerun the quick suites, and fail if accuracy fell below the committed baselines."""
    for suite, stored in BASELINES.items():
        with tempfile.TemporaryDirectory() as folder:
            gridmodes(session, "bench", "--suite", suite, "--out", folder)
            gridmodes(session, "compare", ROOT / "results" / stored, folder, *session.posargs)


@nox.session
def baseline(session: nox.Session) -> None:
    """Make the present code's quick runs the baselines."""
    for suite, stored in BASELINES.items():
        folder = ROOT / "results" / stored
        gridmodes(session, "bench", "--suite", suite, "--out", folder, "--overwrite")
    figures(session)


@nox.session
def publish(session: nox.Session) -> None:
    """Measure everything, and keep the tables and figures that the docs link to."""
    suites = ["paper", "full", "tuning", "field", "forced", "grids"]
    for suite in suites:
        gridmodes(session, "bench", "--suite", suite)
    with (ROOT / "results" / "forced-beside-line.csv").open("w") as table:
        session.run(sys.executable, "tools/beside_line.py", stdout=table, stderr=None)
    python(session, "tools/stock_cases.py", ROOT / "results" / "stock-cases.csv")
    python(session, "tools/data_sheets.py", ROOT / "results" / "data-sheets.csv")
    speed(session)
    manual(session, "publish", ROOT / "results")
