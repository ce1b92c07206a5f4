"""The conditioned signals of a window that moves, kept up to date without a fresh fit."""

from dataclasses import dataclass, replace

import numpy as np

from ...pmu import InputError, Recording
from ...pmu.arrays import Complexes, Floats, Indices
from ...pmu.events.find import runs
from ..ambient.stochastic import block_rows
from ..numerics.hankel import lag_products, row_means
from ..numerics.preparation import Signals, condition_scaled
from ..numerics.spread import channel_spread

TOO_LITTLE = "gaps leave too little of this window"

_LARGEST_UPDATE = 1e5  # in noise units: the rounding of larger products would swamp the rest


@dataclass
class MovingWindow:
    """The conditioned signals of one window and their lag products.

    A step adds the products of the new samples and takes away those of the oldest. The scaling and
    the principal components stay fixed meanwhile, so `advance` declines once they have grown old.
    Samples are counted from the start of the whole record.
    """

    window: Recording
    stop: int  # the first sample after the window
    columns: Indices  # the channels in use
    projection: Floats  # those channels x signals
    offset: Floats
    spread: Floats
    signals: Signals
    rows: int
    products: Floats
    taken: int  # the first sample that is not yet in the signals
    expiry: int

    @classmethod
    def over(cls, window: Recording, stop: int) -> "MovingWindow":
        """Fit the largest part of the window that has no gap."""
        length, width = window.values.shape
        span, columns = _complete_part(window.values)
        values = window.values[span]
        part = Recording(values if len(columns) == width else values.take(columns, 1), window.rate)
        signals, scale = condition_scaled(part)
        projection = (signals.mixing / np.where(scale > 0, scale, np.inf) ** 2).T
        factor = round(window.rate / signals.rate)
        offset = part.values[:factor].mean(axis=0) @ projection - signals.values[0]
        spread = np.full(width, np.inf)
        spread[columns] = channel_spread(part)
        rows = block_rows(signals)
        products = lag_products(signals.values, rows)
        taken = stop - length + span.start + len(signals.values) * factor
        expiry = stop + length // 2 if len(values) == length else stop
        fitted = columns, projection, offset, spread, signals, rows, products
        return cls(window, stop, *fitted, taken, expiry)

    def advance(self, window: Recording, stop: int) -> bool:
        """Move on to this window; False if it must be fitted afresh instead."""
        factor = round(window.rate / self.signals.rate)
        count = (stop - self.taken) // factor
        if stop > self.expiry:
            return False
        if count:
            arrived = window.values[self.taken - stop :][: count * factor].take(self.columns, 1)
            new = arrived.reshape(count, factor, -1).mean(axis=1) @ self.projection - self.offset
            if not (np.abs(new) < _LARGEST_UPDATE).all():  # also refuses a gap
                return False
            values, reach = np.vstack([self.signals.values, new]), count + self.rows - 1
            self.products += lag_products(values[-reach:], self.rows)
            self.products -= lag_products(values[:reach], self.rows)
            self.signals = replace(self.signals, values=values[count:])
        self.window, self.stop, self.taken = window, stop, self.taken + count * factor
        return True

    @property
    def seconds(self) -> float:
        return len(self.signals.values) / self.signals.rate

    def centred_products(self) -> Floats:
        """H Hᵀ of the signals' Hankel matrix, with each row's mean removed."""
        means = row_means(self.signals.values, self.rows)
        return self.products - np.outer(means * (len(self.signals.values) - self.rows + 1), means)

    def part(self) -> Recording:
        """The samples and the channels behind a fresh fit's signals."""
        last = len(self.window.values) - (self.stop - self.taken)
        values = self.window.values[last - round(self.seconds * self.window.rate) : last]
        return self.window.replace(values=values).take(self.columns.tolist())

    def in_every_channel(self, shapes: Complexes) -> Complexes:
        """Shapes in the channels in use, with zeros for the others."""
        every = np.zeros((len(self.spread), shapes.shape[1]), dtype=complex)
        every[self.columns] = shapes
        return every


def _complete_part(values: Floats) -> tuple[slice, Indices]:
    """The whole window in fewer channels, or a stretch of it in more: whichever holds more."""
    known = np.isfinite(values)
    present = known[:, known.mean(axis=0) > 1 / 3]
    stretches = [
        run
        for run in runs(np.asarray(present.all(axis=1)))
        if run.stop - run.start > len(known) / 3
    ]
    span = max(
        [slice(0, len(known)), *stretches],
        key=lambda s: known[s].all(axis=0).sum() * (s.stop - s.start),
    )
    columns = np.flatnonzero(known[span].all(axis=0))
    if not len(columns):
        raise InputError(TOO_LITTLE)
    return span, columns
