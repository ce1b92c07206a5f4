"""The columns of several streams side by side, and what their STAT words say."""

from dataclasses import replace

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..channel import Channel
from ..wording import listed
from .layout import FrameLayout
from .naming import channels_of, stations_of
from .tally import Tally, Trouble

BAD_DATA = 0xC000  # bits of STAT. The trigger bit stays set on good data, and means no harm.
NO_CLOCK = 0x3000  # synchronism lost, or sorted by arrival: an angle then means nothing
_MODIFIED = 0x0200
_TROUBLES = {
    Trouble.FLAGGED: BAD_DATA,
    Trouble.UNSYNCHRONISED: NO_CLOCK,
    Trouble.MODIFIED: _MODIFIED,
}


def has_bits(words: Floats, bits: int) -> Mask:
    """Which STAT words have any of these bits. A word that never came has none."""
    return np.asarray(np.nan_to_num(words).astype(np.uint16) & bits != 0)


class Columns:
    """A channel keeps its column for good, so a new configuration can only add columns.

    Attributes:
        statuses: For each channel, the column of its PMU's STAT word; -1 if it measures nothing.
    """

    def __init__(self) -> None:
        self.channels: tuple[Channel, ...] = ()
        self.statuses: tuple[int, ...] = ()
        self._places: dict[tuple[int, str], int] = {}
        self._stations: dict[int, dict[str, None]] = {}
        self._latest: dict[int, tuple[FrameLayout, Indices]] = {}

    def of(self, stream: int, layout: FrameLayout) -> Indices:
        """The column of each of a layout's channels."""
        if stream not in self._latest or self._latest[stream][0] is not layout:
            self._latest[stream] = layout, self._placed(stream, layout)
        return self._latest[stream][1]

    def _placed(self, stream: int, layout: FrameLayout) -> Indices:
        own = self._stations.setdefault(stream, {})
        taken = frozenset(n for names in self._stations.values() if names is not own for n in names)
        own |= dict.fromkeys(stations_of(layout.configuration, taken))
        channels, names = list(self.channels), {channel.name for channel in self.channels}
        columns = []
        for channel in channels_of(layout.configuration, taken):
            key = stream, channel.header  # another unit makes another channel
            if key not in self._places:
                while channel.name in names:
                    channel = replace(channel, name=f"{channel.name}'")
                self._places[key] = len(channels)
                channels.append(channel)
                names.add(channel.name)
            columns.append(self._places[key])
        placed = np.array(columns)
        if len(channels) > len(self.channels):
            statuses = np.array([*self.statuses, *[-1] * (len(channels) - len(self.channels))])
            owners = layout.statuses[np.searchsorted(layout.statuses, np.arange(len(placed)))]
            statuses[placed] = np.where(layout.measured, placed[owners], -1)
            self.channels, self.statuses = tuple(channels), tuple(statuses.tolist())
        return placed


def count_statuses(layout: FrameLayout, rows: Floats, tally: Tally) -> None:
    words = rows[:, layout.statuses].astype(np.uint16)
    for trouble, bits in _TROUBLES.items():
        if (marked := words & bits != 0).any():
            pmus = layout.configuration.pmus
            stations = listed((pmus[i].station for i in np.flatnonzero(marked.any(axis=0))), 3)
            tally.add(trouble, int(marked.any(axis=1).sum()), stations)
