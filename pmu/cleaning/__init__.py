"""From a file's samples to a recording. Sound data pass through unchanged."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from itertools import compress

import numpy as np

from ..angles import COMMON_ANGLE
from ..arrays import Floats, Indices
from ..channel import Channel
from ..choices import Choices
from ..errors import InputError
from ..limits import check_shape
from ..recording import Recording
from ..samples import Samples
from ..wording import listed
from .aligning import Gridded, aligned
from .dead import constant_channels, sparse_channels, tell_gaps, trimmed, without
from .dropouts import remove_stale, remove_zeroed
from .gaps import fill_gaps
from .order import in_order
from .outliers import remove_outliers
from .phasors import derived_power, reference, unwrap_angles, with_angles_recognised
from .rates import TimeGrid, find_grid
from .resampling import resample
from .runs import tell
from .sequences import without_minor_sequences
from .waveforms import find_waveforms

_ABSURD = 1e30  # such as the largest float, a common mark for "no value"


def clean(streams: Sequence[Samples], choices: Choices, notes: list[str]) -> Recording:
    """Clean each stream, overwriting it, and align them. Every change is told in `notes`."""
    whole = aligned([_on_even_grid(samples, choices, notes) for samples in streams], notes)
    series, channels = whole.series, whole.channels
    if whole.point_on_wave:
        notes.append("these are point-on-wave samples, not phasors")
        common = None
    else:
        series, channels, common = _usable_channels(series, channels, whole.rate, notes)
    start, clock = whole.start, streams[0].clock
    if clock is not None:
        try:
            start, clock = 0.0, clock + timedelta(seconds=start)
        except OverflowError:
            raise InputError("the times lie outside the calendar; check the time column") from None
    recording = Recording(series.T, whole.rate, channels, start=start, clock=clock)
    recording = trimmed(recording.replace(common_angle=common), notes)
    tell_gaps(recording, notes)
    return recording.replace(
        notes=list(dict.fromkeys(notes)),
        point_on_wave=whole.point_on_wave,
        measured_at=None if whole.measured_at is None else whole.measured_at - whole.start + start,
    )


def _on_even_grid(samples: Samples, choices: Choices, notes: list[str]) -> Gridded:
    for values in samples.series:
        values[(values > _ABSURD) | (values < -_ABSURD)] = np.nan
    samples = in_order(samples, choices.rate, notes)
    grid = _grid(samples, choices.rate, notes)
    series = samples.series if grid.slots is None else _placed(samples.series, grid.slots)
    waves = find_waveforms(series, samples.channels, grid.rate, samples.from_fault_recorder)
    channels, waveform = samples.channels, bool(waves.all())
    asked: list[str] = []
    if not waveform:
        series, channels = without(waves, "point-on-wave", series, channels, notes)
        series, channels, asked = without_minor_sequences(series, channels, choices.channels, notes)
        channels = with_angles_recognised(series, channels, grid.rate, notes)
    _repair(series, channels, grid.rate, choices.keep_suspect or waveform, notes)
    # Of no kind, they take no part in the angle reference or in derived power.
    channels = [replace(c, kind=None) if c.name in asked else c for c in channels]
    if grid.slots is None:
        series = resample(samples.seconds, series, grid.rate)
    filled = [fill_gaps(values, grid.rate) for values in series]
    tell("filled", "missing sample", filled, channels, notes)
    measured_at = samples.seconds if grid.slots is None else None
    return Gridded(series, channels, grid.rate, float(samples.seconds[0]), measured_at, waveform)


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
) -> tuple[Floats, list[Channel], Floats | None]:
    """Without dead channels, with power derived and angles referenced; and that reference."""
    written = np.array([(c.name, c.unit) == (COMMON_ANGLE, "rad") for c in channels])
    earlier = None
    if written.any() and not written.all():
        earlier = series[written.argmax()].copy()
        series, channels = series[~written], list(compress(channels, ~written))
    series, channels = without(
        sparse_channels(series), "empty or mostly empty", series, channels, notes
    )
    if power := derived_power(series, channels, notes):
        series, channels = np.vstack([series, *power.values()]), [*channels, *power]
    constant = constant_channels(series, channels)
    has_fixed_angle = any(channel.kind == "VA" for channel in compress(channels, constant))
    series, channels = without(constant, "constant", series, channels, notes)
    common = reference(series, channels, rate, has_fixed_angle, notes)
    if earlier is not None:
        common = earlier if common is None else earlier + common
    return series, channels, common
