"""Runs of samples, and how the notes tell of them."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..arrays import Floats, Indices, Mask
from ..channel import Channel
from ..wording import counted, listed


def runs(mask: Mask) -> tuple[Indices, Indices]:
    """Where each run of True starts, and where it has stopped."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def blank(series: Floats, spans: Iterable[tuple[int, int, int]]) -> list[int]:
    """Set each (channel, start, stop) to NaN, and count the samples lost in each channel."""
    counts = [0] * len(series)
    for channel, start, stop in spans:
        counts[channel] += int(np.isfinite(series[channel, start:stop]).sum())
        series[channel, start:stop] = np.nan
    return counts


def tell(
    verb: str, noun: str, counts: Sequence[int], channels: Sequence[Channel], notes: list[str]
) -> None:
    """Note something like "filled 3 missing samples in North.P", if it happened at all."""
    found = {c.name: count for c, count in zip(channels, counts, strict=True) if count}
    if len(found) == len(channels) > 1 and len(set(counts)) == 1:
        notes.append(f"{verb} {counted(counts[0], noun)} in every channel")
    elif found:
        names = [f"{name} ({count})" if len(found) > 1 else name for name, count in found.items()]
        notes.append(f"{verb} {counted(sum(counts), noun)} in {listed(names)}")
