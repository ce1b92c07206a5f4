"""What `read` does to a file, done to samples a piece at a time.

Thousands of channels must be cleaned in a fraction of the time that they last. So each step works
on all channels at once, and the file's own repairs run only on the few that a screen picks out.
"""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..angles import ANGLE_KINDS, radians_per_unit
from ..arrays import Floats, Indices, Mask
from ..channel import Channel
from ..cleaning.dropouts import remove_stale, remove_zeroed
from ..cleaning.gaps import fill_gaps
from ..cleaning.outliers import remove_outliers
from ..cleaning.phasors import power_sources, reference, with_angles_recognised
from ..cleaning.sequences import without_minor_sequences
from ..recording import Recording
from ..wording import counted

_BEHIND_S = 6.0  # of earlier samples
_ABSURD = 1e30  # such as the largest float, a common mark for "no value"
_SUSPECT_BEND = 7.0  # times the mean second difference: 5.6 standard deviations of normal noise
_BRISK = 10.0  # counts in one step: a quantised signal that moves less repeats values by chance
_FEW_HOLDS = 5  # in a piece: a signal that repeats values by chance does so more often
_CHANNELS = 128  # screened at a time, to stay in the cache


class StreamCleaner:
    """Removes suspect samples, fills short gaps, unwraps and references angles, and derives power.

    Which channels result is settled on the first piece.

    Attributes:
        channels: Those of the result; empty before the first piece.
        notes: What was settled.
    """

    def __init__(
        self, given: Sequence[Channel], rate: float, patterns: Sequence[str], keep_suspect: bool
    ) -> None:
        self._given, self._rate = list(given), rate
        self._patterns, self._keep_suspect = patterns, keep_suspect
        self.channels: tuple[Channel, ...] = ()
        self.notes: list[str] = []
        self._counts: Counter[tuple[str, str]] = Counter()
        self._referenced: bool | None = None
        self._common = 0.0
        self._behind: Floats = np.empty(0)  # channels x the latest samples, as they came
        self._chosen: Indices = np.empty(0, dtype=int)

    def summary(self) -> list[str]:
        return [f"{verb} {counted(n, noun)}" for (verb, noun), n in self._counts.items() if n]

    def clean(self, rows: Floats, count: int) -> Floats:
        """The first `count` of these rows, cleaned. The rest come again in the next piece."""
        if not self.channels:
            self._settle(rows)
        raw = np.hstack([self._behind, rows.T[self._kept]])
        new = slice(self._behind.shape[1], self._behind.shape[1] + count)
        self._behind = raw[:, : new.stop][:, -math.ceil(_BEHIND_S * self._rate) :].copy()
        series = self._repaired(raw, new)
        angles = self._continued(series[self._angles], new)
        series = series[:, new]
        volts, volt_angles, amps, amp_angles = self._phasors.T
        size = series[volts] * series[amps]
        lead = series[volt_angles] * self._radians[volt_angles, None]
        lead -= series[amp_angles] * self._radians[amp_angles, None]
        size *= np.cos(lead - self._quarter_turns[:, None])
        series[self._angles] = angles
        return np.vstack([series, size])[self._chosen].T

    def _settle(self, rows: Floats) -> None:
        series, notes = np.where(np.abs(rows.T) < _ABSURD, rows.T, np.nan), self.notes
        series, channels, asked = without_minor_sequences(
            series, self._given, self._patterns, notes
        )
        places = {channel.name: place for place, channel in enumerate(self._given)}
        self._kept = np.array([places[channel.name] for channel in channels])
        self._inner = channels = with_angles_recognised(series, channels, self._rate, notes)
        plain = [Channel(c.name, c.site, None, c.unit) if c.name in asked else c for c in channels]
        derived = power_sources(plain)
        if derived:
            notes.append(
                f"derived power from {counted(len({*derived.values()}), 'current phasor')}"
            )
        self._phasors = np.array([*derived.values()], dtype=int).reshape(-1, 4)
        self._quarter_turns = np.array([math.pi / 2 * (c.kind == "Q") for c in derived])
        self._radians = np.array([radians_per_unit(channel) for channel in channels])
        self._angles = np.flatnonzero([channel.kind in ANGLE_KINDS for channel in channels])
        self._angle_kinds = np.array([plain[i].kind or "" for i in self._angles], dtype=str)
        self._never_zero = np.array([channel.kind in ("V", "I", "F") for channel in channels])
        self._behind = np.empty((len(channels), 0))
        self._held = np.full(len(channels), np.nan)  # the value that a dropout is stuck at
        self._last_angles = np.full(len(self._angles), np.nan)
        every = Recording(np.zeros((1, len(plain) + len(derived))), 1, [*plain, *derived])
        self.channels = (every.select(*self._patterns) if self._patterns else every).channels
        chosen = {channel.name for channel in self.channels}
        self._chosen = np.flatnonzero([name in chosen for name in every.names])

    def _repaired(self, series: Floats, new: slice) -> Floats:
        """In place: without suspect samples, with angles unwrapped, and with short gaps filled."""
        series[(series > _ABSURD) | (series < -_ABSURD)] = np.nan
        last = series[:, new.stop - 1].copy()
        if not self._keep_suspect:
            self._remove_suspects(series, new)
            self._held = np.where(np.isnan(series[:, new.stop - 1]), last, np.nan)
        series[self._angles] = _unwrapped(series[self._angles], self._turns(self._angles))
        missing = np.isnan(series)
        [gapped] = np.nonzero(missing.any(axis=1) & ~missing.all(axis=1))
        alike: dict[bytes, list[int]] = {}  # a lost frame leaves the same gap in many channels
        for channel in gapped.tolist():
            if missing[channel, new].any():
                alike.setdefault(missing[channel].tobytes(), []).append(channel)
        for channels in alike.values():
            part = series[channels]
            fill_gaps(part, self._rate)
            filled = missing[channels, new] & ~np.isnan(part[:, new])
            self._counts["filled", "missing sample"] += int(filled.sum())
            series[channels] = part
        return series

    def _remove_suspects(self, series: Floats, new: slice) -> None:
        def known(values: Floats) -> int:
            return int(np.count_nonzero(~np.isnan(values[:, new])))

        [stuck] = np.nonzero(~np.isnan(self._held))
        part = series[stuck]
        series[stuck] = np.where(part == self._held[stuck, None], np.nan, part)
        removed = known(part) - known(series[stuck])
        turns = np.zeros(len(series))
        turns[self._angles] = self._turns(self._angles)
        blocks = [slice(k, k + _CHANNELS) for k in range(0, len(series), _CHANNELS)]
        [suspects] = np.nonzero(
            np.concatenate([_suspect(series[b], turns[b], self._never_zero[b]) for b in blocks])
        )
        if len(suspects):
            part, angles = series[suspects], turns[suspects] > 0
            removed += known(part)
            remove_zeroed(part, [self._inner[i] for i in suspects], self._rate)
            remove_stale(part, self._rate)
            part[angles] = _unwrapped(part[angles], turns[suspects][angles])
            remove_outliers(part, self._rate)
            series[suspects] = part
            removed -= known(part)
        self._counts["removed", "zeroed, stale or outlying sample"] += removed

    def _turns(self, channels: Indices) -> Floats:
        return np.asarray(math.tau / self._radians[channels])

    def _continued(self, angles: Floats, new: slice) -> Floats:
        """The new samples of the angles, going on from the last piece, and against their mean.

        The mean advances by the mean step of the angles that are present. So a PMU that drops out
        or returns makes no jump in the others.
        """
        # An angle that never moves is a dead phasor's, or the reference of the others.
        fixed = np.fmin.reduce(angles, axis=1) == np.fmax.reduce(angles, axis=1)
        angles, voltages = angles[:, new], self._angle_kinds == "VA"
        angles[fixed] = np.nan
        turns, radians = self._turns(self._angles), self._radians[self._angles, None]
        angles += (turns * np.nan_to_num(np.round((self._last_angles - angles[:, 0]) / turns)))[
            :, None
        ]
        steps = (
            np.diff(angles[voltages], prepend=self._last_angles[voltages, None]) * radians[voltages]
        )
        self._last_angles = angles[:, -1].copy()
        complete = voltages & np.isfinite(angles.sum(axis=1))
        if self._referenced is None and complete.sum() > 1:
            channels = [self._inner[i] for i in self._angles[complete]]
            has_fixed = bool((fixed & voltages).any())
            common = reference(angles[complete], channels, self._rate, has_fixed, self.notes)
            self._referenced = common is not None
        if self._referenced:
            mean_steps = np.nansum(steps, axis=0) / np.maximum(np.isfinite(steps).sum(axis=0), 1)
            common = self._common + np.cumsum(mean_steps)
            self._common = float(common[-1])
            angles -= common / radians * (self._angle_kinds != "")[:, None]
        return angles


def _unwrapped(angles: Floats, turns: Floats) -> Floats:
    """In place: channels x samples without their jumps of whole turns, also across gaps."""
    steps = np.diff(angles)
    [gapped] = np.nonzero(np.isnan(steps.sum(axis=1)))
    latest = np.where(np.isnan(angles[gapped]), 0, np.arange(angles.shape[1]))
    bridged = np.take_along_axis(angles[gapped], np.maximum.accumulate(latest, axis=1), axis=1)
    steps[gapped] = np.nan_to_num(np.diff(bridged))
    wraps = np.rint(steps / turns[:, None])
    [wrapped] = np.nonzero(wraps.any(axis=1))
    angles[wrapped, 1:] -= np.cumsum(wraps[wrapped], axis=1) * turns[wrapped, None]
    return angles


def _suspect(series: Floats, turns: Floats, never_zero: Mask) -> Mask:
    """The channels that leap, hold a value, or are zero where they should not be."""
    steps, angles = np.diff(series), turns > 0
    steps[angles] -= np.rint(steps[angles] / turns[angles, None]) * turns[angles, None]
    bends = np.abs(np.diff(steps))
    known = np.count_nonzero(bends == bends, axis=1)
    bends = np.fmax(bends, 0, out=bends)
    suspect: Mask = bends.max(axis=1, initial=0) * known > _SUSPECT_BEND * bends.sum(axis=1)
    zero = series == 0
    suspect |= never_zero & zero.any(axis=1) & ~zero.all(axis=1)
    still = steps == 0
    [holding] = np.nonzero((still[:, 1:] & still[:, :-1]).any(axis=1))
    moves = np.where(still[holding], np.nan, np.abs(steps[holding]))
    if moves.size:
        brisk = np.fmax.reduce(moves, axis=1) > _BRISK * np.fmin.reduce(moves, axis=1)
        edges = np.diff(still[holding]).sum(axis=1)
        suspect[holding] |= brisk | ((edges > 0) & (edges <= 2 * _FEW_HOLDS))
    return suspect
