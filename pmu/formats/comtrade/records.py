"""The data of a COMTRADE record: every row that is there, whatever number was declared."""

import codecs
import math
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arrays import Floats, Mask
from ...errors import InputError
from ...limits import check_shape
from ..cells import parse_numbers
from ..text.layout import TextLayout
from ..text.rows import split_rows, tell_odd_rows
from .configuration import Analog, Configuration

# How a value is stored, and the value that marks a missing one.
_BINARY = {"BINARY": ("<i2", -(2**15)), "BINARY32": ("<i4", -(2**31)), "FLOAT32": ("<f4", math.nan)}
_LARGEST_EXPONENT = 40  # of 2: measurements lie between 1e-12 and 1e12
_MISSING_TEXT = 99999
# The 1991 revision's mark, and those that a conversion from binary leaves behind.
_OTHER_MARKS = (999999, _MISSING_TEXT, -_MISSING_TEXT, -(2**15), -(2**31))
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
    if data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) and declared == "ASCII":
        data = data.decode("utf-16", errors="replace").encode()
    head = data[:4096].rstrip(b"\0")
    is_text = not re.search(rb"[\x00-\x08\x0e-\x19]", head) and re.search(rb"[,;\t ]", head)
    kind = "ASCII" if is_text else _binary_kind(data, configuration)
    if declared and kind != declared and data.strip():
        notes.append(f"the data are {kind}, though declared {declared}")
    if is_text:
        return _from_text(_with_commas(data), configuration, notes)
    return _from_binary(data, configuration, kind, notes)


def _with_commas(text: bytes) -> bytes:
    """The rows as the standard has them, from a file that an editor or a spreadsheet has saved."""
    text = text.removeprefix(codecs.BOM_UTF8)
    text = re.sub(rb"\A(?:[ \t\"#]*[A-Za-z][^\r\n]*[\r\n]+){1,6}", b"", text)  # a header
    head = text[:4096]
    if b";" in head:
        return text.translate(bytes.maketrans(b",;", b".,"))
    if b"," not in head:
        return b"\n".join(b",".join(_cells(line)) for line in [*text.splitlines(), b""])
    return text


def _cells(line: bytes) -> list[bytes]:
    return line.split(b"\t") if b"\t" in line else line.split()


def _binary_kind(data: bytes, configuration: Configuration) -> str:
    """The declared type, unless the rows' size or their values show another."""
    declared = configuration.file_type if configuration.file_type in _BINARY else "BINARY"

    def first_rows(kind: str) -> Any:
        record = _record(configuration, kind)
        return np.frombuffer(data, record, min(len(data) // record.itemsize, 1000))

    def in_step(kind: str) -> bool:
        steps = np.diff(first_rows(kind)["number"].astype(float))
        return len(steps) > 3 and bool(np.mean(steps == 1) > 0.9)

    kind = next(filter(in_step, [declared, *_BINARY]), declared)
    if kind == "BINARY":
        return kind
    # An integer's bits are those of a float near zero or of none. A float's are a huge integer.
    bits = first_rows("BINARY32")["analogs"].ravel()
    bits = bits[(bits != 0) & (bits != _BINARY["BINARY32"][1])]
    exponents = (bits >> 23 & 0xFF) - 127
    usual = np.mean(np.abs(exponents) < _LARGEST_EXPONENT) if len(bits) else 0.5
    if usual < 0.01:
        return "BINARY32"
    # Integers near the top of their range look like floats too, if the range goes so far.
    reach = max((channel.highest for channel in configuration.analogs), default=0)
    return "FLOAT32" if usual > 0.99 and (kind != declared or 0 < reach < 2**24) else kind


def _record(configuration: Configuration, kind: str) -> Any:
    return np.dtype(
        [
            ("number", "<u4"),
            ("stamp", "<u4"),
            ("analogs", _BINARY[kind][0], (len(configuration.analogs),)),
            ("digitals", "u1", (2 * math.ceil(len(configuration.digitals) / 16),)),
        ]
    )


def _from_text(data: bytes, configuration: Configuration, notes: list[str]) -> Records:
    analog_count, digital_count = len(configuration.analogs), len(configuration.digitals)
    width = 2 + analog_count + digital_count
    data = data.translate(None, b" \t\x1a\0")
    check_shape(data.count(b"\n"), width)
    lines = [line for line in data[: 2**20].splitlines() if line][:100] or [b""]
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
        for mark in _OTHER_MARKS:
            _blank_if_apart(values, mark)
    digitals = np.zeros((digital_count, table.shape[1]), dtype=bool)
    if usual >= width:
        digitals = table[2 + analog_count : width] == 1
    return Records(table[0], table[1], analogs, digitals)


def _blank_if_apart(values: Floats, mark: float) -> None:
    """A number that may mark a missing value does so where the channel never comes near it."""
    marked = values == mark
    if marked.any() and not np.any(values[~marked] / mark > 0.9):
        values[marked] = np.nan


def _as_unsigned(values: Floats, channel: Analog) -> Floats:
    """Sixteen bits without a sign, where the declared range needs it and it makes no new leaps."""
    if not (channel.lowest >= 0 and 2**15 <= channel.highest < 2**16):
        return values
    unsigned = values % 2**16
    leaps = [np.count_nonzero(np.abs(np.diff(each)) > 2**15) for each in (unsigned, values)]
    return unsigned if leaps[0] <= leaps[1] else values


def _from_binary(data: bytes, configuration: Configuration, kind: str, notes: list[str]) -> Records:
    record, missing = _record(configuration, kind), _BINARY[kind][1]
    digital_count = len(configuration.digitals)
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
    for values, channel in zip(analogs, configuration.analogs, strict=True):
        if kind == "BINARY":
            values[:] = _as_unsigned(values, channel)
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
