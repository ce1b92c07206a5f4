"""Tell a change in the grid from a fault in the measurement."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats, Indices

_BLOCK = 32
_JUMP = 5.0  # times the median second difference: about 8 standard deviations of white noise


def find_jumps(values: Floats) -> tuple[Indices, Floats]:
    """The samples that do not follow from the one before, and by how much they miss."""
    nothing = np.zeros(0, dtype=int), np.zeros(0)
    steps = np.diff(values)
    bends = np.abs(np.diff(steps))
    if len(bends) < _BLOCK // 2:
        return nothing
    some = slice(None, None, 1 + len(bends) // 2000)
    some_bends, some_steps = bends[some], steps[some]
    if not np.isfinite(some_bends).any():
        return nothing
    # Noise, and on smooth data the signal's own pace, set the least that counts as a jump.
    pace = np.nanquantile(np.abs(some_steps - np.nanmedian(some_steps)), 0.9)
    least = max(np.nanmedian(some_bends), 0.4 * pace)
    if not np.any(bends > _JUMP * least):
        return nothing
    least = max(least, resolution(values))
    scale = np.maximum(_local_medians(bends), least)
    [candidates] = np.nonzero(bends > _JUMP * scale)
    places = np.union1d(candidates, candidates + 1)
    around = sliding_window_view(np.pad(steps, 4, constant_values=np.nan), 9)[places]
    misses = steps[places] - _medians(around)
    large = np.abs(misses) > _JUMP * scale[places.clip(max=len(scale) - 1)]
    return places[large] + 1, misses[large]


def resolution(values: Floats) -> float:
    """One count of a quantised signal: its smallest move. 0 if it has too few moves to tell."""
    moves = np.abs(np.diff(values))
    moves = moves[moves > 0]
    return float(moves.min()) if len(moves) > 10 else 0.0


def _medians(rows: Floats) -> Floats:
    """Each row's median without its NaNs, which sort last; much faster than `nanmedian`."""
    middle = np.sum(~np.isnan(rows), axis=1, keepdims=True) // 2
    return np.take_along_axis(np.sort(rows, axis=1), middle, axis=1)[:, 0]


def _local_medians(bends: Floats) -> Floats:
    """The largest median among a sample's block and those beside it."""
    padded = np.pad(bends, (0, -len(bends) % _BLOCK), mode="reflect")
    medians = np.pad(np.nan_to_num(_medians(padded.reshape(-1, _BLOCK))), 1)
    return np.repeat(sliding_window_view(medians, 3).max(axis=1), _BLOCK)[: len(bends)]


class Switching:
    """Where each channel jumps."""

    def __init__(self, series: Floats, rate: float) -> None:
        self.series, self.rate = series, rate
        self.jumps = [find_jumps(values) for values in series]
        places = np.concatenate([places for places, _ in self.jumps])
        owners = np.repeat(np.arange(len(series)), [len(places) for places, _ in self.jumps])
        order = np.argsort(places)
        self._places, self._owners = places[order], owners[order]

    def jumping(self, start: int, stop: int) -> set[int]:
        """The channels that jump at these samples, or just beside them."""
        low, high = np.searchsorted(self._places, (start - 2, stop + 3))
        return set(self._owners[low:high].tolist())

    def has_aftermath(self, channel: int, start: int, stop: int) -> bool:
        """Whether the signal, after these samples, leaves by far the range it had before them."""
        values = self.series[channel]
        before = values[max(0, start - round(2 * self.rate)) : start]
        after = values[stop : stop + round(0.7 * self.rate)]
        before, after = np.sort(before[np.isfinite(before)]), after[np.isfinite(after)]
        if len(before) < max(4, 0.4 * self.rate) or len(after) < 3:
            return False
        trim = len(before) // 20
        low, high = before[trim], before[-1 - trim]
        # The margin grows with the time skipped, in which an angle or a ramp drifts on.
        margin = (high - low) * max(1, (stop - start + len(after)) * 1.5 / len(before))
        return bool(np.mean((after < low - margin) | (after > high + margin)) > 0.3)
