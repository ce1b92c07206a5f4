"""Recognise point-on-wave data, which no cleaning rule or modal method is meant for."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from ..angles import ANGLE_KINDS
from ..arrays import Floats, Mask
from ..channel import Channel
from ..vocabulary import MAGNITUDE, words

_SLOWEST = 180.0  # samples/s: three a cycle
_SLOWEST_AMONG_PHASORS = 100.0  # samples/s: the mains, or its alias, still lies in the band
_MAINS_HZ = (39.0, 70.0)
_STRETCHES = 5  # seconds looked at, from all along the record


def find_waveforms(
    series: Floats, channels: Sequence[Channel], rate: float, from_fault_recorder: bool
) -> Mask:
    """The point-on-wave channels: all, if some alternate and no others are phasors or the like."""
    none = np.zeros(len(channels), dtype=bool)
    if rate < _SLOWEST_AMONG_PHASORS:
        return none
    if series.shape[1] < 0.1 * rate:  # too few cycles to see
        has_angles = any(channel.kind in ANGLE_KINDS and channel.unit for channel in channels)
        return ~none if from_fault_recorder and rate >= _SLOWEST and not has_angles else none
    alternating = np.array(
        [
            (c.kind in ("V", "I", None) or (c.kind in ANGLE_KINDS and not c.unit))
            and _alternates(values, rate)
            for values, c in zip(series, channels, strict=True)
        ]
    )
    if not alternating.any() or any(map(_is_slow_quantity, compress(channels, ~alternating))):
        return alternating
    return ~none if rate >= _SLOWEST else none


def _is_slow_quantity(channel: Channel) -> bool:
    """Whether a channel is named as something that modes can be found in."""
    if channel.kind in ANGLE_KINDS:
        return bool(channel.unit)
    return channel.kind in ("P", "Q", "F", "speed") or not MAGNITUDE.isdisjoint(words(channel.name))


def _alternates(values: Floats, rate: float) -> bool:
    """Whether in some second most of the signal's power, its mean included, is at the mains."""
    length = min(round(rate), len(values))
    starts = np.linspace(0, len(values) - length, _STRETCHES).astype(int)
    stretches = np.nan_to_num(values[starts[:, None] + np.arange(length)])
    power = np.abs(np.fft.rfft(stretches)) ** 2
    hertz = np.fft.rfftfreq(length, 1 / rate)
    mains = power[:, (hertz >= _MAINS_HZ[0]) & (hertz <= _MAINS_HZ[1])].sum(axis=1)
    # Near the slowest rate the band holds half of white noise, so a line must stand out too.
    is_line = power.max(axis=1) > 0.25 * power.sum(axis=1)
    return bool(np.any((mains > 0.6 * power.sum(axis=1)) & is_line))
