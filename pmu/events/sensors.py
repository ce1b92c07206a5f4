"""Tell one bad sensor from something that happened to the grid.

The grid ties its channels together, so what happens to it shows in many of them, or sets them
ringing. A jump that few channels share, and that no switching goes with, is the sensor's own.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Indices
from ..recording import Recording
from .jumps import Jumps, find_jumps

FEW = 1 / 3  # of the channels: a jump in more of them, at several sites, is the grid's
LONGEST_GLITCH_S = 2.0
_CANCELLED = 0.3  # of the largest jump: jumps that sum to less are a glitch that has ended


@dataclass(frozen=True)
class SensorFault:
    """The samples at which one channel jumps on its own, and by how much.

    A glitch has several jumps that sum to zero. Otherwise the fault is a lasting step.
    """

    channel: int
    places: tuple[int, ...]
    sizes: tuple[float, ...]


def lone_jumps(recording: Recording) -> list[SensorFault]:
    """The jumps that are confined to one site, or to few of the channels."""
    jumps = Jumps(_with_angles_apart(recording).T, recording.rate)
    sites = [channel.site for channel in recording.channels]

    def is_lone(place: int) -> bool:
        jumping = jumps.jumping(place, place)
        one_site = len({sites[channel] for channel in jumping}) == 1 < len(set(sites))
        return one_site or len(jumping) <= FEW * len(sites)

    faults: list[SensorFault] = []
    for channel, (places, sizes) in enumerate(jumps.jumps):
        lone = np.array([is_lone(place) for place in places.tolist()], dtype=bool)
        if lone.any() and recording.channels[channel].kind == "VA":
            # The angle that is mostly the median stands still against it: any move looks a jump.
            lone &= np.isin(places, find_jumps(recording.values[:, channel])[0])
        faults += _grouped(channel, places[lone], sizes[lone], recording.rate)
    return faults


def without_faults(recording: Recording, faults: Sequence[SensorFault]) -> Recording:
    """The recording with each jump taken out of all the samples that follow it."""
    if not faults:
        return recording
    shifts = np.zeros_like(recording.values)
    for fault in faults:
        shifts[list(fault.places), fault.channel] = fault.sizes
    if angles := _angles_against_their_mean(recording):
        shifts[:, angles] -= shifts[:, angles].mean(axis=1, keepdims=True)
    return recording.replace(values=recording.values - shifts.cumsum(axis=0))


def _angles_against_their_mean(recording: Recording) -> list[int]:
    """The voltage angles, if they are taken so: a jump of one then shows in all of them."""
    columns = [k for k, channel in enumerate(recording.channels) if channel.kind == "VA"]
    changes = np.diff(recording.values[:, columns], axis=0)
    changes = changes[np.isfinite(changes).all(axis=1)]
    if len(columns) < 3 or np.abs(changes.sum(axis=1)).sum() > 0.01 * np.abs(changes).sum():
        return []
    return columns


def _with_angles_apart(recording: Recording) -> Floats:
    """The values, with such angles taken against their median, which one jump does not move."""
    if not (angles := _angles_against_their_mean(recording)):
        return recording.values
    values = recording.values.copy()
    common = np.nan_to_num(np.median(np.diff(values[:, angles], axis=0), axis=1))
    values[1:, angles] -= common.cumsum()[:, None]
    return values


def _grouped(channel: int, places: Indices, sizes: Floats, rate: float) -> Iterator[SensorFault]:
    breaks = np.flatnonzero(np.diff(places) > LONGEST_GLITCH_S * rate) + 1
    for group, jumps in zip(np.split(places, breaks), np.split(sizes, breaks), strict=True):
        if len(group):
            # Each size is measured with an error, which must not outlast a glitch as a step.
            left = jumps.mean() if abs(jumps.sum()) < _CANCELLED * np.abs(jumps).max() else 0.0
            yield SensorFault(channel, tuple(group.tolist()), tuple((jumps - left).tolist()))
