"""Delimited text, read whole or, from a large file, only in the blocks and columns wanted."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pyarrow as pa

from ...arrays import Indices, Mask
from ...choices import Choices
from ...limits import check_shape
from ...sources.files import File
from ...sources.progress import progress
from ...wording import readable
from ..cells import parse_numbers, with_numbers
from ..table import Column, RawTable, Texts
from .layout import HEAD_BYTES, TextLayout, find_layout
from .rows import split_rows, tell_odd_rows
from .sections import find_sections
from .stored import Span, Text, blocks, joined, utf8_text, whole_lines

_EXCERPT_BYTES = 2**13  # of each block; the first gives more, to show the usual step of time
_FIRST_EXCERPT_BYTES = 2**18


@dataclass(frozen=True)
class _Block:
    """A span of whole lines, and the first few of them."""

    span: Span
    excerpt: bytes


@dataclass(frozen=True)
class UnreadTable:
    """A table whose layout is known, and whose rows in `spans` of the text are yet to be read."""

    name: str
    text: Text
    spans: list[Span]
    layout: TextLayout
    choices: Choices

    @property
    def size(self) -> int:
        return sum(stop - start for start, stop in self.spans)

    def whole(self, notes: list[str]) -> RawTable:
        width, odd_rows = len(self.layout.headers), Counter[str]()
        check_shape(int(self.size / self.layout.row_bytes), width)
        body = joined([self.text[start:stop] for start, stop in self.spans])
        with progress(f"reading {self.name}", self.size, self.choices.progress) as advance:
            table = split_rows(body, self.layout, odd_rows, advance=advance)
        tell_odd_rows(odd_rows, len(table.columns[0]), width, notes)
        return replace(table, columns=with_numbers(table.columns, self.choices.decimal, notes))

    @cached_property
    def _blocks(self) -> list[_Block]:
        """The last few lines are a block of their own, so that the excerpts reach the end."""
        found: list[_Block] = []
        least = int(3 * self.layout.row_bytes)
        for span in self.spans:
            for start, block in blocks(self.text, span):
                size = max(least, _EXCERPT_BYTES if found else _FIRST_EXCERPT_BYTES)
                excerpt = block if len(block) <= size else whole_lines(block[:size])
                found.append(_Block((start, start + len(block)), excerpt))
        start, stop = found[-1].span
        cut = start + len(whole_lines(self.text[start : stop - max(least, _EXCERPT_BYTES)]))
        if cut > start + len(found[-1].excerpt):
            found[-1] = replace(found[-1], span=(start, cut))
            found.append(_Block((cut, stop), self.text[cut:stop]))
        return found

    def sketch(self) -> tuple[RawTable, Indices, list[float]]:
        """A few rows of every block, the block of each row, and each block's size in excerpts."""
        separator = self.layout.separator
        marked = [
            f"{number}{separator}".encode() + line
            for number, block in enumerate(self._blocks)
            for line in block.excerpt.splitlines()
            if line.strip()
        ]
        layout = TextLayout(separator, [("block",), *self.layout.headers])
        numbers, *columns = split_rows(b"\n".join([*marked, b""]), layout, Counter()).columns
        return (
            RawTable(with_numbers(columns, self.choices.decimal, [])),
            parse_numbers(numbers.texts).astype(int),
            [(block.span[1] - block.span[0]) / len(block.excerpt) for block in self._blocks],
        )

    def part(self, wanted: Mask, skipped: Collection[int], notes: list[str]) -> RawTable:
        """The `wanted` blocks whole, and the excerpts of the others, which anchor the times."""
        layout, odd_rows = replace(self.layout, plain=None), Counter[str]()
        width, rows = len(layout.headers), 0
        chunks: dict[int, list[Texts]] = {i: [] for i in range(width) if i not in skipped}
        for body in self._bodies(wanted):
            columns = split_rows(body, layout, odd_rows, skipped).columns
            rows += len(columns[0])
            check_shape(rows, len(chunks))
            for i, texts in chunks.items():
                texts += columns[i].texts.chunks
        tell_odd_rows(odd_rows, rows, width, notes)
        columns = [
            Column(header, texts=pa.chunked_array(chunks.pop(i), pa.string()))
            if i in chunks
            else Column(header, np.broadcast_to(np.nan, rows), skipped=True)
            for i, header in enumerate(layout.headers)
        ]
        return RawTable(with_numbers(columns, self.choices.decimal, notes))

    def _bodies(self, wanted: Mask) -> Iterator[bytes]:
        spans = [block.span for block, whole in zip(self._blocks, wanted, strict=True) if whole]
        total = sum(stop - start for start, stop in spans)
        excerpts: list[bytes] = []
        with progress(f"reading {self.name}", total, self.choices.progress) as advance:
            for block, whole in zip(self._blocks, wanted, strict=True):
                if whole:
                    body = self.text[slice(*block.span)]
                    yield joined([*excerpts, body])
                    excerpts = []
                    advance(len(body))
                else:
                    excerpts.append(block.excerpt)
        yield joined(excerpts)


def text_tables(file: File, choices: Choices, notes: list[str]) -> list[UnreadTable]:
    """The file's tables: one, unless a header further down names other columns."""
    name, text = readable(file.name.name), utf8_text(file, choices.encoding, notes)
    with progress(f"scanning {name}", len(text), choices.progress) as advance:
        sections = find_sections(text, advance)
    tables = []
    for (start, stop), *repeats in sections:
        # A page may be too short to show the layout alone.
        head = text[start : min(stop, start + HEAD_BYTES)]
        more = [text[low : min(high, low + 2**14)] for low, high in repeats[:20]]
        layout = find_layout(
            joined([head, *map(whole_lines, more)]) if len(head) < 2**14 else head, choices.decimal
        )
        spans = [(min(stop, start + layout.offset), stop), *repeats]
        tables.append(UnreadTable(name, text, spans, layout, choices))
    if len(tables) > 1:
        notes.append(f"read {len(tables)} tables, since the header changes down the file")
    return tables
