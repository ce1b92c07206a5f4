"""How a table of text is laid out: its separator, its header, and where its data begin."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice

from ...errors import InputError, NoRecordingError
from ...limits import check_shape
from ...vocabulary import names_time
from ..cells import Content, content, plain_columns
from ..heading import HEAD_ROWS, Row, first_data_row, split_heading
from .stored import whole_lines

HEAD_BYTES = 2**22
SURPLUS_REMEDY = (
    "give every column a name; if commas also mark the decimals, "
    "export with semicolons between the cells, or with decimal points"
)
_SEPARATORS = ("\t", ";", "|", ",", " ")
_SPACED_CELL = re.compile(r""""([^"]*)"|'([^']*)'|(\S+(?: [\[(][^\])]*[\])])?)""")


@dataclass(frozen=True)
class TextLayout:
    """The data begin at byte `offset`, in rows of about `row_bytes`.

    `plain` is the numeric columns and their decimal mark, where the first rows leave no doubt.
    """

    separator: str
    headers: list[tuple[str, ...]]
    offset: int = 0
    row_bytes: float = 1.0
    plain: tuple[list[int], str] | None = None


def find_layout(head: bytes, decimal: str | None) -> TextLayout:
    """The layout that the first HEAD_BYTES of a table show."""
    if head[:4096].count(0) > 400:
        raise NoRecordingError(
            "the file is binary, in no known format; "
            "export it as CSV, Excel, Parquet, MATLAB or COMTRADE"
        )
    raw = (whole_lines(head) if len(head) >= HEAD_BYTES else head).splitlines(True)[:HEAD_ROWS]
    lines = [line.decode(errors="replace").replace("\ufeff", "") for line in raw]
    separator = max(_SEPARATORS, key=lambda separator: _fitness(lines, separator))
    rows, starts = _rows(lines, separator)
    width = _usual_width(rows)
    check_shape(len(rows), width)
    headers, start = split_heading(rows, width)
    return TextLayout(
        separator,
        _covering(headers, rows[:start], rows[start:], separator),
        offset=sum(map(len, raw[: starts[start]])),
        row_bytes=sum(map(len, raw)) / len(raw),
        plain=plain_columns(rows[start:], width, decimal),
    )


def split_line(line: str, separator: str) -> list[str]:
    """The cells of one line. An unclosed quote ends with it, so it cannot swallow the table."""
    line = line.rstrip("\r\n\x1a")
    if separator == " ":
        return ["".join(groups) for groups in _SPACED_CELL.findall(line.lstrip("#%"))]
    if '"' in line and len(line) < csv.field_size_limit():
        return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
    return line.split(separator)


def _covering(
    headers: list[tuple[str, ...]], above: Sequence[Row], data: Sequence[Row], separator: str
) -> list[tuple[str, ...]]:
    """The headers, each over its own column. Refuses data that reach beyond the last name."""
    named = max((i + 1 for i, header in enumerate(headers) if any(header)), default=0)
    surplus = [cell.strip() for row in data for cell in row[named:]]
    surplus = [cell for cell in surplus if content(cell) is Content.NUMBER]
    if named < 2 or 10 * len(surplus) < len(data):
        return headers
    blank = ("",) * len(headers[0])
    if max(map(len, above)) >= len(headers):  # the header has cells for them, left empty
        if separator != "," or any("." in cell for row in data for cell in row[1:]):
            return headers
    elif named == len(headers) - 1:
        numbered = all(row[0].strip() == str(n) for n, row in enumerate(filter(None, data[:20]), 1))
        if numbered and (separator != "," or any("." in cell for row in data for cell in row)):
            return [blank, *headers[:-1]]  # R writes no name above the row numbers
        if separator == " " and all(content(cell) is Content.STAMP for cell in data[0][:2]):
            return [blank, *headers[:-1]]  # a space also parts the date from the time of day
    if not any(content(cell) is Content.NUMBER for header in headers for cell in header) or any(
        names_time(cell) for header in headers for cell in header
    ):
        raise InputError(
            f"the header has {named} names, but rows have up to {len(headers)} cells; "
            + SURPLUS_REMEDY
        )
    return [blank] * len(headers)  # a line such as "Rate,30" above a table without a header


def _rows(lines: Sequence[str], separator: str) -> tuple[list[Row], list[int]]:
    """The rows, and the line at which each starts. A quoted name may hold a line break."""
    rows: list[Row] = []
    starts, here = [], 0
    while here < len(lines):
        spans = range(1, 5) if '"' in lines[here] else ()
        span = next((n for n in spans if "".join(lines[here : here + n]).count('"') % 2 == 0), 1)
        line = " ".join(line.rstrip("\r\n") for line in lines[here : here + span])
        rows.append([] if re.match("sep=.$|```", line) else split_line(line, separator))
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
    rows = [split_line(line, separator) for line in filled[len(filled) // 2 :][:12]]
    cells = [cell.strip() for row in rows for cell in row[:16]]
    values = sum(len(cell) for cell in cells if content(cell) is not Content.TEXT)
    width = max(map(len, rows), default=0)
    share = values / max(1, sum(map(len, cells)))
    agreeing = all(len(split_line(line, separator)) == width for line in islice(filled, 1))
    if separator == " ":  # spaces also stand inside names and dates, so they must do far better
        share -= 0.2
    return round(share, 2), agreeing, width > 1
