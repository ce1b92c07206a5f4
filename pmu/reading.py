"""From a file or a DataFrame to a cleaned recording."""

import os
from typing import Any

import numpy as np

from .angles import reference_angles
from .channel import Channel
from .errors import InputError
from .recording import Recording


def read(source: str | os.PathLike[str], *, rate: float | None = None, **_: Any) -> Recording:
    """Read a recording CSV or a JSIS-CSV file."""
    import pandas as pd

    if not os.path.isfile(source):  # noqa: PTH113
        raise InputError(f"there is no file {source}; check the path")
    head = pd.read_csv(source, header=None, nrows=4, dtype=str)
    jsis = head.iloc[1, 0] == "T"
    table = pd.read_csv(source, header=None, skiprows=4 if jsis else 1).to_numpy(float, copy=True)
    channels = [Channel.from_header(header) for header in head.iloc[0, 1:]]
    if jsis:
        kinds = {"VPM": "V", "VM": "V", "VPA": "VA"}
        channels = []
        for column, (name, kind, unit, _text) in enumerate(head.to_numpy().T[1:], 1):
            kind = "I" if unit == "kA" else "IA" if "IPA" in name else kinds.get(kind, kind)
            site = name.replace("_VPA", "").partition(".")[0]
            channels.append(Channel(f"{site}.{kind}", site, kind, unit))
            if kind in ("VA", "IA"):
                table[:, column] = np.unwrap(table[:, column], period=360)
    rate = rate or round((len(table) - 1) / (table[-1, 0] - table[0, 0]), 2)
    return reference_angles(Recording(table[:, 1:], rate, channels, start=table[0, 0]))
