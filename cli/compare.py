"""`gridmodes compare`."""

from pathlib import Path
from typing import Annotated

import typer


def compare(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="OLD_DIR NEW_DIR", help="Run folders, oldest first; two or more."),
    ],
    markdown: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write Markdown, for a pull request.")
    ] = None,
    allow_missing: Annotated[
        bool, typer.Option("--allow-missing", help="Pass scores missing or not comparable.")
    ] = False,
    runtime: Annotated[
        bool, typer.Option("--runtime", help="Fail on a worse runtime too.")
    ] = False,
    tolerance: Annotated[
        float, typer.Option(metavar="SHARE", help="The least relative change that counts.")
    ] = 0.05,
    everything: Annotated[bool, typer.Option("--all", help="Show unchanged scores too.")] = False,
) -> None:
    """Find regressions between runs.

    Given more than two, show each score's trend.
    """
    from ..bench.comparing import compare_runs
    from ..bench.run import DATA, INFO, SCORES
    from ..pmu import InputError
    from ..pmu.saving import require_writable, save_sealed
    from ..report.benchmark.comparison import as_markdown, as_text

    if len(folders) < 2:
        raise InputError("one run cannot be compared; give the old folder and then the new one")
    if markdown:
        stored = (SCORES, INFO, f"{DATA}/*.parquet")
        require_writable(markdown, (file for f in folders for s in stored for file in f.glob(s)))
    comparison = compare_runs(
        *folders, tolerance=tolerance, allow_missing=allow_missing, runtime=runtime
    )
    shown = comparison, [str(folder) for folder in folders], everything or len(folders) > 2
    print(as_text(*shown))
    if markdown:
        save_sealed(markdown, as_markdown(*shown).encode(errors="replace"), "comparison")
    if comparison.regressed:
        raise typer.Exit(1)
