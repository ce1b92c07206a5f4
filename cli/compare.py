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
    """Find regressions between runs, or each score's trend over more than two."""
    from ..bench.comparing import compare_runs
    from ..pmu import InputError
    from ..report.benchmark.comparison import as_markdown, as_text

    if len(folders) < 2:
        raise InputError("one run cannot be compared; give the old folder and then the new one")
    comparison = compare_runs(
        *folders, tolerance=tolerance, allow_missing=allow_missing, runtime=runtime
    )
    shown = comparison, [str(folder) for folder in folders], everything or len(folders) > 2
    print(as_text(*shown))
    if markdown:
        markdown.parent.mkdir(parents=True, exist_ok=True)
        markdown.write_text(as_markdown(*shown), encoding="utf-8")
    if comparison.regressed:
        raise typer.Exit(1)
