"""Switching: the moments at which something acts on the grid.

A free response obeys one linear recurrence, in every channel and in both directions of time.
So prediction from the past first fails when switching begins, and prediction from the future
last fails when it ends.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats, Indices, Mask
from .motion import LAGS

STRIDE = 200  # samples judged by one predictor, which is fitted to as many again around them
SURPRISE = 6.0  # standard deviations of the prediction error
NOTICEABLE = 0.2  # of the motion under way: smaller errors come from mild nonlinearity
ROUNDING = 0.02
ONSET = 6  # samples: most faults and brake insertions are over by then
_RINGDOWN_LAGS = 8


class Switching(NamedTuple):
    """The first and the last sample disturbed, and the sharp edges among them."""

    first: int
    last: int
    edges: tuple[int, ...]


def find_switchings(motion: Floats) -> list[Switching]:
    """Each spell of switching, in motion without gaps."""
    lags = min(LAGS, len(motion) // 5)
    # As if all was still before the record began: many have their event within its first lags.
    padded = np.pad(motion, ((lags, 0), (0, 0)))
    onsets = np.zeros(len(padded), dtype=bool)
    forward = _surprises(padded, lags, onsets)
    # The predictors are sharper once they are not fitted across the plainest onsets.
    for spell in _spells(forward > 1, lags):
        onsets[spell[0] : spell[0] + ONSET] = True
    forward = (_surprises(padded, lags, onsets) if onsets.any() else forward)[lags:]
    backward = _surprises(motion[::-1], lags, onsets[lags:][::-1])[::-1]
    switchings = []
    for spell in _spells(np.maximum(forward, backward) > 1, lags):
        ahead, behind = forward[spell], backward[spell]
        if ahead.max() > 1 and behind.max() > 1:
            onset = int(spell[ahead > 1][0])
            behind = behind * ~_rings_back_to(motion, onset, spell)
        if backward[spell].max() > 1 or spell[0] >= lags:  # or else the padding was the surprise
            # Errors trail a switching by `lags` samples forward, and lead it by as many backward.
            ends = [*spell[ahead > 1][:1], *spell[behind > 1][-1:]]
            sharp = [spell[errors > max(1, errors.max() / 2)] for errors in (ahead, behind)]
            edges = np.clip([*sharp[0][:1], *sharp[1][-1:]], min(ends), max(ends))
            switchings.append(Switching(int(min(ends)), int(max(ends)), tuple(edges.tolist())))
    return switchings


def _rings_back_to(motion: Floats, onset: int, spell: Indices) -> Mask:
    """Which samples of a spell, after its onset, are only the ringdown that the onset started.

    A predictor that has mostly seen ambient motion fails on a ringdown that dies quickly. One that
    is fitted to the ringdown itself does not.
    """
    after = motion[onset : spell[-1] + 2 * LAGS]
    if len(after) < 2 * LAGS:
        return np.zeros(len(spell), dtype=bool)
    windows = sliding_window_view(after[::-1], _RINGDOWN_LAGS + 1, axis=0)
    errors = _relative_errors(windows, np.arange(len(windows))[::-1] >= ONSET // 2)[::-1]
    return np.isin(spell, onset + np.flatnonzero(errors <= 1))


def _spells(flags: Mask, lags: int) -> list[Indices]:
    flagged = np.flatnonzero(flags)
    return np.split(flagged, np.flatnonzero(np.diff(flagged) > lags) + 1) if flags.any() else []


def _surprises(motion: Floats, lags: int, onsets: Mask) -> Floats:
    """How far each sample is from what the `lags` before it predict; up to 1 is tolerated."""
    trusted = sliding_window_view(onsets, lags + 1).sum(axis=1) == 0
    windows = sliding_window_view(motion, lags + 1, axis=0)
    surprises = np.zeros(len(motion))
    for first in range(0, len(windows), STRIDE):
        low = max(0, min(first - STRIDE // 2, len(windows) - 2 * STRIDE))
        around = slice(low, low + 2 * STRIDE)
        errors = _relative_errors(windows[around], trusted[around])
        surprises[lags + first :][:STRIDE] = errors[first - low :][:STRIDE]
    return surprises


def _relative_errors(windows: Floats, trusted: Mask) -> Floats:
    """The errors of a robust linear predictor, as multiples of what is tolerated."""
    past, present = windows[..., :-1], windows[..., -1]
    under_way = np.sqrt((past**2).mean(axis=2).sum(axis=1, keepdims=True))
    leeway = np.hypot(NOTICEABLE * under_way, ROUNDING)
    weights = 1 / np.hypot(leeway, SURPRISE + NOTICEABLE * abs(windows).max(axis=(1, 2))[:, None])
    for _ in range(4):
        rows = (windows * (trusted[:, None] * weights)[..., None]).reshape(-1, windows.shape[2])
        gram = rows.T @ rows
        errors = present - past @ np.linalg.lstsq(gram[:-1, :-1], gram[:-1, -1], rcond=1e-9)[0]
        noise = SURPRISE * 1.483 * np.median(abs(errors), axis=0)
        relative: Floats = (abs(errors) / np.hypot(leeway, noise)).max(axis=1)
        weights = 1 / (np.hypot(leeway / 3, noise) * (1 + relative[:, None] ** 2))
    return relative
