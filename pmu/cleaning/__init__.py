"""From a file's samples to a recording. Sound data pass through unchanged."""

from dataclasses import replace
from datetime import timedelta
from itertools import compress

import numpy as np

from ..arrays import Floats, Indices
from ..channel import Channel
from ..limits import check_shape
from ..recording import Recording
from ..samples import Samples
from ..wording import listed
from .dead import constant_channels, sparse_channels, tell_gaps, trimmed, without
from .dropouts import remove_stale, remove_zeroed
from .gaps import fill_gaps
from .order import in_order
from .outliers import remove_outliers
from .phasors import derived_power, reference, unwrap_angles, with_angles_recognised
from .rates import TimeGrid, find_grid
from .resampling import resample
from .runs import tell
from .waveforms import is_point_on_wave

_ABSURD = 1e30  # such as the largest float, a common mark for "no value"


def clean(samples: Samples, rate: float | None, keep_suspect: bool, notes: list[str]) -> Recording:
    """Clean the samples, overwriting them, and tell every change in `notes`."""
    for values in samples.series:
        values[(values > _ABSURD) | (values < -_ABSURD)] = np.nan
    samples = in_order(samples, rate, notes)
    grid = _grid(samples, rate, notes)
    series = samples.series if grid.slots is None else _placed(samples.series, grid.slots)
    channels = with_angles_recognised(series, samples.channels, notes)
    waveform = is_point_on_wave(series, channels, grid.rate, samples.from_fault_recorder)
    _repair(series, channels, grid.rate, keep_suspect or waveform, notes)
    if grid.slots is None:
        series = resample(samples.seconds, series, grid.rate)
    tell(
        "filled",
        "missing sample",
        [fill_gaps(values, grid.rate) for values in series],
        channels,
        notes,
    )

    if waveform:
        notes.append("these are point-on-wave samples, not phasors")
    else:
        series, channels = _usable_channels(series, channels, grid.rate, notes)
    start, clock = float(samples.seconds[0]), samples.clock
    if clock is not None:
        start, clock = 0.0, clock + timedelta(seconds=start)
    recording = trimmed(Recording(series.T, grid.rate, channels, start=start, clock=clock), notes)
    tell_gaps(recording, notes)
    measured_at = samples.seconds - samples.seconds[0] + start if grid.slots is None else None
    return recording.replace(notes=notes, point_on_wave=waveform, measured_at=measured_at)


def _grid(samples: Samples, rate: float | None, notes: list[str]) -> TimeGrid:
    """The grid of all rows or, where each tag keeps its own times, that of the fullest tag."""
    present = max((~np.isnan(values) for values in samples.series), key=np.count_nonzero)
    if np.mean(present[1:] != present[:-1]) < 0.3 or present.sum() < 2:
        return find_grid(samples.seconds, samples.series, rate, notes)
    own = find_grid(samples.seconds[present], samples.series[:, present], rate, [])
    notes.append(f"resampled channels with times of their own at {own.rate:g} samples/s")
    return replace(own, slots=None)


def _placed(series: Floats, slots: Indices) -> Floats:
    if slots[-1] + 1 == len(slots):
        return series
    check_shape(int(slots[-1]) + 1, len(series))
    sources = np.full(slots[-1] + 1, -1)
    sources[slots] = np.arange(len(slots))
    placed = _widened(series, len(sources))
    for values, row in zip(series, placed, strict=True):
        row[:] = values.take(sources, mode="clip")
    placed[:, sources < 0] = np.nan
    return placed


def _widened(series: Floats, length: int) -> Floats:
    """Memory for longer rows: their own, if they are the start of a block with room to spare."""
    block = series.base
    if (
        isinstance(block, np.ndarray)
        and block.flags.c_contiguous
        and block.strides == series.strides
        and block.shape[1] >= length
    ):
        first, inset = divmod(series.ctypes.data - block.ctypes.data, block.strides[0])
        if not inset:
            return np.asarray(block[first : first + len(series), :length])
    return np.empty((len(series), length))


def _repair(
    series: Floats, channels: list[Channel], rate: float, keep_suspect: bool, notes: list[str]
) -> None:
    """Remove suspect samples and unwrap angles, in place."""
    if not keep_suspect:
        tell("removed", "zeroed sample", remove_zeroed(series, channels, rate), channels, notes)
        tell("removed", "stale sample", remove_stale(series, rate), channels, notes)
    unwrapped = unwrap_angles(series, channels)
    if not keep_suspect:
        outliers = remove_outliers(series, rate)
        tell("removed", "outlier", outliers, channels, notes)
        if any(outliers):  # one may have looked like a wrap
            unwrapped |= unwrap_angles(series, channels)
    if unwrapped:
        notes.append(f"unwrapped {listed(c.name for c in channels if c.name in unwrapped)}")


def _usable_channels(
    series: Floats, channels: list[Channel], rate: float, notes: list[str]
) -> tuple[Floats, list[Channel]]:
    """Without dead channels, with power derived and angles referenced."""
    series, channels = without(
        sparse_channels(series), "empty or mostly empty", series, channels, notes
    )
    if power := derived_power(series, channels, notes):
        series, channels = np.vstack([series, *power.values()]), [*channels, *power]
    constant = constant_channels(series, channels)
    has_fixed_angle = any(channel.kind == "VA" for channel in compress(channels, constant))
    series, channels = without(constant, "constant", series, channels, notes)
    reference(series, channels, rate, has_fixed_angle, notes)
    return series, channels
