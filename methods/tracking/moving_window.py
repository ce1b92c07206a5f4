"""Ambient modes over a window that moves through a recording, by updates."""

from dataclasses import dataclass, replace

import numpy as np

from ...pmu import InputError, Recording
from ...pmu.arrays import Floats, Indices
from ...pmu.events.find import runs
from ..ambient.identify import ambient_modes, screen
from ..ambient.stochastic import block_rows, stochastic_poles
from ..method import Method
from ..modes import Modes
from ..numerics.hankel import lag_products, row_means
from ..numerics.preparation import Signals, decimate, reduce
from ..numerics.spread import channel_spread

_BURST_S, _BURST_POWER = 4.0, 30.0
_LARGEST_UPDATE = 1e5  # in noise units: the rounding of larger products would swamp the rest


@dataclass
class MovingWindow:
    """The conditioned signals of one window and their lag products.

    A step adds the products of the new samples and takes away those of the oldest. The scaling and
    the principal components stay fixed meanwhile, so `advance` declines once they have grown old.
    """

    recording: Recording
    columns: Indices  # the channels in use
    projection: Floats  # those channels x signals
    offset: Floats
    spread: Floats
    signals: Signals
    rows: int
    products: Floats
    stop: int  # the first sample not yet taken in
    expiry: int

    @classmethod
    def over(cls, recording: Recording, first: int, stop: int) -> "MovingWindow":
        """Fit the largest part of these samples that has no gap."""
        span, columns = _complete_part(recording.values[first:stop])
        whole = span.stop - span.start == stop - first
        first, stop = first + span.start, first + span.stop
        values = recording.values[first:stop]
        part = Recording(
            values if len(columns) == values.shape[1] else values[:, columns], recording.rate
        )
        channels = decimate(part)
        signals = reduce(channels)
        scale = channels.mixing.sum(axis=0)
        projection = (signals.mixing / np.where(scale > 0, scale, np.inf) ** 2).T
        factor = round(recording.rate / signals.rate)
        offset = part.values[:factor].mean(axis=0) @ projection - signals.values[0]
        spread = np.full(values.shape[1], np.inf)
        spread[columns] = channel_spread(part)
        rows = block_rows(signals)
        products = lag_products(signals.values, rows)
        taken = first + len(signals.values) * factor
        expiry = stop + len(values) // 2 if whole else stop
        return cls(
            recording, columns, projection, offset, spread, signals, rows, products, taken, expiry
        )

    def advance(self, stop: int) -> bool:
        """Move the window's end to this sample; False if it must be fitted afresh instead."""
        factor = round(self.recording.rate / self.signals.rate)
        count = (stop - self.stop) // factor
        if stop > self.expiry:
            return False
        if count == 0:
            return True
        arrived = self.recording.values[self.stop : self.stop + count * factor, self.columns]
        new = arrived.reshape(count, factor, -1).mean(axis=1) @ self.projection - self.offset
        if not (np.abs(new) < _LARGEST_UPDATE).all():  # also refuses a gap
            return False
        values, reach = np.vstack([self.signals.values, new]), count + self.rows - 1
        self.products += lag_products(values[-reach:], self.rows)
        self.products -= lag_products(values[:reach], self.rows)
        self.signals = replace(self.signals, values=values[count:])
        self.stop += count * factor
        return True

    @property
    def seconds(self) -> float:
        return len(self.signals.values) / self.signals.rate

    @property
    def disturbed(self) -> bool:
        """Whether a few seconds move far more than the rest, as load noise alone would not."""
        changes = (np.diff(self.signals.values, axis=0) ** 2).sum(axis=1)
        length = min(round(_BURST_S * self.signals.rate) or 1, len(changes))
        power = changes[: len(changes) // length * length].reshape(-1, length).mean(axis=1)
        return bool(power.max() > _BURST_POWER * np.median(power))

    def modes(self) -> Modes:
        values = self.signals.values
        means = row_means(values, self.rows)
        centred = self.products - np.outer(means * (len(values) - self.rows + 1), means)
        poles = stochastic_poles(centred, self.signals)
        kept, aside = screen(poles, self.signals)
        shapes = np.zeros((len(self.spread), kept.sum()), dtype=complex)
        shapes[self.columns] = self.signals.mixing.T @ poles.shapes[:, kept]
        return ambient_modes(
            self.recording, poles.eigenvalues[kept], shapes, aside, poles.std[kept], self.spread
        )

    def modes_by(self, method: Method) -> Modes:
        """The oscillations that another method finds in the same samples, with no updating."""
        first = self.stop - round(self.seconds * self.recording.rate)
        part = self.recording.replace(values=self.recording.values[first : self.stop])
        found = method.identify_ambient(part.take(self.columns.tolist()))
        kept = np.flatnonzero(found.eigenvalues.imag > 0)
        shapes = np.zeros((len(self.spread), len(kept)), dtype=complex)
        shapes[self.columns] = found.shapes[:, kept]
        hertz, ratio = (
            None if std is None else std[kept] for std in (found.frequency_std, found.damping_std)
        )
        poles, energies = found.eigenvalues[kept], found.energies[kept]
        return Modes(self.recording, poles, shapes, energies, (None,) * len(kept), hertz, ratio)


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
        raise InputError("gaps leave too little of this window")
    return span, columns
