"""What every file format is read into."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime
from typing import Any, TypeAlias

import numpy as np

from ..arrays import Floats
from ..errors import InputError

Texts: TypeAlias = Any  # an Arrow array of strings; Arrow ships no types


@dataclass(frozen=True)
class Column:
    """One cell from each header row, and the data as either `numbers` or `texts`."""

    header: tuple[str, ...]
    numbers: Floats | None = None
    texts: Texts = None

    def __len__(self) -> int:
        return len(self.texts if self.numbers is None else self.numbers)


@dataclass(frozen=True)
class RawTable:
    """Columns of one length, with whatever the file states outside them.

    `block` is columns x rows: private memory in which some columns' `numbers` already lie.
    """

    columns: list[Column]
    rate: float | None = None
    clock: datetime | None = None
    from_fault_recorder: bool = False
    block: Floats | None = None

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
    return [
        Column((f"{stem} magnitude{name[len(stem) :]}", *others), np.abs(values).astype(float)),
        Column((f"{stem} angle [rad]", *("" for _ in others)), np.angle(values).astype(float)),
    ]


@contextmanager
def damage_reported(kind: str) -> Iterator[None]:
    """Turn a parser's failure into an InputError. On damaged files they raise anything at all."""
    try:
        yield
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust code is not an Exception
        detail = " ".join(str(error).split())[:200] or type(error).__name__
        raise InputError(
            f"the file is not readable as {kind} ({detail}); "
            "it may be damaged or cut short, so export it again"
        ) from None
