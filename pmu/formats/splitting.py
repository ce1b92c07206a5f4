"""Split rows of equal length into columns, with Arrow."""

import os
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pyarrow as pa
from pyarrow import csv

from .table import Column, Table

_PIECE_BYTES = 2**20
_MISSING = ["", "NA", "N/A", "n/a", "#N/A", "null", "NULL"]
_LINE_END = re.compile(rb"[\r\n]+")


def split_columns(
    body: memoryview,
    separator: str,
    headers: Sequence[tuple[str, ...]],
    numeric: Sequence[int] = (),
    decimal: str = ".",
) -> Table | None:
    """The table; None where rows differ in length, or a `numeric` column holds other text.

    Pieces are parsed side by side, and their numbers go straight to their place in one block:
    on a large file, fresh memory costs much of the time.
    """
    if separator in (" ", decimal):
        return None
    names = [str(i) for i in range(len(headers))]
    textual = sorted(set(range(len(names))) - set(numeric))
    options = (
        csv.ReadOptions(column_names=names, use_threads=False, block_size=4 * _PIECE_BYTES),
        csv.ParseOptions(delimiter=separator),
        csv.ConvertOptions(
            column_types=dict.fromkeys(names, pa.float64())
            | {names[i]: pa.string() for i in textual},
            decimal_point=decimal,
            null_values=_MISSING,
            strings_can_be_null=True,
        ),
    )
    pieces = list(_pieces(body))
    capacity = sum(_most_rows(piece, len(names)) for piece in pieces)
    block = np.empty((len(names), capacity if numeric else 0))
    texts, rows = [], 0
    pool = ThreadPoolExecutor(min(4, os.cpu_count() or 1))
    try:
        for part in pool.map(lambda piece: csv.read_csv(pa.py_buffer(piece), *options), pieces):
            for batch in part.select(numeric).to_batches() if numeric and len(part) else ():
                numbers = np.asarray(batch.to_tensor(null_to_nan=True, row_major=False))
                block[list(numeric), rows : rows + len(batch)] = numbers.T
                rows += len(batch)
            texts.append(part.select(textual))
        words = dict(zip(textual, pa.concat_tables(texts).columns, strict=True))
    except pa.ArrowInvalid:
        return None
    finally:
        pool.shutdown(cancel_futures=True)
    columns = [
        Column(header, texts=words[i]) if i in words else Column(header, block[i, :rows])
        for i, header in enumerate(headers)
    ]
    return Table(columns, block=block[:, :rows] if numeric else None)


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
    ends = np.count_nonzero(codes == ord("\n")) + np.count_nonzero(codes == ord("\r"))
    return 1 + min(int(ends), len(piece) // width)
