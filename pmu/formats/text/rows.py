"""The rows of a text table as columns, also where they differ in length."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection, Iterable
from functools import partial

from ...errors import InputError, damage_reported
from ...limits import check_shape
from ...sources.progress import Advance, unseen
from ...vocabulary import names_time
from ...wording import counted
from ..splitting import split_columns
from ..table import RawTable
from .layout import SURPLUS_REMEDY, TextLayout, split_line

_MOST_LONG_ROWS = 0.02  # a larger share is the file's layout, and no longer damage


def split_rows(
    body: bytes,
    layout: TextLayout,
    odd_rows: Counter[str],
    skipped: Collection[int] = (),
    advance: Advance = unseen,
) -> RawTable:
    """The table, with text where a column is not plainly numeric. Counts into `odd_rows`."""
    separator, headers, plain = layout.separator, layout.headers, layout.plain
    if separator == " " and not re.search(rb"""["'(\[#%]""", body):
        body = b"\n".join(b"\t".join(line.split()) for line in [*body.splitlines(), b""])
        separator = "\t"

    split = partial(split_columns, headers=headers, skipped=skipped, advance=advance)
    with damage_reported("delimited text"):
        # Plain numbers are converted as they are split, which is faster; all else as text.
        table = (
            (plain and split(body, separator, numeric=plain[0], decimal=plain[1]))
            or split(body, separator)
            or split(_squared(body, separator, len(headers), odd_rows), ",")
        )
    if table is None:
        raise InputError("the rows do not form a table; check the separators and quotes")
    return table


def tell_odd_rows(odd_rows: Counter[str], rows: int, width: int, notes: list[str]) -> None:
    if odd_rows["long"] > max(2, _MOST_LONG_ROWS * rows):
        raise InputError(
            f"{odd_rows['long']:,} rows have more than the {width} cells of the others; "
            + SURPLUS_REMEDY
        )
    if odd_rows["short"]:
        notes.append(f"took the last cells of {counted(odd_rows['short'], 'short row')} as missing")
    if broken := odd_rows["long"] + odd_rows["cut"]:
        notes.append(f"skipped {counted(broken, 'row')} cut short or with over {width} cells")


def _squared(body: bytes, separator: str, width: int, odd_rows: Counter[str]) -> bytes:
    """The rows as plain CSV, each of `width` cells."""
    lines: Iterable[str] = io.TextIOWrapper(io.BytesIO(body), encoding="utf-8", errors="replace")
    squared = io.StringIO()
    writer = csv.writer(squared, lineterminator="\n")
    for number, line in enumerate(lines):
        cells = split_line(line, separator)
        if not any(re.search(r"\w", cell) for cell in cells):
            continue
        if any(cell.strip() for cell in cells[width:]):
            if len(cells) == 2 * width - 1 and any(map(names_time, cells[width:])):
                raise InputError(
                    "a second header runs on from the end of a row; start it on a new line, "
                    "or give the exports as separate files"
                )
            odd_rows["long"] += 1
        elif len(cells) < width and not line.endswith("\n"):
            odd_rows["cut"] += 1
        else:
            check_shape(number, width)
            odd_rows["short"] += len(cells) < width
            writer.writerow(cells[:width] + [""] * (width - len(cells)))
    return squared.getvalue().encode()
