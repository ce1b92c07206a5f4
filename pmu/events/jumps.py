"""Jumps from one sample to the next: the sharpest sign of switching, or of a bad sensor."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..arrays import Floats, Indices

_REACH = 32  # samples
_JUMP = 5.0  # times the median second difference: about 8 standard deviations of white noise


def find_jumps(values: Floats) -> tuple[Indices, Floats]:
    """The samples that do not follow from the one before, and by how much they miss."""
    steps = np.diff(values)
    bends = np.diff(steps)
    np.abs(bends, out=bends)
    some = slice(None, None, 1 + len(bends) // 2000)
    if np.isfinite(bends[some]).sum() < _REACH // 2:
        return np.zeros(0, dtype=int), np.zeros(0)
    # Noise, and on smooth data the signal's own pace, set the least that counts as a jump.
    pace = _quantiles(np.abs(steps[some] - _quantiles(steps[some])), 0.9)
    least = max(float(_quantiles(bends[some])), 0.4 * float(pace))
    [candidates] = np.nonzero(bends > _JUMP * least)
    places = np.union1d(candidates, candidates + 1)
    misses = steps[places] - _quantiles(_gather(steps, places, -4, 5))
    large = np.abs(misses) > _JUMP * least
    places, misses = places[large], misses[large]
    if len(places):
        # The noise may be louder here, on either side, than in the record as a whole.
        sides = (_gather(bends, places, low, low + _REACH) for low in (-_REACH, 0))
        scale = np.fmax(np.fmax(*map(_quantiles, sides)), resolution(values))
        large = np.abs(misses) > _JUMP * scale
        places, misses = places[large], misses[large]
    return places + 1, misses


def resolution(values: Floats) -> float:
    """One count of a quantised signal: its smallest move. 0 if it has too few moves to tell."""
    stride = 1 + len(values) // 20_000
    moves = np.abs(values[1::stride] - values[:-1:stride])
    moves = moves[moves > 0]
    return float(moves.min()) if len(moves) > 10 else 0.0


def _gather(values: Floats, places: Indices, low: int, high: int) -> Floats:
    """One row of neighbours for each place, with NaN beyond the ends."""
    rows = places[:, None] + np.arange(low, high)
    return np.where((rows >= 0) & (rows < len(values)), values.take(rows, mode="clip"), np.nan)


def _quantiles(rows: Floats, share: float = 0.5) -> Floats:
    """Along the last axis and without NaNs, which sort last; much faster than `nanquantile`."""
    ranks = (share * np.sum(~np.isnan(rows), axis=-1, keepdims=True)).astype(int)
    return np.take_along_axis(np.sort(rows), ranks, axis=-1)[..., 0]


@dataclass(frozen=True)
class Jumps:
    """Where each channel jumps, found when first asked for."""

    series: Floats
    rate: float

    @cached_property
    def jumps(self) -> list[tuple[Indices, Floats]]:
        return [find_jumps(values) for values in self.series]

    @cached_property
    def _by_place(self) -> Indices:
        """Two rows: every jump's sample, in order, and its channel."""
        jumps = np.hstack(
            [(places, np.full_like(places, c)) for c, (places, _) in enumerate(self.jumps)]
        )
        return jumps.take(np.argsort(jumps[0]), axis=1)

    def jumping(self, start: int, stop: int) -> set[int]:
        """The channels that jump at these samples, or just beside them."""
        places, channels = self._by_place
        return set(channels[slice(*np.searchsorted(places, (start - 2, stop + 3)))].tolist())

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
