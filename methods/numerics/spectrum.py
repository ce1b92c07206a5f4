"""What the spectrum says before any model is fitted: noise levels and the band in use."""

from itertools import product

import numpy as np
from scipy.fft import next_fast_len, rfft
from scipy.special import chdtri

from ...pmu.arrays import Floats

_SEGMENT = 4096  # samples
_SEGMENTS = 4  # spread over a long record, so that the cost does not grow with it
_CHANNELS = 32  # at a time, to stay in the cache
_EDGE_S = 0.3  # long enough to stop leakage, short enough to keep a fast, brief mode
_BAND_HZ = 0.5


def power_spectrum(values: Floats, rate: float) -> tuple[Floats, Floats]:
    """Frequencies, and power per frequency x channel. White noise has its variance as power."""
    length = min(len(values), max(_SEGMENT, round(20 * rate)))
    edge = max(1, min(round(_EDGE_S * rate), length // 8))
    taper = np.ones(length)
    taper[:edge] = np.sin(np.pi / 2 * (np.arange(edge) + 0.5) / edge) ** 2
    taper[-edge:] = taper[:edge][::-1]
    starts = np.linspace(0, len(values) - length, min(_SEGMENTS, -(-len(values) // length)))
    size = next_fast_len(length, real=True)
    power = np.zeros((values.shape[1], size // 2))
    for start, first in product(starts.astype(int), range(0, len(power), _CHANNELS)):
        block = slice(first, first + _CHANNELS)
        segment = np.array(values[start : start + length, block].T, order="C")
        segment -= segment.mean(axis=1, keepdims=True)
        segment[:, :edge] *= taper[:edge]
        segment[:, -edge:] *= taper[-edge:]
        parts = rfft(segment, size, overwrite_x=True).view(segment.dtype)  # real, imaginary, ...
        parts *= parts
        power[block] += parts[:, 2::2] + parts[:, 3::2]
    power *= 1 / (len(starts) * taper @ taper)
    return np.arange(1, size // 2 + 1) * rate / size, power.T


def noise_variance(power: Floats) -> Floats:
    """Each channel's floor. Modes fill few bins, and a periodogram's median is ln 2 of its mean."""
    middle = len(power) // 2
    floor: Floats = np.partition(power.T, middle, axis=1)[:, middle] / np.log(2)
    return floor


def fastest_peak(frequencies: Floats, power: Floats) -> float:
    """The highest frequency at which the spectrum rises by more than chance, or 0.

    Between modes, and above the last one, a spectrum falls. `power` is in units of the noise.
    """
    width = max(4, round(_BAND_HZ / frequencies[0]))
    count = len(frequencies) // width
    if count < 2:
        return 0.0
    bands = power[: count * width].sum(axis=1).reshape(count, width).sum(axis=1)
    freedom = 2 * width * min(power.shape[1], 3)  # further channels may repeat these
    chance = chdtri(freedom, 1e-3 / count) / chdtri(freedom, 1 - 0.1 / count)
    rising = bands > chance * np.minimum.accumulate(bands)
    peak = rising & (bands >= np.r_[0, bands[:-1]]) & (bands > 1e-10 * bands.max())
    return float(frequencies[(np.flatnonzero(peak)[-1] + 1) * width - 1]) if peak.any() else 0.0
