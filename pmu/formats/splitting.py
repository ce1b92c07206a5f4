"""Split rows of equal length into columns, with Arrow."""

import os
import re
from collections.abc import Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
from pyarrow import csv

from ..arrays import Floats, Mask
from ..sources.progress import Advance, unseen
from .buffers import floats_of, taken
from .table import Column, RawTable, Texts

_PIECE_BYTES = 2**20  # larger pieces leave the cache; with smaller ones the threads wait for Python
_MISSING = ["", "NA", "N/A", "n/a", "#N/A", "null", "NULL"]
_LINE_END = re.compile(rb"[\r\n]+")
_LF, _CR = b"\n\r"

Piece = tuple[Floats, list[Texts]]  # rows x columns with NaN for text, and the text columns


def split_columns(
    body: bytes,
    separator: str,
    headers: Sequence[tuple[str, ...]],
    skipped: Collection[int] = (),
    advance: Advance = unseen,
    numeric: Sequence[int] = (),
    decimal: str = ".",
) -> RawTable | None:
    """The table; None where rows differ in length, or a `numeric` column holds other text.

    Pieces are parsed side by side, and their numbers go straight to their place in one block:
    on a large file, fresh memory costs much of the time.
    """
    if separator in (" ", decimal):
        return None
    is_numeric = np.isin(range(len(headers)), numeric)
    is_text = ~is_numeric & ~np.isin(range(len(headers)), list(skipped))
    pieces = list(_pieces(memoryview(body)))
    capacity = sum(_most_rows(piece, len(headers)) for piece in pieces)
    capacity += capacity // 20  # room for cleaning to put missing rows back without a copy
    block = np.empty((len(headers), capacity if numeric else 0))
    texts: dict[int, list[Texts]] = {int(i): [] for i in np.flatnonzero(is_text)}
    rows = 0
    pool = ThreadPoolExecutor(min(4, os.cpu_count() or 1))
    try:
        parsed = pool.map(_Parser(separator, decimal, is_numeric, is_text).parse, pieces)
        for piece, (numbers, chunks) in zip(pieces, parsed, strict=True):
            if numeric:
                block[:, rows : rows + len(numbers)] = numbers.T
            rows += len(numbers)
            advance(len(piece))
            for column, chunk in zip(texts.values(), chunks, strict=True):
                column.append(chunk)
    except pa.ArrowInvalid:
        return None
    finally:
        pool.shutdown(cancel_futures=True)
    columns = [
        Column(header, texts=pa.chunked_array(texts[i], pa.string()))
        if i in texts
        else Column(header, block[i, :rows])
        if is_numeric[i]
        else Column(header, np.broadcast_to(np.nan, rows), skipped=True)
        for i, header in enumerate(headers)
    ]
    return RawTable(columns, block=block[:, :rows])


@dataclass(frozen=True)
class _Parser:
    separator: str
    decimal: str
    is_numeric: Mask
    is_text: Mask

    def parse(self, piece: memoryview) -> Piece:
        if self.decimal == "." and self.is_numeric.any():
            with suppress(pa.ArrowInvalid):
                if parsed := self._as_one_array(bytes(piece)):
                    return parsed
        return self._as_csv(piece)

    def _as_one_array(self, text: bytes) -> Piece | None:
        """Convert all cells at once, which is a third faster; None with quotes or uneven rows."""
        width, codes = len(self.is_numeric), np.frombuffer(text, np.uint8)
        if b'"' in text or not text.endswith(b"\n"):
            return None
        ends = np.flatnonzero((codes == ord(self.separator)) | (codes == _LF))
        line_ends = np.flatnonzero(codes[ends] == _LF)
        if not np.array_equal(line_ends, np.arange(width - 1, len(ends), width)):
            return None
        offsets = np.r_[0, ends - np.arange(len(ends))].astype(np.int32)
        if b"\r" in text:
            if not np.array_equal(np.flatnonzero(codes == _CR), ends[line_ends] - 1):
                return None
            offsets -= np.arange(len(offsets), dtype=np.int32) // width
        buffers = (
            pa.py_buffer(offsets),
            pa.py_buffer(text.translate(None, f"{self.separator}\r\n".encode())),
        )
        wanted = (np.diff(offsets).reshape(-1, width) > 0) & self.is_numeric
        present = pa.py_buffer(np.packbits(wanted, bitorder="little"))
        numbers = pa.StringArray.from_buffers(len(ends), *buffers, present).cast(pa.float64())
        cells = pa.StringArray.from_buffers(len(ends), *buffers)
        texts = [taken(cells, np.arange(i, len(ends), width)) for i in np.flatnonzero(self.is_text)]
        return floats_of(numbers).reshape(-1, width), texts

    def _as_csv(self, piece: memoryview) -> Piece:
        types = {str(i): pa.float64() if n else pa.string() for i, n in enumerate(self.is_numeric)}
        table = csv.read_csv(
            pa.py_buffer(piece),
            csv.ReadOptions(column_names=list(types), use_threads=False, block_size=len(piece) + 1),
            csv.ParseOptions(delimiter=self.separator),
            csv.ConvertOptions(
                column_types=types,
                include_columns=list(map(str, np.flatnonzero(self.is_numeric | self.is_text))),
                decimal_point=self.decimal,
                null_values=_MISSING,
                strings_can_be_null=True,
            ),
        )
        numbers = np.full((len(types) if self.is_numeric.any() else 0, len(table)), np.nan)
        for i in np.flatnonzero(self.is_numeric).tolist():
            numbers[i] = floats_of(table.column(str(i)))
        return numbers.T, [
            table.column(str(i)).combine_chunks() for i in np.flatnonzero(self.is_text)
        ]


def _pieces(body: memoryview) -> Iterator[memoryview]:
    start = 0
    while start < len(body):
        line_end = _LINE_END.search(body, start + _PIECE_BYTES)
        stop = line_end.end() if line_end else len(body)
        yield body[start:stop]
        start = stop


def _most_rows(piece: memoryview, width: int) -> int:
    """An upper bound: each row has a line end, and holds its separators."""
    codes = np.frombuffer(piece, np.uint8)
    ends = np.count_nonzero(codes == _LF) + np.count_nonzero(codes == _CR)
    return 1 + min(int(ends), len(piece) // width)
