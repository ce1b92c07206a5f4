"""`gridmodes identify`: the modes of a user's recording."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .printing import print_notes, print_table
from .reading import Source, reads_recording

if TYPE_CHECKING:
    from ..methods import Analysis


@reads_recording
def identify(
    source: Source,
    method: Annotated[
        str | None,
        typer.Option(metavar="SPEC", help="By default driven-ml."),
    ] = None,
    treat_as: Annotated[
        str | None,
        typer.Option(metavar="KIND", help="ringdown or ambient, in place of what the data shows."),
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    report: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write report.html and its figures to this folder."),
    ] = None,
) -> None:
    """Find the event in a recording, and identify its modes."""
    from ..methods import analyse

    recording = source.load()
    start, end = source.window(recording)
    analysis = analyse(recording, method, start=start, end=end, treat_as=treat_as)
    print_notes(analysis.notes)
    if report is not None:
        from ..report.recording.page import write_analysis_report

        print(f"wrote {write_analysis_report(analysis, report, source.name)}", file=sys.stderr)
    if as_json:
        print(json.dumps(analysis.to_dict(), indent=2))
    else:
        _print_findings(analysis)


def _print_findings(analysis: "Analysis") -> None:
    from ..report.common.text import plain
    from ..report.recording import findings

    print(plain(findings.headline(analysis)))
    print_table(*findings.mode_table(analysis))
    if len(analysis.modes) and analysis.modes.frequency_std is not None:
        print("± is one standard error.")
    for caution in findings.cautions(analysis):
        print(caution)
    for index in findings.main_modes(analysis):
        print(f"\nMode {index + 1}, {analysis.modes.frequency_hz[index]:.3f} Hz")
        for label, line in findings.participants(analysis, index).items():
            print(f"  {label:<12}{plain(line)}")
    print_table(*findings.set_aside_table(analysis, most=4))
    events = findings.event_table(analysis)
    if not all(row[-1] for row in events.rows):
        print_table(*events)
        print("Analyse another with --start and --end.")
