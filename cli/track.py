"""`gridmodes track`: a mode meter for ambient data."""

import json
from typing import TYPE_CHECKING, Annotated

import typer

from .printing import FigureFile, print_notes, print_table
from .reading import Source, reads_recording

if TYPE_CHECKING:
    from ..methods.tracking.meter import Reading, Tracking

_LIKELY_A_RATIO = 0.5  # per cent: no operator waits for less damping than this
_FLAGS = {"low_damping": "low damping", "possibly_forced": "forced?"}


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
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    figure: FigureFile = None,
) -> None:
    """Follow the modes of ambient data over time, and flag low damping."""
    from ..methods.plugins.registry import load_method
    from ..methods.tracking import meter as tracking

    if 0 < damping_limit < _LIKELY_A_RATIO:
        meant = f"for {100 * damping_limit:g} %, give {100 * damping_limit:g}"
        print_notes([f"--damping-limit is in per cent, so this is {damping_limit:g} %; {meant}"])
    chosen = load_method(method) if method else None
    found = tracking.track(source.load_window(), window, step, damping_limit / 100, chosen)
    print_notes(found.notes)
    if as_json:
        print(json.dumps({"format": 1, **found.to_dict()}, indent=2))
        print_notes(_warnings(found))
    else:
        _print_table(found)
        print("", *(_warnings(found) or [_all_clear(found)]), sep="\n")
    if figure is not None:
        from ..report.common.style import save_figure
        from ..report.recording.tracking import tracking_figure

        print_notes([f"wrote {save_figure(tracking_figure(found), figure)}"])


def _print_table(found: "Tracking") -> None:
    print(f"Windows of {found.window_s:g} s, every {found.step_s:g} s. ± is one standard error.")
    rows = []
    for window in found.windows:
        end = f"{window.end_s:.7g}"
        rows += [(end, *_cells(mode)) for mode in sorted(window.modes, key=lambda m: m.mode)]
        if window.note or not window.modes:
            rows.append((end, "", "", "", "", window.note or "no mode found"))
    header = ("End [s]", "Mode", "Frequency [Hz]", "Damping [%]", "Energy [%]", "Flags")
    print_table(header, rows, text=(5,))


def _cells(reading: "Reading") -> tuple[str, ...]:
    hertz, ratio = reading.frequency_std, reading.damping_std
    return (
        str(reading.mode),
        f"{reading.frequency_hz:.3f}" + ("" if hertz is None else f" ± {hertz:.3f}"),
        f"{100 * reading.damping_ratio:z.1f}" + ("" if ratio is None else f" ± {100 * ratio:.1f}"),
        f"{100 * reading.energy:.0f}",
        ", ".join(words for flag, words in _FLAGS.items() if getattr(reading, flag)),
    )


def _warnings(found: "Tracking") -> list[str]:
    return [
        f"Mode {alarm.mode} at {alarm.frequency_hz:.3f} Hz, "
        + (f"windows ending {alarm.first_s:.7g} to" if alarm.first_s < alarm.last_s else "at")
        + f" {alarm.last_s:.7g} s: "
        + (
            f"damping under {100 * found.damping_limit:g} %, "
            f"down to {100 * alarm.lowest_damping_ratio:z.1f} %."
            if alarm.kind == "low_damping"
            else "an undamped line, which may be a forced oscillation."
        )
        for alarm in found.alarms
    ]


def _all_clear(found: "Tracking") -> str:
    if not found.modes:
        return "No mode found."
    return f"No mode is flagged: the limit is {100 * found.damping_limit:g} % damping."
