"""Tables and notes on the terminal, and the option that asks for a figure."""

import sys
from collections.abc import Container, Iterable, Sequence
from pathlib import Path
from typing import Annotated

import typer


def _figure_file(path: Path | None) -> Path | None:
    if path is not None and path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise typer.BadParameter("end the file's name in .png, .svg or .pdf")
    return path


FigureFile = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="Draw the result (.png, .svg, .pdf).", callback=_figure_file),
]


def print_notes(notes: Iterable[str]) -> None:
    from ..report.common.text import plain

    for note in notes:
        print(f"note: {plain(note)}", file=sys.stderr)


def print_table(
    header: Sequence[str], rows: Sequence[Sequence[str]], text: Container[int] = ()
) -> None:
    """`text` lists the columns that hold words. No number is ever cut to fit the terminal."""
    from rich import box
    from rich.console import Console
    from rich.table import Table

    from ..report.common.text import plain

    if not rows:
        return
    shown = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, title in enumerate(header):
        words = column in text
        shown.add_column(plain(title), justify="left" if words else "right", no_wrap=not words)
    for row in rows:
        shown.add_row(*map(plain, row))
    console = Console(markup=False, emoji=False, highlight=False)
    columns = enumerate(zip(header, *rows, strict=True))
    needed = sum(2 + min(max(map(len, cells)), 16 if k in text else 999) for k, cells in columns)
    console.width = max(console.width if console.is_terminal else 100, needed)
    console.print("", shown)
