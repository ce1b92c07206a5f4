"""What every file format is read into."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any, TypeAlias

import numpy as np

from ..arrays import Floats

Texts: TypeAlias = Any  # an Arrow array of strings; Arrow ships no types


@dataclass(frozen=True)
class Column:
    """One cell from each header row, and the data as either `numbers` or `texts`.

    A `skipped` column of a large file was not read: only its header and its place count.
    """

    header: tuple[str, ...]
    numbers: Floats | None = None
    texts: Texts = None
    skipped: bool = False

    def __len__(self) -> int:
        return len(self.texts if self.numbers is None else self.numbers)


@dataclass(frozen=True)
class RawTable:
    """Columns of one length, with whatever the file states outside them.

    `block` is columns x rows: private memory in which some columns' `numbers` already lie.
    `utc_offset` is that of the `clock`, where the file states it.
    """

    columns: list[Column]
    rate: float | None = None
    clock: datetime | None = None
    from_fault_recorder: bool = False
    block: Floats | None = None
    utc_offset: timedelta | None = None

    def stacked(self, positions: Sequence[int]) -> Floats:
        """These columns' numbers as the rows of a private array, without a copy if possible."""
        rows = [np.asarray(self.columns[i].numbers) for i in positions]
        if self.block is not None and all(np.may_share_memory(row, self.block) for row in rows):
            span = self.block[positions[0] : positions[-1] + 1]
            if len(span) == len(rows):
                return span
        return np.array(rows)


def array_columns(header: tuple[str, ...], values: Any) -> list[Column]:
    """A numeric vector as a column, or a complex one as a magnitude and an angle."""
    if not np.iscomplexobj(values):
        return [Column(header, np.asarray(values, dtype=float))]
    name, *others = header or ("",)
    stem = name.partition("[")[0].strip()
    index = "".join(re.findall(r"\[\d+\]", name))  # of a matrix's column
    return [
        Column((f"{stem} magnitude{name[len(stem) :]}", *others), np.abs(values).astype(float)),
        Column(
            (f"{stem} angle{index} [rad]", *("" for _ in others)), np.angle(values).astype(float)
        ),
    ]
