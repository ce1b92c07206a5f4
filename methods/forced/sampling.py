"""Samples made ready for the line tests: complete, decimated, detrended and of like size."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ...pmu.arrays import Floats, Indices, Mask

PASSBAND = 0.4  # of the rate after decimation: below it nothing is lost, and nothing aliases
_FILTER_STEPS = 9  # decimated samples on each side of the filter's centre
_KAISER_SHAPE = 5.5  # about 60 dB
_MOST_MISSING = 0.3  # of a channel's samples
_ROUNDING = 1e-11  # of a channel's size: one that moves less is constant
# Simulated channels depend on each other exactly. This much added noise, as shares of a channel's
# steps and of its whole motion, keeps the regressions on them regular.
_DITHER_OF_STEPS, _DITHER_OF_MOTION = 3e-3, 2e-5


@dataclass(frozen=True, eq=False)
class Trace:
    """Samples x channels from `start` seconds. `measured` is false where most had a gap."""

    values: Floats
    rate: float
    start: float
    measured: Mask

    @cached_property
    def times(self) -> Floats:
        return self.start + np.arange(len(self.values)) / self.rate

    @property
    def duration(self) -> float:
        return len(self.values) / self.rate

    def take(self, channels: Indices) -> "Trace":
        return replace(self, values=self.values[:, channels])

    def rows(self, rows: slice) -> "Trace":
        return Trace(self.values[rows], self.rate, self.times[rows][0], self.measured[rows])


def usable_channels(values: Floats) -> Mask:
    """Those that move, and are mostly measured."""
    known = np.isfinite(values)
    if not known.all():
        values = np.where(known, values, np.nan)
    high, low = np.fmax.reduce(values, axis=0), np.fmin.reduce(values, axis=0)
    moves = high - low > _ROUNDING * np.maximum(abs(high), abs(low))
    return np.asarray(moves & (known.mean(axis=0) >= 1 - _MOST_MISSING))


def bridged(values: Floats, rate: float, start: float) -> Trace:
    """With straight lines across the gaps."""
    known = np.isfinite(values)
    if not known.all():
        values, steps = values.copy(), np.arange(len(values))
        for channel in np.flatnonzero(~known.all(axis=0)):
            rows = known[:, channel]
            values[:, channel] = np.interp(steps, steps[rows], values[rows, channel])
    return Trace(values, rate, start, known.mean(axis=1) > 0.5)


def decimated(series: Trace, rate: float) -> Trace:
    """To the lowest whole fraction of its rate that is at least `rate`. The ends lose 9 samples."""
    factor = int(series.rate / rate + 0.01)
    reach = _FILTER_STEPS * factor
    if factor < 2 or len(series.values) <= 4 * reach:
        return series
    taps = np.sinc(np.arange(-reach, reach + 1) / factor) * np.kaiser(2 * reach + 1, _KAISER_SHAPE)
    windows = sliding_window_view(series.values, len(taps), axis=0)[::factor]
    values = (taps / taps.sum()) @ windows.transpose(0, 2, 1)
    measured = series.measured[reach::factor][: len(values)]
    return Trace(values, series.rate / factor, series.start + reach / series.rate, measured)


def detrended(values: Floats) -> Floats:
    ramp = np.linspace(-1, 1, len(values))
    centred = values - values.mean(axis=0)
    return np.asarray(centred - np.outer(ramp, ramp @ centred / (ramp @ ramp)))


def standardised(series: Trace) -> Trace:
    """Detrended, in units of each channel's steps from sample to sample, and dithered."""
    values = detrended(series.values)
    scale = np.maximum(
        np.diff(values, axis=0).std(axis=0),
        values.std(axis=0) * _DITHER_OF_MOTION / _DITHER_OF_STEPS,
    )
    # What detrending leaves of a straight line is rounding, which must stay under the dither.
    scale = np.maximum(scale, _ROUNDING * abs(series.values).max(axis=0) + 1e-300)
    dither = _DITHER_OF_STEPS * np.random.default_rng(0).standard_normal(values.shape)
    return replace(series, values=values / scale + dither)
