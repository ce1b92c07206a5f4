"""The `gridmodes` command. Each command imports what it needs when it runs, so help is quick."""

import io
import sys
from typing import Annotated

import typer

from .bench import bench
from .check import check
from .compare import compare
from .identify import identify
from .inertia import inertia
from .list import list_all
from .live.record import record
from .live.replay import replay
from .locate import locate
from .process import tuned_for_short_work
from .simulate import simulate
from .track import track

app = typer.Typer(
    help="Identify power-system dynamics from PMU measurements, and benchmark the methods.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _print_version(asked: bool) -> None:
    if asked:
        from .. import __version__

        print(f"gridmodes {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_print_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    """The options that come before a command."""


app.command()(bench)
app.command()(compare)
app.command()(simulate)
app.command()(identify)
app.command()(inertia)
app.command()(track)
app.command()(locate)
app.command()(record)
app.command()(replay)
app.command()(check)
app.command("list")(list_all)


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a Windows code page has no λ
    try:
        with tuned_for_short_work():
            app()
    except (ValueError, OSError) as error:
        from ..pmu import InputError

        if not isinstance(error, InputError | OSError):
            raise
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)
    except MemoryError:
        from ..pmu.errors import OUT_OF_MEMORY

        print(f"error: {OUT_OF_MEMORY}", file=sys.stderr)
        sys.exit(2)
