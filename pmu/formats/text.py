"""Delimited text."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from ..choices import Choices
from ..errors import InputError
from ..limits import check_shape
from ..wording import counted
from .cells import Content, content, plain_columns, with_numbers
from .decoding import as_utf8
from .heading import HEAD_ROWS, Row, first_data_row, split_heading
from .splitting import split_columns
from .table import RawTable, damage_reported

_SEPARATORS = ("\t", ";", "|", ",", " ")
_HEAD_BYTES = 2**22
_SPACED_CELL = re.compile(r""""([^"]*)"|'([^']*)'|(\S+(?: [\[(][^\])]*[\])])?)""")


def read_text(path: Path, choices: Choices, notes: list[str]) -> RawTable:
    data = as_utf8(path.read_bytes(), choices.encoding, notes)
    if data[:4096].count(0) > 400:
        raise InputError(
            "the file is binary, in no known format; "
            "export it as CSV, Excel, Parquet, MATLAB or COMTRADE"
        )
    lines = [line.decode(errors="ignore") for line in _head(data)]
    separator = max(_SEPARATORS, key=lambda separator: _fitness(lines, separator))
    rows, ends = _rows(lines, separator)
    width = _usual_width(rows)
    check_shape(len(rows), width)
    headers, start = split_heading(rows, width)
    body = memoryview(data)[len("".join(lines[: ends[start]]).encode()) :]
    if len(data) > 10**8:
        check_shape(len(body) * len(lines) // len("".join(lines)), width)
    with damage_reported("delimited text"):
        # Plain numbers are converted as they are split, which is faster; all else as text.
        plain = plain_columns(rows[start:], width, choices.decimal)
        table = (
            (plain and split_columns(body, separator, headers, *plain))
            or split_columns(body, separator, headers)
            or split_columns(_squared(body, separator, width, notes), ",", headers)
        )
    if table is None:
        raise InputError("the rows do not form a table; check the separators and quotes")
    return replace(table, columns=with_numbers(table.columns, choices.decimal, notes))


def _head(data: bytes) -> list[bytes]:
    lines = data[:_HEAD_BYTES].splitlines(keepends=True)
    return (lines[:-1] or lines if len(data) > _HEAD_BYTES else lines)[:HEAD_ROWS]


def _split(line: str, separator: str) -> list[str]:
    """The cells of one line. An unclosed quote ends with it, so it cannot swallow the table."""
    line = line.rstrip("\r\n\x1a")
    if separator == " ":
        return ["".join(groups) for groups in _SPACED_CELL.findall(line.lstrip("#%"))]
    if '"' in line and len(line) < csv.field_size_limit():
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def _rows(lines: Sequence[str], separator: str) -> tuple[list[Row], list[int]]:
    """The rows, and the line at which each starts. A quoted name may hold a line break."""
    rows: list[Row] = []
    starts, here = [], 0
    while here < len(lines):
        spans = range(1, 5) if '"' in lines[here] else ()
        span = next((n for n in spans if "".join(lines[here : here + n]).count('"') % 2 == 0), 1)
        line = " ".join(line.rstrip("\r\n") for line in lines[here : here + span])
        rows.append([] if re.match("sep=.$|```", line) else _split(line, separator))
        starts.append(here)
        here += span
    return rows, starts


def _usual_width(rows: Sequence[Row]) -> int:
    """The widest of the common row lengths: some tools leave out empty cells at a row's end."""
    filled = [row for row in rows if any(cell.strip() for cell in row)]
    widths = Counter(map(len, filled[first_data_row(filled) :]))
    return max((w for w, count in widths.items() if 10 * count >= widths.total()), default=1)


def _fitness(lines: Sequence[str], separator: str) -> tuple[float, bool, bool]:
    """How much of the text this separator splits into values, then how well the header agrees."""
    filled = [line[:2000] for line in lines if re.search(r"\w", line)]
    rows = [_split(line, separator) for line in filled[len(filled) // 2 :][:12]]
    cells = [cell.strip() for row in rows for cell in row[:16]]
    values = sum(len(cell) for cell in cells if content(cell) is not Content.TEXT)
    width = max(map(len, rows), default=0)
    share = values / max(1, sum(map(len, cells)))
    agreeing = all(len(_split(line, separator)) == width for line in islice(filled, 1))
    if separator == " ":  # spaces also stand inside names and dates, so they must do far better
        share -= 0.2
    return round(share, 2), agreeing, width > 1


def _squared(body: memoryview, separator: str, width: int, notes: list[str]) -> memoryview:
    """The rows as plain CSV, each of `width` cells."""
    lines: Iterable[str] = io.TextIOWrapper(io.BytesIO(body), encoding="utf-8", errors="replace")
    squared = io.StringIO()
    writer = csv.writer(squared, lineterminator="\n")
    short = broken = 0
    for number, line in enumerate(lines):
        cells = _split(line, separator)
        if not any(re.search(r"\w", cell) for cell in cells):
            continue
        cut_off = len(cells) < width and not line.endswith("\n")
        if cut_off or any(cell.strip() for cell in cells[width:]):
            broken += 1
            continue
        check_shape(number, width)
        short += len(cells) < width
        writer.writerow(cells[:width] + [""] * (width - len(cells)))
    if short:
        notes.append(f"took the last cells of {counted(short, 'short row')} as missing")
    if broken:
        notes.append(f"skipped {counted(broken, 'row')} cut short or with over {width} cells")
    return memoryview(squared.getvalue().encode())
