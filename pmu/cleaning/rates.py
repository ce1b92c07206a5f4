"""The even grid that a record's times lie on, or are to be resampled to."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices
from ..errors import InputError
from .runs import runs

STANDARD_RATES = (1, 2, 5, 10, 12, 15, 20, 25, 30, 50, 60, 100, 120, 200, 240)

_SHORTEST_STEP_S = 9e-7
_SLOW_RUN = 12  # long steps running: lost frames give as many about once in a million rows


@dataclass(frozen=True)
class TimeGrid:
    """`slots` is each row's place on the grid, or None where the rows must be resampled."""

    rate: float
    slots: Indices | None


def find_grid(seconds: Floats, series: Floats, given: float | None, notes: list[str]) -> TimeGrid:
    if len(seconds) < 2:
        raise InputError("there are fewer than two samples; export a longer record")
    elapsed = seconds - seconds[0]
    steps = np.diff(elapsed)
    usual = np.quantile(steps, 0.5, method="lower")
    step = float(steps[(steps > 0.45 * usual) & (steps < 1.55 * usual)].mean())
    if step < _SHORTEST_STEP_S:
        raise InputError(
            f"the times step by {step:.3g}, too little to be seconds; name their unit, as in "
            "'time [days]', or give --time-column none and the samples a second with --rate"
        )
    strides = np.round(steps / step)
    if strides.min() >= 1 and np.mean(strides > 1) < 0.3 and not _slows_down(strides):
        slots = np.r_[0, np.cumsum(strides)].astype(np.int64)
        fitted = 1 / np.polyfit(slots / slots[-1], elapsed, 1)[0] * slots[-1]
        rate = _roundest(fitted, elapsed, slots)
        error = elapsed - slots / rate
        spread = float(np.ptp(error))
        # Of files that were joined, only some may have rounded times.
        off = elapsed[np.abs(error - np.median(error)) > 2e-6]
        resolution = _resolution(off - off[0] if len(off) > 10 else elapsed)
        rounded = any(spread <= 1.01 * r < 0.7 * step for r in (_resolution(elapsed), resolution))
        creeping = spread < 0.25 * step and np.abs(np.diff(error)).max() < 0.03 * step
        if rounded or creeping or (spread < step and _smoother_on_grid(elapsed, slots, series)):
            if given is not None and abs(given / rate - 1) > 0.01:
                raise InputError(
                    f"the file's times give {rate:g} samples/s, not {given:g}; leave out --rate, "
                    "or add --time-column none to ignore the times"
                )
            if spread > 1e-3 * step:
                notes.append(
                    f"put times that were rounded or off by up to {500 * spread:.2g} ms "
                    f"on an even grid of {rate:g} samples/s"
                )
            return TimeGrid(rate, slots)
    rate = given or _resampling_rate(steps)
    notes.append(
        f"resampled uneven steps of {1e3 * steps.min():.3g} to {1e3 * steps.max():.3g} ms "
        f"at {rate:g} samples/s"
    )
    return TimeGrid(rate, None)


def _slows_down(strides: Floats) -> bool:
    """Whether a stretch was sampled more slowly, as a recorder does once the fault is over."""
    starts, stops = runs(strides > 1)
    return bool(np.any(stops - starts >= _SLOW_RUN))


def _roundest(fitted: float, elapsed: Floats, slots: Indices) -> float:
    """The simplest rate, or step, that fits the times about as well as the fitted one."""

    def candidates() -> Iterator[float]:
        for digits in range(1, 12):
            yield float(f"{fitted:.{digits}g}")
            yield 1 / float(f"{1 / fitted:.{digits}g}")

    def misfit(rate: float) -> float:
        return float(np.ptp(elapsed - slots / rate))

    whole = round(fitted)
    if whole and abs(whole / fitted - 1) < 3e-5 and misfit(whole) < 0.25 / whole:
        return float(whole)  # a simulator's single-precision clock creeps by this much
    allowed = 1.3 * misfit(fitted) + 1e-9
    return next((rate for rate in candidates() if misfit(rate) <= allowed), float(fitted))


def _resolution(elapsed: Floats) -> float:
    """The last decimal place that the times use."""
    for place in (0.1, 0.01, 1e-3, 1e-4, 1e-5):
        if np.abs(elapsed / place - np.round(elapsed / place)).max() < 0.03:
            return place
    return 1e-6


def _smoother_on_grid(elapsed: Floats, slots: Indices, series: Floats) -> bool:
    """Whether jitter lies in the stamps alone, as when a logger stamps frames on arrival.

    Each sample is compared with the line through its neighbours, at either set of times.
    """
    values = series[:20, :5000]

    def roughness(times: Floats) -> Floats:
        share = np.diff(times)[:-1] / (times[2:] - times[:-2])
        line = values[:, :-2] + share * (values[:, 2:] - values[:, :-2])
        # The difference leaves out the curvature, and the root evens out the gain on noise.
        misses = np.diff((values[:, 1:-1] - line) / np.sqrt(1 + share**2 + (1 - share) ** 2))
        return np.asarray(np.nansum(np.sqrt(np.abs(misses)), axis=1))

    return bool(np.sum(np.sign(roughness(elapsed[:5000]) - roughness(slots[:5000] * 1.0))) > 0)


def _resampling_rate(steps: Floats) -> float:
    """About the mean rate, but fast enough for a solver that idles between its events."""
    typical = steps[steps <= 3 * np.quantile(steps, 0.9)]
    rate = max(1 / float(typical.mean()), min(1 / float(np.median(steps)), 30))
    rate = min(rate, 20 * len(steps) / float(steps.sum()))
    nearest = min(STANDARD_RATES, key=lambda standard: abs(standard / rate - 1))
    return float(nearest if abs(nearest / rate - 1) < 0.1 else f"{rate:.2g}")
