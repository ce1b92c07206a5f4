"""Find the headers further down a text file, as when several exports were joined into one."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...arrays import Indices, Mask
from ...errors import InputError
from ...sources.progress import Advance
from ...vocabulary import SUMMARY, TIME, names_time
from ..buffers import mask_of
from ..cells import Content, content
from ..heading import HEAD_ROWS
from .stored import Span, Text, blocks

_MAX_SECTIONS = 1000
_TABLE_ROWS = 20  # with fewer below it, a row of words may be a part of the export's details
_KEPT_LINES = 12  # of a heading, counted from its end

_HOLDS_VALUE = (
    r"""(^|[\t;|,])[ "']*[-+]?\.?\d[-+\d.,:/eE ]*["']?([\t;|,\r\n]|$)"""
    r"|(^|\s)[-+]?\d+[.,:]\d\S* +[-+]?\d"
)
_TIME_WORD = rf"(?i)^\W*({'|'.join(sorted(filter(str.isascii, TIME)))})\b"
_SUMMARY_WORD = rf"(?i)^\W*({'|'.join(sorted(filter(str.isascii, SUMMARY)))})\W*[\t;|,]"


@dataclass
class _Heading:
    """Lines of words from byte `start` to `stop`, between two counts of the data lines."""

    start: int
    stop: int
    rows_above: int
    lines: list[bytes] = field(default_factory=list)
    rows_below: int = 0
    next_line: str = ""

    @cached_property
    def names(self) -> set[tuple[str, ...]]:
        """Its rows that could name columns."""
        rows = (_cells(line.decode(errors="replace")) for line in self.lines[-_KEPT_LINES:])
        return {
            row
            for row in rows
            if len(row) > 1
            and row[0] not in SUMMARY
            and any(content(cell) is Content.TEXT for cell in row[:30])
        }

    def repeats(self, earlier: "_Heading") -> bool:
        parted_alike = _separator(self.next_line) == _separator(earlier.next_line)
        return parted_alike and self.names <= earlier.names

    @property
    def timed(self) -> bool:
        return any(names_time(cell) for row in self.names for cell in row)

    @property
    def heads_numbers(self) -> bool:
        """Whether it has a different word for each column of a table of numbers. No remark has."""
        below = _cells(self.next_line)
        texts = sum(content(cell) is Content.TEXT for cell in below[:30])
        return (
            self.rows_below >= _TABLE_ROWS
            and 4 * texts <= len(below[:30])
            and not self.lines[-1].startswith(b"#")
            and any(len({*row}) == len(row) == len(below) for row in self.names)
        )

    @property
    def fits(self) -> bool:
        """Whether one of its lines is parted as the data below are, into about as many cells."""
        lines = [line.decode(errors="replace") for line in self.lines[-_KEPT_LINES:]]
        return any(
            mark == _separator(self.next_line)
            and (mark is None or abs(line.count(mark) - self.next_line.count(mark)) <= 1)
            for line, mark in zip(lines, map(_separator, lines), strict=True)
            if _cells(line) in self.names
        )


def _separator(line: str) -> str | None:
    return next((mark for mark in "\t;|," if mark in line), None)


def _cells(line: str) -> tuple[str, ...]:
    cells = line.split(_separator(line))
    return tuple(cell.strip(" \r\n\"'#%\ufeff").casefold() for cell in cells) or ("",)


def find_sections(text: Text, advance: Advance) -> list[list[Span]]:
    """The spans of each table. The first begins with its header; the others follow a repeat."""
    headings = _table_headings(_headings(text, advance))
    if not headings:
        return [[(0, len(text))]]
    first, *later = headings
    preamble: set[str] = set()
    if _has_data_above(text, first):
        later, current = headings, None
    else:
        above = text[: min(first.start, 2**16)].decode(errors="replace").splitlines()
        preamble, current = {_cells(line)[0] for line in above}, first
    sections: list[list[Span]] = [[]]
    start = 0
    for heading in later:
        top = max(start, _with_preamble(text, heading.start, preamble))
        sections[-1].append((start, top))
        if current is not None and heading.repeats(current):
            start = heading.stop
        else:
            start, current = top, heading
            sections.append([])
    sections[-1].append((start, len(text)))
    if len(sections) > _MAX_SECTIONS:
        raise InputError(
            f"the header changes {len(sections):,} times down the file; export one table"
        )
    return sections


def _table_headings(headings: list[_Heading]) -> list[_Heading]:
    """Those that head a table: not a footer, a comment, or a list among the export's details."""
    headings = [heading for heading in headings if heading.rows_below and heading.names]
    fitting = [heading for heading in headings if heading.fits]
    needs_time = any(heading.timed for heading in fitting if heading.rows_below > 2)
    fitting = [h for h in fitting if h.timed or not needs_time or h.heads_numbers]
    certain = [h for h in fitting if h.rows_below >= _TABLE_ROWS] or fitting[-1:]
    if not certain:
        return []
    known = {cell for heading in certain for row in heading.names for cell in row} - {""}
    places = {heading.start for heading in certain}
    if needs_time:
        places |= {heading.start for heading in fitting if heading.start > certain[0].start}
    return [
        heading
        for heading in headings
        if heading.start in places
        or (
            (heading.timed or not needs_time)
            and any(2 * len(known.intersection(row)) > len(row) for row in heading.names)
        )
    ]


def _has_data_above(text: Text, heading: _Heading) -> bool:
    """Whether the file begins with a table that has no header, or none that names the time."""
    if heading.rows_above < _TABLE_ROWS:
        return False
    lines = text[max(0, heading.start - 2**18) : heading.start].decode(errors="replace").split("\n")
    last = next((line for line in reversed(lines) if line.strip()), "")
    alike = len(_cells(last)) == len(_cells(heading.next_line))
    is_value = content(_cells(last)[0]) in (Content.NUMBER, Content.STAMP)
    return heading.rows_above >= HEAD_ROWS or (alike and is_value)


def _with_preamble(text: Text, start: int, preamble: set[str]) -> int:
    """Where a later export begins, given how the first one's lines above its header began."""
    if preamble:
        lines = text[max(0, start - 2**16) : start].splitlines(keepends=True)
        for line in lines[: -len(preamble) - 4 : -1]:
            if _cells(line.decode(errors="replace"))[0] not in {"", *preamble}:
                break
            start -= len(line)
    return start


def _headings(text: Text, advance: Advance) -> list[_Heading]:
    """Every run of lines that hold no values."""
    opening = re.match(rb"[^\d\s][^\t;|,\r\n]*[\t;|,]", text[:200].removeprefix(codecs.BOM_UTF8))
    headings: list[_Heading] = []
    rows = 0
    for offset, block in blocks(text, (0, len(text))):
        edges = _line_edges(block, opening[0] if opening else None)
        worded, is_data = _classified(block, edges)
        above = rows + np.cumsum(is_data)
        for line in np.flatnonzero(worded).tolist():
            start, stop = int(edges[line]), int(edges[line + 1])
            if not headings or headings[-1].rows_above != above[line]:
                headings.append(_Heading(offset + start, 0, int(above[line])))
            headings[-1].stop = offset + stop
            headings[-1].lines.append(block[start:stop])
        rows = int(above[-1])
        advance(len(block))
    for heading, following in pairwise([*headings, _Heading(0, 0, rows)]):
        heading.rows_below = following.rows_above - heading.rows_above
        below = text[heading.stop : heading.stop + 4096 + 8 * max(map(len, heading.lines))]
        filled = (line for line in below.splitlines() if re.search(rb"\w", line))
        heading.next_line = next(filled, b"").decode(errors="replace")
    return headings


def _line_edges(block: bytes, opening: bytes | None) -> Indices:
    """Where each line starts, and the last one ends."""
    end = b"\n" if b"\n" in block else b"\r"
    ends = np.flatnonzero(np.frombuffer(block, np.uint8) == ord(end)) + 1
    return np.unique(np.r_[0, ends, [*_glued(block, opening)], len(block)].astype(np.int32))


def _glued(block: bytes, opening: bytes | None) -> Iterator[int]:
    """Where the file's `opening` words follow a number: the export before had no last line end."""
    at = 0
    while opening and (at := block.find(opening, at + 1)) > 0:
        start = at - 3 if block.endswith(codecs.BOM_UTF8, 0, at) else at
        if block[max(0, start - 2) : start].rstrip(b'"')[-1:].isdigit():
            yield start


def _classified(block: bytes, edges: Indices) -> tuple[Mask, Mask]:
    """Which lines are of words, and which of data. A blank line is neither."""
    buffers = [None, pa.py_buffer(edges), pa.py_buffer(block)]
    lines = pa.Array.from_buffers(pa.binary(), len(edges) - 1, buffers)

    def matching(pattern: str) -> Mask:
        return mask_of(pc.match_substring_regex(lines, pattern))

    filled, timed = matching(r"\w"), matching(_TIME_WORD)
    if timed.any():  # the other names may be numbers, but whole ones
        timed = timed & ~matching(r"\d[.:]\d")
    worded = filled & (timed | matching(_SUMMARY_WORD) | ~matching(_HOLDS_VALUE))
    if worded.sum() > max(HEAD_ROWS, filled.sum() / 2):  # data in a spelling of their own
        worded = timed
    return worded, filled & ~worded
