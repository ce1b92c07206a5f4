"""`gridmodes bench`."""

import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from ..bench.planning.plan import Plan
    from ..bench.run import Run
    from ..bench.running.folder import RunFolder


def bench(
    suite: Annotated[
        str, typer.Option(metavar="NAME|FILE", help="quick, paper, full, or your own TOML file.")
    ] = "quick",
    scenario: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Run only this scenario. Repeatable.")
    ] = None,
    method: Annotated[
        list[str] | None,
        typer.Option(metavar="SPEC", help="Run this method in place of the suite's. Repeatable."),
    ] = None,
    seeds: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Noise draws for each condition.")
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="Local processes; one a core by default.")
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run the trials on this Dask scheduler.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="The run folder; results/SUITE by default.")
    ] = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace a finished run in the folder.")
    ] = False,
    timeout: Annotated[
        float | None,
        typer.Option(metavar="S", help="Stop a trial after this long; 60 unless the suite says."),
    ] = None,
) -> None:
    """Compare methods on simulated grids. Repeat the command to resume a run."""
    from dataclasses import replace

    from ..bench.planning.plan import make_plan
    from ..bench.planning.suite import checked_timeout, load_suite
    from ..bench.run import load_run
    from ..bench.running.folder import RunFolder

    loaded = load_suite(suite)
    if timeout is not None:
        loaded = replace(loaded, timeout_s=checked_timeout("--timeout", timeout))
    plan = make_plan(loaded, scenario or (), method or (), seeds)
    for note in plan.notes:
        _note(f"warning: {note}")

    # A variation has a folder of its own, so that it never replaces the whole suite's run.
    name = Path(suite).stem + ("-custom" if scenario or method or seeds else "")
    folder = RunFolder(out or Path("results", name), named=out is not None, overwrite=overwrite)
    if folder.holds(plan.fingerprint):
        _note(f"{folder.path} already holds this run; add --overwrite to run it again.")
        run = load_run(folder.path)
    else:
        run = _run(plan, folder, jobs, scheduler)
    _show(run)
    _note(f"Report: {folder.path / 'report.html'}")


def _run(plan: "Plan", folder: "RunFolder", jobs: int | None, scheduler: str | None) -> "Run":
    from ..bench.planning.provenance import cores
    from ..bench.running.runner import run_plan
    from ..pmu import InputError

    try:
        return run_plan(plan, folder, _report, jobs or cores(), scheduler)
    except KeyboardInterrupt:
        _note("\nInterrupted. Finished trials are saved: repeat the command to resume.")
        raise typer.Exit(130) from None
    except OSError as error:
        raise InputError(
            f"cannot write the run to {folder.path} ({error}); check the folder and the free "
            "space, then repeat the command to resume"
        ) from None


def _report(run: "Run", folder: Path) -> None:
    from ..report.benchmark.page import write_run_report

    write_run_report(run, folder)


def _show(run: "Run") -> None:
    from ..report.benchmark.terminal import head_to_head

    print(head_to_head(run))
    if "failures" in run.tables:
        for (method, status), rows in run.tables["failures"].groupby(["method", "status"]):
            _note(
                f"warning: {method}: {status} in {len(rows)} of its trials: {rows.message.iloc[0]}"
            )


def _note(text: str) -> None:
    print(text, file=sys.stderr)
