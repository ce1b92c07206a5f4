"""A file's measurements before cleaning."""

from dataclasses import dataclass
from datetime import datetime

from .arrays import Floats
from .channel import Channel


@dataclass(frozen=True)
class Samples:
    """`series` is channels x rows, a private copy that cleaning may overwrite.

    `seconds` is each row's time after `clock`: in the file's order, and NaN where unreadable.
    """

    seconds: Floats
    series: Floats
    channels: list[Channel]
    clock: datetime | None = None
    from_fault_recorder: bool = False
