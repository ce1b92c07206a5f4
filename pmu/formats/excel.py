"""Spreadsheets: xlsx, xlsm, xlsb, xls and ods."""

import re
import zipfile
from datetime import timedelta
from pathlib import Path
from typing import Any

import pyarrow as pa
from python_calamine import CalamineWorkbook

from ..choices import Choices
from ..errors import damage_reported
from ..limits import check_bytes, check_shape
from ..vocabulary import names_time
from .cells import with_numbers
from .choosing import choose_table
from .heading import HEAD_ROWS, first_data_row, split_heading
from .table import Column, RawTable

Rows = list[list[Any]]

_MAX_CELLS = 50_000_000  # each becomes a Python object


def read_excel(path: Path, choices: Choices, notes: list[str]) -> list[RawTable]:
    with damage_reported("a spreadsheet"), path.open("rb") as file:
        if zipfile.is_zipfile(path):
            _check_size(path)
        book = CalamineWorkbook.from_filelike(file)
        sheets = {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}
    heads = {
        name: [[_as_text(cell) for cell in row] for row in rows[:HEAD_ROWS]]
        for name, rows in sheets.items()
    }
    starts = {name: first_data_row(head) for name, head in heads.items()}
    lengths = {name: len(sheets[name]) - at for name, at in starts.items() if at is not None}
    name = choose_table(lengths, choices.table, "sheet", notes)
    return [_table(rows, choices, notes) for rows in _sections(sheets[name], starts[name] or 0)]


def _sections(rows: Rows, start: int) -> list[Rows]:
    """The sheet, cut where an export pasted below the first has a header of its own."""
    heading = rows[:start]
    header = next((row for row in heading if any(map(names_time, map(str, row)))), None)
    names = {cell for cell in header or (heading[-1] if heading else ()) if cell != ""}
    sections, current = [rows[: start + 1]], heading
    for row in rows[start + 1 :]:
        if row in current:
            continue
        if not names.isdisjoint(row) and all(isinstance(cell, str) for cell in row):
            sections.append([])
            current = [row]
        sections[-1].append(row)
    return sections


def _table(rows: Rows, choices: Choices, notes: list[str]) -> RawTable:
    head = [[_as_text(cell) for cell in row] for row in rows[:HEAD_ROWS]]
    headers, start = split_heading(head, len(rows[0]))
    columns = [
        Column(header, texts=pa.array([_as_text(cell, data=True) for cell in cells], pa.string()))
        for header, cells in zip(headers, zip(*rows[start:], strict=True), strict=True)
    ]
    return RawTable(with_numbers(columns, choices.decimal, notes))


def _as_text(cell: Any, data: bool = False) -> str:
    if isinstance(cell, timedelta):
        cell = cell.total_seconds()
    if not isinstance(cell, float):
        return str(cell)
    if cell.is_integer():
        return f"{cell:.0f}"
    return f"{cell:.16e}" if data else str(cell)  # with an exponent, a point is never a grouping


def _check_size(path: Path) -> None:
    """Refuse what would unpack to too much: one stray cell far away makes a huge sheet."""
    with zipfile.ZipFile(path) as archive:
        check_bytes(sum(member.file_size for member in archive.infolist()))
        for name in archive.namelist():
            with archive.open(name) as member:
                extent = re.search(rb'dimension ref="\w+:([A-Z]+)(\d+)"', member.read(4096))
            if extent:
                columns = sum((c - 64) * 26**i for i, c in enumerate(reversed(extent[1])))
                check_shape(int(extent[2]), columns, _MAX_CELLS)
