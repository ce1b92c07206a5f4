"""Run the command line in this process."""

import contextlib
import io
from dataclasses import dataclass
from unittest import mock

from gridmodes.cli.main import main


@dataclass(frozen=True)
class Outcome:
    code: int
    out: str
    err: str


def gridmodes(*arguments):
    out, err, code = io.StringIO(), io.StringIO(), 0
    with (
        mock.patch("sys.argv", ["gridmodes", *map(str, arguments)]),
        contextlib.redirect_stdout(out),
        contextlib.redirect_stderr(err),
    ):
        try:
            main()
        except SystemExit as stop:
            code = stop.code or 0
    return Outcome(code, out.getvalue(), err.getvalue())
