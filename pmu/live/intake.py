"""Samples that are pushed in any pieces, given out on an even grid and cleaned."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ..arrays import Floats, Indices
from ..channel import Channel
from ..errors import InputError
from ..wording import counted

_AHEAD_S = 1.0  # of later samples, which tell an outlier from the start of an event
_AHEAD_OF_GAP_S = 2.5  # the longest gap that is filled, and enough samples after it to do so
_LARGEST_SLOT = 2**53


class Intake:
    """What comes out does not depend on the pieces in which the samples came.

    A slot is a sample's number, from 0 at `start` seconds.

    Attributes:
        taken: The first slot that has not been given out.
        filled: The slot after the latest that was put in.
        longest_wait: How many later samples a slot may need.
    """

    def __init__(
        self,
        given: Sequence[Channel],
        rate: float,
        start: float | None,
        cleans: bool,
        keep_suspect: bool,
        patterns: Sequence[str],
    ) -> None:
        self._given, self._rate, self.cleans = tuple(given), rate, cleans
        self._start, self._cleaner = start, None
        if cleans:
            from .cleaner import StreamCleaner  # a recording that is clean need not load all this

            self._cleaner = StreamCleaner(given, rate, patterns, keep_suspect)
        self.taken = self.filled = self._late = 0
        self._usual_wait = math.ceil(_AHEAD_S * rate) * cleans
        self.longest_wait = math.ceil(_AHEAD_OF_GAP_S * rate) * cleans
        self._waiting = np.empty((0, len(given)))  # the rows from `taken` on

    @property
    def start(self) -> float:
        return self._start or 0.0

    @property
    def channels(self) -> tuple[Channel, ...]:
        """Those of the rows that are given out."""
        return self._cleaner.channels if self._cleaner else self._given

    def decisions(self) -> list[str]:
        return self._cleaner.notes if self._cleaner else []

    def summary(self) -> list[str]:
        late = [f"dropped {counted(self._late, 'row')} that came too late"] if self._late else []
        return (self._cleaner.summary() if self._cleaner else []) + late

    def sorted(self, samples: ArrayLike, times: ArrayLike | None) -> tuple[Indices, Floats]:
        """The slots and the rows of what a caller pushes, in order, and without what is late."""
        width = len(self._given)
        rows = _numbers(samples, "samples")
        if rows.ndim < 2 and (width == 1 or rows.size in (0, width)):
            rows = rows.reshape(-1, width)
        if rows.ndim != 2 or rows.shape[1] != width:
            raise InputError(f"samples must be rows of {width} channels, not of shape {rows.shape}")
        if times is None or not len(rows):
            self._start = self.start if len(rows) else self._start
            return max(self.filled, self.taken) + np.arange(len(rows)), rows
        seconds = _numbers(times, "times")
        if seconds.ndim == 0:
            seconds = seconds + np.arange(len(rows)) / self._rate
        if (
            seconds.shape != (len(rows),)
            or not (np.abs(seconds) * self._rate < _LARGEST_SLOT).all()
        ):
            raise InputError("times must be finite seconds: one for each row, or one for the first")
        self._start = float(seconds.min()) if self._start is None else self._start
        slots = np.rint((seconds - self._start) * self._rate).astype(int)
        if slots[0] < self.taken or (np.diff(slots) < 0).any():
            order = np.argsort(slots, kind="stable")
            order = order[slots[order] >= self.taken]
            self._late += len(slots) - len(order)
            slots, rows = slots[order], rows[order]
        return slots, rows

    def put(self, slots: Indices, rows: Floats) -> None:
        if not len(slots):
            return
        places, stop = slots - self.taken, int(slots[-1]) + 1
        self._reserve(stop)
        if slots[0] >= self.filled and np.diff(slots).all():
            self._waiting[places] = rows
        else:
            for place, row in zip(places, rows, strict=True):
                np.copyto(self._waiting[place], row, where=~np.isnan(row))
        self.filled = max(self.filled, stop)

    def is_ready(self, cut: int) -> bool:
        """Whether the samples before this slot can be cleaned."""
        return self.filled >= cut + self._usual_wait and self.filled >= cut + self._wait(cut)

    def take(self, cut: int, more: bool) -> Floats:
        """The rows up to this slot. `more` tells that later ones exist, beyond those put in."""
        self._reserve(cut + self.longest_wait)
        end = cut + self._wait(cut)
        count, rows = (
            cut - self.taken,
            self._waiting[: (end if more else min(end, self.filled)) - self.taken],
        )
        self._waiting, self.taken = self._waiting[count:], cut
        return self._cleaner.clean(rows, count) if self._cleaner else rows

    def _wait(self, cut: int) -> int:
        """Longer where a gap begins or ends near the cut."""
        first = max(0, cut - self.taken - self._usual_wait)
        missing = np.isnan(self._waiting[first : cut - self.taken + self._usual_wait])
        return self.longest_wait if (missing != missing[:1]).any() else self._usual_wait

    def _reserve(self, stop: int) -> None:
        if (needed := stop - self.taken) > len(self._waiting):
            grown = np.full((needed + len(self._waiting), len(self._given)), np.nan)
            grown[: len(self._waiting)] = self._waiting
            self._waiting = grown


def _numbers(values: ArrayLike, what: str) -> Floats:
    try:
        if np.iscomplexobj(values) or np.asarray(values).dtype.kind in "mM":
            raise TypeError("complex numbers and dates are not taken")
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{what} must be real numbers: {error}") from None
