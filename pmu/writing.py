"""The recording CSV: `time [s]`, then one `<site>.<kind> [<unit>]` column a channel."""

import csv
import os
from pathlib import Path

import numpy as np

from .recording import Recording

FORMULA_STARTS = ("=", "+", "-", "@")


def write(recording: Recording, path: str | os.PathLike[str]) -> None:
    """Save a recording as CSV, with every digit. A gap is an empty cell."""
    # The apostrophe keeps a spreadsheet from running a name as a formula; `read` removes it.
    headers = [
        f"'{channel.header}" if channel.header.startswith(FORMULA_STARTS) else channel.header
        for channel in recording.channels
    ]
    with Path(path).open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["time [s]", *headers])
        for time, row in zip(np.round(recording.times, 9).tolist(), recording.values, strict=True):
            writer.writerow([time, *(value if value == value else "" for value in row.tolist())])
