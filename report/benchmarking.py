"""Run a benchmark and store it with its report. It stands here because it needs both layers."""

import sys
import tempfile
from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral
from pathlib import Path
from typing import Any

from ..bench.planning.plan import Plan, make_plan
from ..bench.planning.provenance import cores
from ..bench.planning.suite import checked_timeout, load_suite
from ..bench.run import Run, load_run
from ..bench.running.folder import RunFolder
from ..bench.running.runner import run_plan
from ..methods import InertiaEstimator, Locator, Method
from ..pmu import InputError


def run_benchmark(
    suite: str | Path = "quick",
    methods: Iterable[str | Method | InertiaEstimator | Locator] | None = None,
    scenarios: Iterable[str] | None = None,
    seeds: int | None = None,
    out: str | Path | RunFolder | None = None,
    *,
    jobs: int | None = None,
    scheduler: str | None = None,
    timeout_s: float | None = None,
    overwrite: bool = False,
) -> Run:
    """Score methods on simulated grids, as `gridmodes bench` does.

    Progress and warnings go to standard error. A method that fails does not stop the run: the
    trial counts against it, and its message is kept in `run.tables["failures"]`.

    Args:
        suite: A built-in suite's name, or the path of a TOML file.
        methods: In place of the suite's: SPECs such as "esi[degree=2]", or instances. An instance's
            class may be defined anywhere, in a notebook or a script too.
        scenarios: Names, in place of the suite's.
        seeds: Noise draws for each condition, in place of the suite's.
        out: The folder for the run and its report. Repeating the call resumes an interrupted run
            there, and reads a finished one. None keeps no folder.
        jobs: Local processes; one for each core by default.
        scheduler: The address of a Dask scheduler to run the trials on.
        timeout_s: Stops a trial after this many seconds; 60 unless the suite says.
        overwrite: Replaces a finished run in `out`.

    Returns:
        The run. `run.ranking()` gives the methods, best first.

    Raises:
        InputError: A name or a setting is wrong, a method cannot be sent to the workers, or `out`
            holds a finished run with other settings or code.

    Example:
        >>> class Sharp(gm.Method):
        ...     def identify(self, recording):
        ...         poles = gm.MatrixPencil().identify(recording).eigenvalues
        ...         return gm.Modes.from_poles(1.02 * poles, recording)
        >>> run = gm.run_benchmark(methods=[Sharp(), "pencil"], scenarios=["synthetic"], seeds=1)
        >>> list(run.ranking().index)
        ['pencil', 'Sharp']
    """
    loaded = load_suite(suite)
    if timeout_s is not None:
        loaded = replace(loaded, timeout_s=checked_timeout("timeout_s", timeout_s))
    chosen = _listed("scenarios", scenarios), _listed("methods", methods)
    plan = make_plan(loaded, *chosen, _count("seeds", seeds))
    jobs = _count("jobs", jobs) or cores()
    for note in plan.notes:
        _tell(f"warning: {note}")
    if out is None:
        with tempfile.TemporaryDirectory(prefix="gridmodes-") as spare:
            run = run_plan(plan, RunFolder(Path(spare)), lambda *_: None, jobs, scheduler)
    else:
        folder = out if isinstance(out, RunFolder) else RunFolder(Path(out), overwrite=overwrite)
        run = _stored_run(plan, folder, jobs, scheduler)
    for scenario, notes in run.info.get("scenario_notes", {}).items():
        for note in notes:
            _tell(f"warning: scenario {scenario}: {note}")
    _warn_of_failures(run)
    return run


def _stored_run(plan: Plan, folder: RunFolder, jobs: int, scheduler: str | None) -> Run:
    if folder.holds(plan.fingerprint):
        _tell(f"{folder.path} already holds this run; add --overwrite to run it again.")
        return load_run(folder.path)
    try:
        return run_plan(plan, folder, _write_report, jobs, scheduler)
    except OSError as error:
        raise InputError(
            f"cannot write the run to {folder.path} ({error}); check the folder and the free "
            "space, then repeat the command to resume"
        ) from None


def _write_report(run: Run, folder: Path) -> None:
    from .benchmark.page import write_run_report  # loads matplotlib

    write_run_report(run, folder)


def _warn_of_failures(run: Run) -> None:
    if "failures" in run.tables:
        for (method, status), rows in run.tables["failures"].groupby(["method", "status"]):
            first = rows.message.iloc[0]
            _tell(f"warning: {method}: {status} in {len(rows)} of its trials: {first}")


def _listed(name: str, given: Any) -> list[Any]:
    """One item stands for a list of one. An empty list must not stand for the suite's own."""
    if given is None:
        return []
    items = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not items:
        raise InputError(f"{name} is empty; list at least one, or leave it out for the suite's")
    return items


def _count(name: str, given: object) -> int | None:
    if given is None:
        return None
    if isinstance(given, bool) or not isinstance(given, Integral) or int(given) < 1:
        raise InputError(f"{name} must be a whole number, 1 or more, not {given!r}")
    return int(given)


def _tell(text: str) -> None:
    print(text, file=sys.stderr)
