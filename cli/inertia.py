"""`gridmodes inertia`: each generator's inertia, and the system's."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from .printing import FigureFile, print_notes, print_table
from .reading import Source, reads_recording

if TYPE_CHECKING:
    from ..methods.inertia import Inertia

_COLUMNS = 5  # generators in one table


@reads_recording
def inertia(
    source: Source,
    window: Annotated[float, typer.Option(metavar="S", help="Seconds between estimates.")] = 4.0,
    base_mva: Annotated[
        float, typer.Option(metavar="MVA", help="The base of M, and of per-unit power.")
    ] = 100.0,
    nominal_hz: Annotated[
        float | None,
        typer.Option(metavar="HZ", help="The grid's frequency, where no channel shows it."),
    ] = None,
    machines: Annotated[
        Path | None,
        typer.Option(metavar="FILE.toml", help="Data sheets: reactances and stator resistance."),
    ] = None,
    method: Annotated[str, typer.Option(metavar="SPEC", help="The estimator.")] = "swing-ml",
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    figure: FigureFile = None,
) -> None:
    """Estimate the inertia of each generator, and of the system.

    A generator needs its power and speed, or its terminal phasors.
    """
    from ..methods.inertia.terminal import read_data_sheets
    from ..methods.plugins.registry import load_estimator

    # A plug-in may have its own `estimate`, which knows no data sheets.
    sheets = {"machines": read_data_sheets(machines)} if machines else {}
    estimator, recording = load_estimator(method), source.load_window()
    found = estimator.estimate(recording, window, base_mva, nominal_hz, **sheets)
    print_notes([*found.notes, *filter(None, [found.note])])
    if as_json:
        print(json.dumps({"format": 1, "method": method, **found.to_dict()}, indent=2))
    else:
        _print_tables(found)
    if figure is not None:
        from ..report.common.style import save_figure
        from ..report.recording.inertia import inertia_figure

        print_notes([f"wrote {save_figure(inertia_figure(found), figure)}"])


def _print_tables(found: "Inertia") -> None:
    print(f"Inertia M = 2H, in seconds on {found.base_mva:g} MVA. ± is one standard error.")
    windows = found.windows
    sites = list(dict.fromkeys(site for window in windows for site in window.estimates))
    columns = [("System", [_cell(w.system_m, w.system_m_std) for w in windows])] + [
        (
            s,
            [
                _cell(*(w.estimates[s] or (None, None))) if s in w.estimates else "off"
                for w in windows
            ],
        )
        for s in sites
    ]
    ends = [f"{window.end_s:.6g}" for window in windows]
    for first in range(0, len(columns), _COLUMNS + 1):
        titles, cells = zip(*columns[first : first + _COLUMNS + 1], strict=True)
        print_table(("End [s]", *titles), list(zip(ends, *cells, strict=True)))
    _print_reasons(found)
    rows = [(s, _cell(*(each or (None, None)))) for s, each in found.estimates.items()]
    rows.append(("System", _cell(found.system_m, found.system_m_std)))
    print_table((f"Connected at {found.end_s:.6g} s", "Latest M [s]"), rows, text=(0,))


def _print_reasons(found: "Inertia") -> None:
    from itertools import groupby

    rows = []
    for note, run in groupby(found.windows, key=lambda window: window.note):
        first, *later = (f"{window.end_s:.6g}" for window in run)
        if note:
            rows.append((f"{first} to {later[-1]}" if later else first, note))
    print_table(("End [s]", "Note"), rows, text=(1,))


def _cell(m: float | None, std: float | None) -> str:
    if m is None:
        return "-"
    digits = 0 if m >= 1000 else 1 if m >= 20 else 2 if m >= 2 else 4
    return f"{m:.{digits}f}" + ("" if std is None else f" ± {std:.{digits}f}")
