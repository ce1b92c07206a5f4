"""What a user may state to settle an ambiguous file, or to choose a part of it."""

import math
from dataclasses import dataclass

from .errors import InputError

DATE_ORDERS = ("dmy", "mdy", "ymd")


@dataclass(frozen=True)
class Choices:
    """The reading options of `read`. None leaves the choice to detection."""

    rate: float | None = None
    time_column: str | None = None
    table: str | None = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    keep_suspect: bool = False
    channels: tuple[str, ...] = ()
    start: str | None = None
    end: str | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        if self.rate is not None and not (math.isfinite(self.rate) and self.rate > 0):
            raise InputError(f"--rate must be a positive number of samples/s, not {self.rate}")
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {self.decimal!r}")
        if self.date_order not in (None, *DATE_ORDERS):
            raise InputError(f"--date-order must be dmy, mdy or ymd, not {self.date_order!r}")
        try:
            "".encode(self.encoding or "utf-8")
        except (LookupError, ValueError):
            raise InputError(
                f"--encoding {self.encoding!r} is not a text encoding; try utf-8 or cp1252"
            ) from None
