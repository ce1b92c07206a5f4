"""`gridmodes track`: a mode meter for ambient data."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from .live.common import Duration, IdCodes, is_url
from .printing import FigureFile, print_notes, print_table
from .reading import Source, reads_recording

if TYPE_CHECKING:
    from ..methods.tracking import Tracking

_LIKELY_A_RATIO = 0.5  # per cent: no operator waits for less damping than this


@reads_recording
def track(
    source: Source,
    window: Annotated[
        float | None,
        typer.Option(metavar="S", help="Seconds in a window: 180, or half of a shorter record."),
    ] = None,
    step: Annotated[float, typer.Option(metavar="S", help="Seconds between windows.")] = 10.0,
    damping_limit: Annotated[
        float, typer.Option(metavar="PERCENT", help="Flag a mode whose damping is under this.")
    ] = 3.0,
    method: Annotated[
        str | None,
        typer.Option(metavar="SPEC", help="Such as yule-walker. By default ESI, updated in place."),
    ] = None,
    as_json: Annotated[
        bool, typer.Option("--json", help="Print JSON; of streams, a line for each window.")
    ] = False,
    figure: FigureFile = None,
    id_codes: IdCodes = None,
    duration: Duration = None,
) -> None:
    """Follow the modes of ambient data, with alarms.

    It flags low damping and forced oscillations.
    In place of files, give live IEEE C37.118.2 streams: tcp://HOST:PORT or udp://HOST:PORT.
    """
    from ..methods import tracking
    from ..methods.plugins.registry import load_method

    if 0 < damping_limit < _LIKELY_A_RATIO:
        meant = f"for {100 * damping_limit:g} %, give {100 * damping_limit:g}"
        print_notes([f"--damping-limit is in per cent, so this is {damping_limit:g} %; {meant}"])
    chosen = load_method(method) if method else None
    settings = window, step, damping_limit / 100
    if any(map(is_url, source.files)):
        from .live.track import track_streams

        keep = figure is not None
        found = track_streams(source, id_codes or (), duration, settings, chosen, as_json, keep)
    elif id_codes or duration is not None:
        raise typer.BadParameter("--id and --duration are for streams; a file takes --end")
    else:
        found = tracking.track(source.load_window(), *settings, chosen)
        _print(found, as_json)
    if figure is not None:
        from ..report.common.style import save_figure
        from ..report.recording.tracking import tracking_figure

        print_notes([f"wrote {save_figure(tracking_figure(found), figure)}"])


def _print(found: "Tracking", as_json: bool) -> None:
    from ..report.recording.readings import HEADER, alarm_words, rows_of

    print_notes(found.notes)
    warnings = [alarm_words(alarm, found.damping_limit) for alarm in found.alarms]
    if as_json:
        print(json.dumps({"format": 1, **found.to_dict()}, indent=2))
        print_notes(warnings)
        return
    print(f"Windows of {found.window_s:g} s, every {found.step_s:g} s. ± is one standard error.")
    print_table(HEADER, [row for window in found.windows for row in rows_of(window)], text=(5,))
    print("", *(warnings or [_all_clear(found)]), sep="\n")


def _all_clear(found: "Tracking") -> str:
    if not found.modes:
        return "No mode found."
    return f"No mode is flagged: the limit is {100 * found.damping_limit:g} % damping."
