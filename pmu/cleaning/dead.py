"""Channels and ends of a record that hold nothing to analyse."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from ..arrays import Floats, Mask
from ..channel import Channel
from ..errors import InputError
from ..recording import Recording
from ..wording import counted, listed
from .gaps import LONG_GAP_S
from .runs import runs


def sparse_channels(series: Floats) -> Mask:
    """The channels that are empty, or nearly so beside the others."""
    present = np.array([np.count_nonzero(values == values) for values in series])
    if present.max() < 2:
        raise InputError("no channel has two readable values; check the export, and --decimal")
    sparse: Mask = present < max(2, 0.25 * present.max())
    return sparse


def constant_channels(series: Floats, channels: Sequence[Channel]) -> Mask:
    """The channels that never move, or only by a solver's residue beside others of their kind."""
    low, high = np.fmin.reduce(series, axis=1), np.fmax.reduce(series, axis=1)
    ranges = np.nan_to_num(high - low)
    kinds = np.array([f"{c.kind} {c.unit}" if c.kind else "" for c in channels])
    largest = {kind: ranges[kinds == kind].max() if kind else 0.0 for kind in set(kinds)}
    peers = np.array([largest[kind] for kind in kinds])
    constant: Mask = ranges <= np.fmax(1e-14 * np.abs(high), 1e-6 * peers)
    return constant


def without(
    dead: Mask, reason: str, series: Floats, channels: list[Channel], notes: list[str]
) -> tuple[Floats, list[Channel]]:
    if dead.all():
        notes.append(f"every channel is {reason}")
    elif dead.any():
        notes.append(
            f"left out {reason} channels: {listed(c.name for c in compress(channels, dead))}"
        )
        return series[~dead], list(compress(channels, ~dead))
    return series, channels


def trimmed(recording: Recording, notes: list[str]) -> Recording:
    """Without the ends where every channel is missing, or some briefly: no gap is extrapolated."""
    values = recording.values
    if not np.isnan(values[[0, -1]]).any():
        return recording
    brief = min(LONG_GAP_S * recording.rate, len(values) / 10)

    def lead(present: Mask) -> int:
        delays = present.argmax(axis=0)
        return int(delays[delays <= delays.min() + brief].max())

    present = ~np.isnan(values)
    first, last = lead(present), lead(present[::-1])
    if first + last == 0 or first + last > len(values) - 2:
        return recording
    notes.append(f"dropped {counted(first + last, 'incomplete row')} at the ends of the record")
    return recording.between(*recording.times[[first, -1 - last]])


def tell_gaps(recording: Recording, notes: list[str]) -> None:
    names: dict[tuple[int, int], list[str]] = {}
    for name, values in zip(recording.names, recording.values.T, strict=True):
        if np.isnan(values.sum()):
            for start, stop in np.transpose(runs(np.isnan(values))).tolist():
                names.setdefault((start, stop), []).append(name)
    rate = recording.rate
    gaps = [
        f"{(stop - start) / rate:.3g} s from {recording.start + start / rate:.2f} s in "
        + ("every channel" if len(found) == len(recording.names) > 1 else listed(found, 3))
        for (start, stop), found in sorted(names.items())
    ]
    if gaps:
        notes.append(f"left {counted(len(gaps), 'gap')} unfilled: {listed(gaps, 4)}")
