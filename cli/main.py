"""The `gridmodes` command. Each command imports what it needs when it runs, so help is quick."""

import io
import sys

import typer

from .bench import bench
from .check import check
from .compare import compare
from .identify import identify
from .inertia import inertia
from .list import list_all
from .simulate import simulate
from .track import track

app = typer.Typer(
    help="Identify power-system dynamics from PMU measurements, and benchmark the methods.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.command()(bench)
app.command()(compare)
app.command()(simulate)
app.command()(identify)
app.command()(inertia)
app.command()(track)
app.command()(check)
app.command("list")(list_all)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a Windows code page has no λ
    try:
        app()
    except (ValueError, OSError) as error:
        from ..pmu import InputError

        if not isinstance(error, InputError | OSError):
            raise
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
