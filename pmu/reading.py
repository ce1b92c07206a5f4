"""From files or DataFrames to a cleaned recording."""

import os
from collections.abc import Sequence
from datetime import datetime
from typing import IO, TYPE_CHECKING, Any, TypeAlias

from .choices import Choices
from .moments import seconds_at
from .recording import Recording

if TYPE_CHECKING:
    from pandas import DataFrame

Readable: TypeAlias = "str | os.PathLike[str] | IO[Any] | DataFrame"


def read(
    source: "Readable | Sequence[Readable]",
    *,
    rate: float | None = None,
    time_column: str | int | None = None,
    table: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    keep_suspect: bool = False,
    channels: str | Sequence[str] = (),
    start: float | str | datetime | None = None,
    end: float | str | datetime | None = None,
    progress: bool = False,
) -> Recording:
    """Read and clean a recording as it was exported.

    It may be delimited text, Excel, Parquet, MATLAB, NumPy, COMTRADE, or the result of Modelica
    or PSCAD. The layout is detected, and the source is never modified. Files that follow each
    other in time are joined, and those of different PMUs are aligned on their clocks.

    Args:
        source: A file, a folder, an archive (gz, bz2, xz, zip or tar), an open file, "-" for the
            standard input, a DataFrame, or a list of any of these.
        rate: Samples a second, where there are no usable times.
        time_column: Its name, its number from 1, or "none" to ignore the file's times.
        table: The sheet or matrix, where there are several. Commas join matrices.
        encoding: Of text, such as "cp1250", where the guess is wrong.
        decimal: "." or ",", where nothing in the file shows it.
        date_order: "dmy", "mdy" or "ymd", where nothing in the file shows it.
        keep_suspect: Keep flagged, zeroed, stale and outlying samples.
        channels: Names or glob patterns of the channels to return; all by default.
        start: The first time to return: seconds on the recording's axis, or a clock time.
        end: The last time, likewise. Of a large text file, only what `channels`, `start` and
            `end` need is read.
        progress: Show the progress through a large file on standard error.

    Returns:
        The samples on an even time grid. Its `notes` tell every change and every guess.

    Raises:
        InputError: The source cannot be read, or not without a guess that could be wrong. The
            message names the cause and the remedy.

    Example:
        >>> import io
        >>> text = "Time;North MW\\n0,0;700,5\\n0,1;701,25\\n0,2;700,75\\n"
        >>> recording = gm.read(io.StringIO(text))
        >>> recording.rate, recording.channels[0].kind, recording.values.ravel().tolist()
        (10.0, 'P', [700.5, 701.25, 700.75])
    """
    # Imported here, so that code which reads no file does not wait for Arrow to load.
    from .loading import load

    column, first, last = (None if x is None else str(x) for x in (time_column, start, end))
    choices = Choices(
        rate,
        column,
        table,
        encoding,
        decimal,
        date_order,
        keep_suspect,
        channels=(channels,) if isinstance(channels, str) else tuple(channels),
        start=first,
        end=last,
        progress=progress,
    )
    recording = load(source, choices)
    if first is None and last is None:
        return recording
    return recording.between(
        *(None if text is None else seconds_at(text, recording) for text in (first, last))
    )
