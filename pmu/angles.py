"""Phase angles: unwrapping, and taking them against a common reference."""

import math
from collections.abc import Sequence

import numpy as np

from .arrays import Floats
from .channel import Channel
from .recording import Recording
from .units import find_unit

ANGLE_KINDS = ("VA", "IA")


def radians_per_unit(channel: Channel) -> float:
    """An angle with no known unit is in radians."""
    unit = find_unit(channel.unit)
    return unit.factor if unit and unit.common == "rad" else 1.0


def reference_weights(channels: Sequence[Channel], among: Sequence[int] | None = None) -> Floats:
    """The channels x channels matrix R for which `values @ R` holds referenced angles.

    The reference is the mean of the voltage angles (those at the positions `among`, if given).
    R is linear, so it references mode shapes too. With fewer than two voltage angles it is the
    identity: a lone angle taken against itself would vanish.
    """
    weights = np.eye(len(channels))
    voltages = [i for i, channel in enumerate(channels) if channel.kind == "VA"]
    if len(voltages) > 1:
        sources = list(voltages if among is None else among)
        targets = [i for i, channel in enumerate(channels) if channel.kind in ANGLE_KINDS]
        radians = np.array([radians_per_unit(channel) for channel in channels])
        ratios = radians[sources, None] / radians[targets]
        weights[np.ix_(sources, targets)] -= ratios / len(sources)
    return weights


def reference_angles(recording: Recording) -> Recording:
    """Take every (unwrapped) angle against the mean voltage angle, to remove their common drift.

    Only the voltage angles with the fewest gaps form the reference, so a gap does not spread.
    """
    columns = [i for i, c in enumerate(recording.channels) if c.kind in ANGLE_KINDS]
    channels = [recording.channels[i] for i in columns]
    voltages = np.array([channel.kind == "VA" for channel in channels])
    if voltages.sum() < 2:
        return recording
    angles = recording.values[:, columns]
    gaps = np.where(voltages, np.isnan(angles).sum(axis=0), math.inf)
    among = np.flatnonzero(gaps == gaps.min()).tolist()
    shift = reference_weights(channels, among) - np.eye(len(channels))
    values = recording.values.copy(order="K")
    values[:, columns] = angles + angles[:, among] @ shift[among]
    return recording.replace(values=values)
