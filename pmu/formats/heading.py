"""Tell the title and header rows of a sheet of cells from its data."""

import re
from collections.abc import Sequence
from itertools import zip_longest

from ..errors import InputError, NoRecordingError
from ..vocabulary import SUMMARY, names_time, words
from .cells import Content, content, usual_content

Row = Sequence[str]

HEAD_ROWS = 400
_MAX_HEADER_ROWS = 6
_JUDGED_COLUMNS = 24
_VALUES = (Content.NUMBER, Content.STAMP)


def split_heading(rows: Sequence[Row], width: int) -> tuple[list[tuple[str, ...]], int]:
    """Each column's header cells, and the position of the first data row."""
    start = first_data_row(rows)
    if start is None:
        raise NoRecordingError(
            "the file holds no rows of numbers; export a table with a time column "
            "and one column for each channel"
        )
    headers = _header_rows(rows[:start], width)
    return [tuple(row[i] if i < len(row) else "" for row in headers) for i in range(width)], start


def first_data_row(rows: Sequence[Row]) -> int | None:
    """The first of two rows running that look like the rows further down."""
    filled = [i for i, row in enumerate(rows) if any(cell.strip() for cell in row)]
    body = [rows[i] for i in filled[len(filled) // 2 :][-40:]]
    columns = list(zip_longest(*body, fillvalue=""))
    ends = sorted({*range(len(columns))[:_JUDGED_COLUMNS], *range(len(columns))[-3:]})
    usual = {i: kind for i in ends if (kind := usual_content(columns[i])) in _VALUES}
    for here, following in zip_longest(filled, filled[1:]):
        if _is_data(rows[here], usual) and (following is None or _is_data(rows[following], usual)):
            return int(here)
    return None


def _is_data(row: Row, usual: dict[int, Content]) -> bool:
    found = {i: content(row[i]) for i in usual if i < len(row)}
    fitting = [kind for i, kind in found.items() if kind is usual[i]]
    odd = [row[i] for i, kind in found.items() if kind not in (usual[i], Content.BLANK)]
    if any(map(names_time, odd)) or _numbers_the_columns(row) or row[0].startswith(("# ", "% ")):
        return False
    if Content.STAMP in fitting:
        return True
    return len(fitting) > len(odd) and not (odd and _summarises(row))


def _summarises(row: Row) -> bool:
    """Whether this is a row of minima, means or the like, which historians put above the data."""
    first, *others = [cell for cell in row if cell.strip()] or [""]
    if not SUMMARY.intersection(words(first)) or names_time(first):
        return False
    return all(content(cell) is not Content.TEXT for cell in others[:_JUDGED_COLUMNS])


def _numbers_the_columns(row: Row) -> bool:
    cells = [cell.strip() for cell in row if cell.strip()]
    return len(cells) > 2 and any(
        cells == [str(first + i) for i in range(len(cells))] for first in (0, 1)
    )


def _header_rows(above: Sequence[Row], width: int) -> list[Row]:
    """The rows just above the data that have a cell for several columns: a title has one."""
    headers: list[Row] = []
    for row in reversed(above):
        cells = [printable(cell) for cell in row]
        filled = sum(map(bool, cells))
        if not filled or all(re.fullmatch(r"[-=_:+ ]*", cell) for cell in cells):
            continue
        if filled > 1 and _summarises(cells):
            continue
        is_title = filled == 1 and width > 1 and bool(cells[0] and headers)
        if is_title or any(cells[width:]) or len(headers) == _MAX_HEADER_ROWS:
            if headers:
                break
            if any(cells[width:]) and filled > width / 2 and any(map(names_time, cells)):
                raise InputError(
                    f"the header has {filled} names, but the rows have {width} values; "
                    "check that both use the same separator"
                )
            continue
        cells[0] = re.sub(r"^[#%]+ *(?=\w)", "", cells[0])
        headers.insert(0, cells)
    return headers


def printable(cell: str) -> str:
    """One line, without the control codes that would act on a terminal."""
    cell = re.sub(r"\x1b\[[0-9;]*m", "", cell)
    return " ".join("".join(c if c.isprintable() else " " for c in cell).split())
