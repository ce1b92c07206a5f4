"""`gridmodes bench`."""

import sys
from pathlib import Path
from typing import Annotated

import typer


def bench(
    suite: Annotated[
        str,
        typer.Option(
            metavar="NAME|FILE",
            help="quick, full, field, grids, forced, paper, or your own TOML file.",
        ),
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
    from ..bench.planning.suite import checked_timeout
    from ..bench.running.folder import RunFolder
    from ..report.benchmark.terminal import head_to_head
    from ..report.benchmarking import run_benchmark

    # A variation has a folder of its own, so that it never replaces the whole suite's run.
    name = Path(suite).stem + ("-custom" if scenario or method or seeds else "")
    folder = RunFolder(out or Path("results", name), named=out is not None, overwrite=overwrite)
    timeout_s = None if timeout is None else checked_timeout("--timeout", timeout)
    try:
        run = run_benchmark(
            suite,
            method,
            scenario,
            seeds,
            folder,
            jobs=jobs,
            scheduler=scheduler,
            timeout_s=timeout_s,
        )
    except KeyboardInterrupt:
        resume = "Finished trials are saved: repeat the command to resume."
        print(f"\nInterrupted. {resume}", file=sys.stderr)
        raise typer.Exit(130) from None
    print(head_to_head(run))
    print(f"Report: {folder.path / 'report.html'}", file=sys.stderr)
