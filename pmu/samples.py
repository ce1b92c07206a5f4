"""A file's measurements before cleaning."""

from dataclasses import dataclass, replace
from datetime import datetime, timedelta

import numpy as np

from .arrays import Floats, Indices, Mask
from .channel import Channel


@dataclass(frozen=True)
class Samples:
    """`series` is channels x rows, a private copy that cleaning may overwrite.

    `seconds` is each row's time after `clock`: in the file's order, and NaN where unreadable.
    `utc_offset` is that of a clock without a zone of its own, where the file states it.
    `timed` is False where the file has no times, and the rows were counted from 0.
    """

    seconds: Floats
    series: Floats
    channels: list[Channel]
    clock: datetime | None = None
    from_fault_recorder: bool = False
    utc_offset: timedelta | None = None
    timed: bool = True

    @property
    def offset_from_utc(self) -> timedelta | None:
        own = self.clock.utcoffset() if self.clock else None
        return self.utc_offset if own is None else own

    def rows(self, which: Indices | Mask | slice) -> "Samples":
        return replace(
            self, seconds=self.seconds[which], series=np.ascontiguousarray(self.series[:, which])
        )
