"""The recording CSV: `time [s]`, then one `<site>.<kind> [<unit>]` column a channel."""

import codecs
import csv
import os
from collections.abc import Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .angles import COMMON_ANGLE
from .channel import Channel
from .recording import Recording
from .saving import replacing

FORMULA_STARTS = ("=", "+", "-", "@")


def write(recording: Recording, path: str | os.PathLike[str]) -> None:
    """Save a recording as CSV, with every digit. A gap is an empty cell.

    Another file at `path` is kept as NAME.1.csv, with a note on standard error. If writing fails,
    that file stays as it is.

    Args:
        recording: What to save. Its times are written in seconds, without its clock or notes.
        path: The file to write. Its folder is made if need be.

    Raises:
        InputError: The file cannot be written.

    Example:
        >>> gm.write(gm.Recording([700.5, 701.25, 700.75], 10, ["G1.P [MW]"]), "event.csv")
        >>> gm.read("event.csv").values.ravel().tolist()
        [700.5, 701.25, 700.75]
    """
    with replacing(Path(path)) as file:
        write_csv(recording, file)


def write_csv(recording: Recording, file: BinaryIO) -> None:
    if recording.common_angle is not None:
        recording = recording.replace(
            values=np.column_stack([recording.values, recording.common_angle]),
            names=[*recording.channels, f"{COMMON_ANGLE} [rad]"],
        )
    write_header(recording.channels, file)
    writer = csv.writer(codecs.getwriter("utf-8")(file), lineterminator="\n")
    for time, row in zip(np.round(recording.times, 9).tolist(), recording.values, strict=True):
        writer.writerow([time, *(value if value == value else "" for value in row.tolist())])


def write_header(channels: Sequence[Channel], file: BinaryIO) -> None:
    # The apostrophe keeps a spreadsheet from running a name as a formula; `read` removes it.
    headers = [
        f"'{channel.header}" if channel.header.startswith(FORMULA_STARTS) else channel.header
        for channel in channels
    ]
    writer = csv.writer(codecs.getwriter("utf-8")(file, "replace"), lineterminator="\n")
    writer.writerow(["time [s]", *headers])
