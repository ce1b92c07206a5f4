"""From a file or a DataFrame to a cleaned recording."""

import os
from pathlib import Path
from typing import TYPE_CHECKING

from .choices import Choices
from .errors import InputError
from .recording import Recording

if TYPE_CHECKING:
    from pandas import DataFrame


def read(
    source: "str | os.PathLike[str] | DataFrame",
    *,
    rate: float | None = None,
    time_column: str | int | None = None,
    table: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    keep_suspect: bool = False,
) -> Recording:
    """Read and clean delimited text, Excel, Parquet, MATLAB, COMTRADE or a DataFrame.

    The layout is detected, every change is told in the recording's `notes`, and the source is
    never modified. The options settle what a file leaves open:

    - `rate`: samples a second, where there are no usable times.
    - `time_column`: its name, its number from 1, or "none" to ignore the file's times.
    - `table`: the sheet or matrix, where there are several.
    - `encoding`, `decimal` ("." or ",") and `date_order` ("dmy", "mdy" or "ymd").
    - `keep_suspect`: keep flagged, zeroed, stale and outlying samples.
    """
    # Imported here, so that code which reads no file does not wait for Arrow to load.
    from .cleaning import clean
    from .columns import interpret
    from .formats import read_source

    column = None if time_column is None else str(time_column)
    choices = Choices(rate, column, table, encoding, decimal, date_order)
    notes: list[str] = []
    try:
        samples = interpret(read_source(source, choices, notes), choices, keep_suspect, notes)
        return clean(samples, rate, keep_suspect, notes)
    except (InputError, OSError) as error:
        if not isinstance(source, str | os.PathLike):
            raise
        cause = error if isinstance(error, InputError) else f"{error.strerror}; check the file"
        raise InputError(f"{Path(source)}: {cause}") from None
