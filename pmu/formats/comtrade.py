"""COMTRADE (IEEE C37.111): a .cfg with its .dat, or a single .cff."""

import math
import re
from collections import Counter
from pathlib import Path
from typing import Any

import comtrade
import numpy as np

from ..choices import Choices
from ..errors import InputError
from ..limits import check_bytes, check_shape
from ..wording import counted
from .decoding import as_utf8
from .heading import printable
from .table import Column, RawTable, damage_reported

_SECTION = re.compile(rb"--- *file type: *([a-z]+)[^\r\n]*---[ \t]*\r?\n", re.IGNORECASE)
_ANALOG_BYTES = {"BINARY": 2, "BINARY32": 4, "FLOAT32": 4}


def companion(path: Path, suffix: str) -> Path | None:
    """The file of the same name with this suffix, in any letter case."""
    wanted = (path.stem + suffix).casefold()
    return next((p for p in sorted(path.parent.iterdir()) if p.name.casefold() == wanted), None)


def read_comtrade(path: Path, choices: Choices, notes: list[str]) -> RawTable:
    configuration, data = _parts(path)
    with damage_reported("COMTRADE"):
        record, rows = _parse(as_utf8(configuration, choices.encoding, notes).decode(), data)
    if rows < record.total_samples:
        notes.append(f"the data end after {rows} of the {record.total_samples} samples declared")
    if record.status_count:
        notes.append(f"left out {counted(record.status_count, 'digital channel')}")
    columns = [Column(("time [s]",), record.time[:rows])]
    uses = Counter((channel.name, channel.uu) for channel in record.cfg.analog_channels)
    for channel, values in zip(record.cfg.analog_channels, record.analog, strict=True):
        ratio = 1.0
        if channel.pors.upper() == "S" and channel.primary > 0 and channel.secondary > 0:
            ratio = channel.primary / channel.secondary
        unit = "" if channel.uu.casefold() in ("", "none") else f" [{channel.uu}]"
        name = channel.name
        if uses[name, channel.uu] > 1:
            name = f"{channel.ccbm} {name} {channel.ph}"
        columns.append(Column((printable(name + unit),), values[:rows] * ratio))
    clock = record.start_timestamp
    if 1 < clock.year < 100:  # the 1991 revision has two digits
        clock = clock.replace(year=clock.year + (1900 if clock.year > 68 else 2000))
    return RawTable(columns, clock=clock if clock.year > 1 else None, from_fault_recorder=True)


def _parts(path: Path) -> tuple[bytes, bytes]:
    """The configuration and the data. The package would read a .cff's names as UTF-8 only."""
    if path.suffix.lower() == ".cff":
        parts = _SECTION.split(path.read_bytes(), maxsplit=4)
        sections = dict(zip(map(bytes.upper, parts[1::2]), parts[2::2], strict=True))
        if not {b"CFG", b"DAT"} <= sections.keys():
            raise InputError("the COMTRADE file lacks its CFG or DAT section; export it again")
        return sections[b"CFG"], sections[b"DAT"]
    configuration, data = companion(path, ".cfg"), companion(path, ".dat")
    if configuration is None or data is None:
        raise InputError(f"COMTRADE needs its data file too; put {path.stem}.dat beside it")
    check_bytes(configuration.stat().st_size + data.stat().st_size)
    return configuration.read_bytes(), data.read_bytes()


def _parse(configuration: str, data: bytes) -> tuple[Any, int]:
    """The record, and how many of its samples the data really hold.

    The package allocates whatever the configuration declares, leaves zeros where the data
    end early, works in single precision unless told, and needs a fraction in each time.
    """
    lines = [line.strip() for line in configuration.strip().splitlines()]
    check_shape(1, max(map(int, re.findall(r"\d+", lines[1]))))
    configuration = re.sub(r"(?m)(/\d+, *\d+:\d+:\d+)$", r"\1.0", "\n".join(lines))
    declared = comtrade.Cfg(ignore_warnings=True)
    declared.read(configuration)
    samples = declared.sample_rates[-1][1]
    check_shape(samples, 1 + declared.analog_count + declared.status_count)
    if declared.ft.upper() == "ASCII":
        fields = 2 + declared.analog_count + declared.status_count
        text_rows = [row.split(b",") for row in data.translate(None, b" \t\x1a").splitlines()]
        whole = [_with_missing_marked(row[:fields]) for row in text_rows if len(row) >= fields]
        data, rows = b"\n".join(whole), len(whole)
    else:
        analog = _ANALOG_BYTES.get(declared.ft.upper(), 2) * declared.analog_count
        rows = len(data) // (8 + analog + 2 * math.ceil(declared.status_count / 16))
    if samples > 100 * rows + 10_000:
        raise InputError(
            f"the COMTRADE configuration declares {samples:,} samples, but the data hold {rows:,}; "
            "check that the two belong together"
        )
    record = comtrade.Comtrade(
        ignore_warnings=True, use_numpy_arrays=True, use_double_precision=True
    )
    with np.errstate(all="ignore"):
        record.read(configuration, data)
    return record, min(rows, samples)


def _with_missing_marked(cells: list[bytes]) -> bytes:
    """An empty value is a missing one in every revision, but the package knows that of one."""
    return b",".join(cells[:2] + [cell or b"nan" for cell in cells[2:]])
