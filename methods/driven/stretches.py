"""The stretches of a record between its switchings, as a few decimated signals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from ...pmu import InputError, Recording
from ...pmu.arrays import Floats, Indices
from ..numerics.spectrum import fastest_peak, noise_variance, power_spectrum

MOST_SIGNALS = 6
FEWEST_SAMPLES = 60  # in the leading stretch
ROTOR_BAND_HZ = 2.5  # always kept
_SAMPLES_PER_CYCLE = 3
_KEPT_SAMPLES = 70  # a short leading stretch is not decimated below this
_LONGEST = 2500  # samples: a longer stretch is cut up, which bounds the memory
_DITHER = 1e-3  # of the largest motion: data without noise has no likelihood
_REDUNDANT = 0.02  # of the noise variance: such a direction only says that channels sum to zero
_SAMPLES_PER_SIGNAL = 35


@dataclass(frozen=True, eq=False)
class Stretches:
    """Stretches set end to end, each without its own level and slope.

    `values` (samples x signals) holds the principal components of `channels`, whose unit is
    `scales` times each channel's own. `times` are the middles of the samples, in the record's
    seconds. `edges` are the positions at which the stretches begin, and the last one ends. A
    sample's noise variance is taken as 1 / `weights` of the usual.
    """

    values: Floats
    channels: Floats
    scales: Floats
    times: Floats
    edges: tuple[int, ...]
    rate: float
    weights: Floats

    @classmethod
    def of(cls, parts: Sequence[Recording], bandwidth: float | None = None) -> "Stretches":
        """From parts of one recording, with the same channels and no gap. The first leads."""
        rate = parts[0].rate
        factor = _decimation(parts, bandwidth)
        blocks = [
            _block_means(np.column_stack([part.times, part.values]), factor) for part in parts
        ]
        pieces = [
            piece for each in blocks for piece in np.array_split(each, -(-len(each) // _LONGEST))
        ]
        times, edges = (
            np.concatenate([piece[:, 0] for piece in pieces]),
            np.cumsum([0, *map(len, pieces)]),
        )
        channels = np.vstack([without_line(piece[:, 1:] - piece[0, 1:]) for piece in pieces])
        scales = _noise_levels(channels, edges)
        if not scales.any():
            raise InputError(
                "every channel is constant here; choose a window or channels that move"
            )
        channels /= np.where(scales > 0, scales, np.inf)
        values = _components(channels, edges)
        return cls(
            values,
            channels,
            scales,
            times,
            tuple(edges.tolist()),
            rate / factor,
            np.ones(len(times)),
        )

    @cached_property
    def spans(self) -> list[slice]:
        return [slice(*pair) for pair in pairwise(self.edges)]

    @cached_property
    def elapsed(self) -> Indices:
        """How many samples of its stretch come before each sample."""
        return np.concatenate([np.arange(span.stop - span.start) for span in self.spans])

    @cached_property
    def lines(self) -> list[Floats]:
        """For each stretch, an orthonormal basis of the weighted straight lines."""
        roots = np.sqrt(self.weights)[:, None]
        return [np.linalg.qr(roots[s] * np.vander(self.elapsed[s], 2))[0] for s in self.spans]

    def without_lines(self, columns: Floats) -> Floats:
        """Columns over these samples, each stretch less its straight line."""
        return np.vstack([without_line(columns[span]) for span in self.spans])

    def only(self, kept: Sequence[int]) -> "Stretches":
        """The stretches with these numbers."""
        spans = [self.spans[number] for number in kept]
        rows = np.r_[tuple(spans)]
        edges = tuple(np.cumsum([0, *(span.stop - span.start for span in spans)]).tolist())
        taken = {
            name: getattr(self, name)[rows] for name in ("values", "channels", "times", "weights")
        }
        return replace(self, edges=edges, **taken)


def without_line(values: Floats) -> Floats:
    """Each column less its least-squares straight line."""
    lines = np.linalg.qr(np.vander(np.arange(len(values), dtype=float), 2))[0]
    return np.asarray(values - lines @ (lines.T @ values))


def _decimation(parts: Sequence[Recording], bandwidth: float | None) -> int:
    first = parts[0]
    if bandwidth is None:
        frequencies, power = power_spectrum(first.values, first.rate)
        level = noise_variance(power) + power.mean(axis=0) * 1e-4
        peak = fastest_peak(frequencies, power / np.where(level > 0, level, np.inf))
        bandwidth = max(ROTOR_BAND_HZ, peak)
    factor = int(first.rate / (_SAMPLES_PER_CYCLE * bandwidth) + 0.01)
    return max(1, min(factor, len(first.values) // _KEPT_SAMPLES))


def _block_means(values: Floats, factor: int) -> Floats:
    """Means of blocks leave every pole exact."""
    whole = values[: len(values) // factor * factor]
    return np.asarray(whole.reshape(-1, factor, values.shape[1]).mean(axis=1))


def _noise_levels(channels: Floats, edges: Indices) -> Floats:
    """Each channel's standard deviation in the top third of the band, where modes add little."""
    from scipy.fft import dct

    tops = [
        dct(channels[a:b], axis=0, norm="ortho")[2 * (b - a) // 3 :] for a, b in pairwise(edges)
    ]
    floor = np.sqrt(np.mean(np.vstack(tops) ** 2, axis=0))
    return np.asarray(np.hypot(floor, _DITHER * np.abs(channels).max(axis=0)))


def _components(channels: Floats, edges: Indices) -> Floats:
    """The directions in which the channels change most: slow wander must not use them up."""
    changes = np.vstack([channels[a + 2 : b] - channels[a : b - 2] for a, b in pairwise(edges)])
    wide = changes.shape[1] > len(changes)
    squares, axes = np.linalg.eigh(changes @ changes.T if wide else changes.T @ changes)
    squares, axes = squares[::-1][:MOST_SIGNALS], axes[:, ::-1][:, :MOST_SIGNALS]
    axes = changes.T @ axes / np.sqrt(np.abs(squares) + 1e-300) if wide else axes
    variances = squares / (2 * len(changes))
    count = min(int(np.sum(variances > _REDUNDANT)), len(channels) // _SAMPLES_PER_SIGNAL)
    values = channels @ axes[:, : max(1, count)]
    # A sign taken from the data keeps the result free of the channels' order.
    values *= np.sign(values[np.abs(values).argmax(axis=0), np.arange(values.shape[1])])
    dither = np.random.default_rng(0).normal(size=values.shape)
    return np.asarray(values + 0.1 * _DITHER * np.abs(values).max() * dither)
