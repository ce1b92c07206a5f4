"""Recognise point-on-wave data, which no cleaning rule or modal method is meant for."""

from collections.abc import Sequence

import numpy as np

from ..angles import ANGLE_KINDS
from ..arrays import Floats
from ..channel import Channel

_SLOWEST = 180.0  # samples/s: three a cycle
_MAINS_HZ = (40.0, 70.0)


def is_point_on_wave(
    series: Floats, channels: Sequence[Channel], rate: float, from_fault_recorder: bool
) -> bool:
    """Whether a voltage or current alternates at the mains frequency."""
    if rate < _SLOWEST or any(channel.kind in ANGLE_KINDS for channel in channels):
        return False
    if series.shape[1] < 0.1 * rate:  # too few cycles to see
        return from_fault_recorder
    electric = [i for i, channel in enumerate(channels) if channel.kind in ("V", "I", None)]
    middle, half = series.shape[1] // 2, min(round(rate / 2), series.shape[1] // 2)
    for stretch in (series[electric, : 2 * half], series[electric, middle - half : middle + half]):
        power = np.abs(np.fft.rfft(np.nan_to_num(stretch))) ** 2
        hertz = np.fft.rfftfreq(2 * half, 1 / rate)
        mains = power[:, (hertz >= _MAINS_HZ[0]) & (hertz <= _MAINS_HZ[1])].sum(axis=1)
        alternating = mains > 0.6 * power.sum(axis=1)
        if alternating.any():
            return True
    return False
