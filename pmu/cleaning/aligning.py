"""Put the streams of different PMUs on one time grid."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arrays import Floats
from ..channel import Channel
from ..limits import check_shape
from ..wording import listed
from .resampling import resample

_FAST_ENOUGH = 10.0  # samples/s: carries every electromechanical mode
_ROUNDING_S = 1.1e-3  # stamps written to the millisecond differ by this much


@dataclass(frozen=True)
class Gridded:
    """Channels x samples on an even grid from `start` seconds. See `Recording` for the rest."""

    series: Floats
    channels: list[Channel]
    rate: float
    start: float
    measured_at: Floats | None
    point_on_wave: bool

    @property
    def end(self) -> float:
        return self.start + (len(self.series.T) - 1) / self.rate


def aligned(streams: Sequence[Gridded], notes: list[str]) -> Gridded:
    """All channels over the time that any stream covers, with NaN where their own does not.

    The grid is that of the slowest stream that is fast enough, since upsampling adds nothing.
    """
    if any(stream.point_on_wave for stream in streams) and (
        phasors := [stream for stream in streams if not stream.point_on_wave]
    ):
        names = (c.name for stream in streams if stream.point_on_wave for c in stream.channels)
        notes.append(f"left out the point-on-wave channels {listed(names)}")
        streams = phasors
    if len(streams) == 1:
        return streams[0]
    fast = [stream for stream in streams if stream.rate >= _FAST_ENOUGH]
    lead = min(fast, key=lambda s: s.rate) if fast else max(streams, key=lambda s: s.rate)
    rate = lead.rate
    start = lead.start + math.ceil((min(s.start for s in streams) - lead.start) * rate - 0.1) / rate
    count = math.floor((max(stream.end for stream in streams) - start) * rate + 0.1) + 1
    channels = [channel for stream in streams for channel in stream.channels]
    check_shape(count, len(channels))
    series, row = np.full((len(channels), count), np.nan), 0
    for stream in streams:
        first, values = _on_grid(stream, start, rate, notes)
        series[row : row + len(values), first : first + values.shape[1]] = values[
            :, : count - first
        ]
        row += len(values)
    return replace(lead, series=series, channels=channels, start=start)


def _on_grid(stream: Gridded, start: float, rate: float, notes: list[str]) -> tuple[int, Floats]:
    """The place of the stream's first sample on the grid, and its samples from there on."""
    times = stream.start + np.arange(stream.series.shape[1]) / stream.rate
    places = (times - start) * rate
    on_grid = np.abs(places - np.round(places)) < min(_ROUNDING_S * rate, 0.1 * rate / stream.rate)
    slots = np.round(places[on_grid]).astype(int)
    names = listed((channel.name for channel in stream.channels), 3)
    if len(slots) > max(1, places[-1] - places[0] - 1) and np.all(np.diff(slots) == 1):
        if not on_grid.all():
            notes.append(f"thinned {names} from {stream.rate:g} to {rate:g} samples/s")
        return int(slots[0]), stream.series[:, on_grid]
    notes.append(f"resampled {names} from {stream.rate:g} samples/s to the times of the others")
    first = max(0, math.ceil(places[0]))
    return first, resample(times, stream.series, rate, first=start + first / rate)
