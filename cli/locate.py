"""`gridmodes locate`: forced oscillations, and their sources."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .printing import print_notes, print_table
from .reading import Source, reads_recording

if TYPE_CHECKING:
    from ..methods import Location

_MOST_SITES = 5


@reads_recording
def locate(
    source: Source,
    frequency: Annotated[
        float | None,
        typer.Option(metavar="HZ", help="Examine only the oscillation near this frequency."),
    ] = None,
    method: Annotated[str, typer.Option(metavar="SPEC", help="The locator.")] = "clearest-site",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    report: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Write report.html and its figures to this folder."),
    ] = None,
) -> None:
    """Find forced oscillations, and name their source."""
    from .. import methods

    location = methods.locate(source.load_window(), method, frequency_hz=frequency)
    print_notes(location.notes)
    if report is not None:
        from ..report.recording.sources_page import write_location_report

        print(f"wrote {write_location_report(location, report, source.name)}", file=sys.stderr)
    if as_json:
        print(json.dumps(location.to_dict(), indent=2))
    else:
        _print_findings(location)


def _print_findings(location: "Location") -> None:
    from ..report.common.text import plain
    from ..report.recording import sources

    print(plain(location.verdict))
    print_table(*sources.oscillation_table(location))
    for oscillation in sources.explained(location):
        if oscillation is not location.oscillations[0]:
            print(f"\n{plain(oscillation.verdict)}")
        print_table(*sources.site_table(location, oscillation, _MOST_SITES))
    if any(oscillation.sites for oscillation in location.oscillations):
        print(sources.KEY)
