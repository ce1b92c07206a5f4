"""Phase angles: unwrapping, and taking them against a common reference."""

from collections.abc import Sequence

import numpy as np

from .arrays import Floats
from .channel import Channel
from .units import find_unit

ANGLE_KINDS = ("VA", "IA")
COMMON_ANGLE = "common angle"  # the column of a recording CSV that holds `Recording.common_angle`


def radians_per_unit(channel: Channel) -> float:
    """An angle with no known unit is in radians."""
    unit = find_unit(channel.unit)
    return unit.factor if unit and unit.common == "rad" else 1.0


def common_angle(series: Floats, channels: Sequence[Channel]) -> Floats | None:
    """The mean voltage angle in radians, of channels x samples; None with fewer than two.

    Only the angles with the fewest gaps take part, so that a gap does not spread.
    """
    gaps = {i: np.isnan(series[i]).sum() for i, c in enumerate(channels) if c.kind == "VA"}
    if len(gaps) < 2:
        return None
    among = [i for i, count in gaps.items() if count == min(gaps.values())]
    return np.asarray(sum(series[i] * radians_per_unit(channels[i]) for i in among) / len(among))


def subtract_angle(series: Floats, channels: Sequence[Channel], radians: Floats) -> None:
    for values, channel in zip(series, channels, strict=True):
        if channel.kind in ANGLE_KINDS:
            values -= radians / radians_per_unit(channel)
