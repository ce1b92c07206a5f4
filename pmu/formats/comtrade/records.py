"""The data of a COMTRADE record: every row that is there, whatever number was declared."""

import math
import re
from collections import Counter
from dataclasses import dataclass

import numpy as np

from ...arrays import Floats, Mask
from ...errors import InputError
from ...limits import check_shape
from ..cells import parse_numbers
from ..text.layout import TextLayout
from ..text.rows import split_rows, tell_odd_rows
from .configuration import Configuration

# How a value is stored, and the value that marks a missing one.
_BINARY = {"BINARY": ("<i2", -(2**15)), "BINARY32": ("<i4", -(2**31)), "FLOAT32": ("<f4", math.nan)}
_MISSING_TEXT = 99999
_LARGEST_COUNT = 1e15  # the standard allows a sample number or a stamp 13 digits
_MISSING_STAMP = 2**32 - 1


@dataclass(frozen=True)
class Records:
    """Sample numbers and stamps, with NaN for none; analogs and digitals as channels x rows."""

    numbers: Floats
    stamps: Floats
    analogs: Floats
    digitals: Mask


def read_records(data: bytes, configuration: Configuration, notes: list[str]) -> Records:
    declared = configuration.file_type
    is_text = re.search(rb"[\x00-\x08\x0e-\x19]", data[:4096].rstrip(b"\0")) is None
    is_text &= b"," in data[:4096]
    if declared and is_text != (declared == "ASCII") and data.strip():
        notes.append(f"the data are {'text' if is_text else 'binary'}, though declared {declared}")
    if is_text:
        return _from_text(data, configuration, notes)
    return _from_binary(data, configuration, declared if declared in _BINARY else "BINARY", notes)


def _from_text(data: bytes, configuration: Configuration, notes: list[str]) -> Records:
    analog_count, digital_count = len(configuration.analogs), len(configuration.digitals)
    width = 2 + analog_count + digital_count
    data = data.translate(None, b" \t\x1a\0").removeprefix(b"\xef\xbb\xbf")
    check_shape(data.count(b"\n"), width)
    lines = [line for line in data[: 2**20].splitlines() if line][:100]
    [(usual, _)] = Counter(line.count(b",") + 1 for line in lines).most_common(1)
    filled = max(line.rstrip(b",").count(b",") + 1 for line in lines[:3])
    if (usual < width and usual != 2 + analog_count) or min(usual, filled) > width:
        raise InputError(
            f"the COMTRADE data have {usual} values a row, where the configuration describes "
            f"{width}; check that the two belong together"
        )
    odd_rows = Counter[str]()
    layout = TextLayout(",", [()] * usual, plain=(list(range(usual)), "."))
    columns = split_rows(data, layout, odd_rows).columns
    tell_odd_rows(odd_rows, len(columns[0]), usual, notes)
    table = np.array([parse_numbers(c.texts) if c.numbers is None else c.numbers for c in columns])
    table[~np.isfinite(table)] = np.nan
    table[:2][np.abs(table[:2]) > _LARGEST_COUNT] = np.nan
    analogs = table[2 : 2 + analog_count]
    for values, channel in zip(analogs, configuration.analogs, strict=True):
        if channel.highest <= _MISSING_TEXT:
            values[values == _MISSING_TEXT] = np.nan
    digitals = np.zeros((digital_count, table.shape[1]), dtype=bool)
    if usual >= width:
        digitals = table[2 + analog_count : width] == 1
    return Records(table[0], table[1], analogs, digitals)


def _from_binary(data: bytes, configuration: Configuration, kind: str, notes: list[str]) -> Records:
    stored, missing = _BINARY[kind]
    digital_count = len(configuration.digitals)
    record = np.dtype(
        [
            ("number", "<u4"),
            ("stamp", "<u4"),
            ("analogs", stored, (len(configuration.analogs),)),
            ("digitals", "u1", (2 * math.ceil(digital_count / 16),)),
        ]
    )
    count, spare = divmod(len(data), record.itemsize)
    check_shape(count, len(configuration.analogs) + digital_count // 8)
    rows = np.frombuffer(data, record, count)
    # Some recorders fill the file up to a round size.
    used = math.ceil(len(data.rstrip(b"\0\x1a\xff")) / record.itemsize)
    if used < count:
        notes.append(f"left out {count - used} rows of padding at the end of the data")
    elif spare and data[-spare:].strip(b"\0\x1a\r\n"):
        notes.append("left out the last row of the data, which is cut short")
    rows = rows[:used]
    _require_in_step(rows["number"], rows["stamp"], record.itemsize, kind)
    with np.errstate(invalid="ignore"):
        analogs = rows["analogs"].T.astype(float, order="C")
    analogs[analogs == missing] = np.nan
    bits = np.unpackbits(rows["digitals"], axis=1, count=digital_count, bitorder="little")
    stamps = np.where(rows["stamp"] == _MISSING_STAMP, np.nan, rows["stamp"])
    return Records(rows["number"].astype(float), stamps, analogs, bits.T.astype(bool))


def _require_in_step(numbers: Floats, stamps: Floats, size: int, kind: str) -> None:
    """Rows cut at the wrong size, from the start or from some point on, have wild numbers."""
    steps, pauses = np.diff(numbers.astype(float)), np.diff(stamps.astype(float))
    if len(steps) < 3:
        return
    usual = np.median(pauses)
    sound = (steps == 1) | ((np.abs(steps) < 1000) & (np.abs(pauses - usual) <= 1000 * abs(usual)))
    if np.count_nonzero(~sound) > max(2, 0.02 * len(steps)):
        raise InputError(
            f"the COMTRADE data do not fall into {kind} rows of {size} bytes, as the "
            "configuration describes; check that the two belong together, or export them again"
        )
