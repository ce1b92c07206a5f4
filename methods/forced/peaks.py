"""Where to look for a line: the peaks of the channels' spectra, and of a regression's residual."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ...pmu.arrays import Floats
from .autoregression import Regression
from .envelope import half_width
from .sampling import Trace

_BACKGROUND_HZ, _BACKGROUND_BINS = 0.25, 24  # the larger is the width of a running median
_CHANCE = 0.01  # of a peak in white noise; the tests that follow are far stricter


def prominence(series: Trace) -> tuple[Floats, Floats]:
    """Frequencies, and each channel's periodogram over its running median: frequency x channel."""
    steps = np.diff(series.values, axis=0)
    edge = np.linspace(0, np.pi / 2, max(2, len(steps) // 5))
    taper = np.ones(len(steps))
    taper[: len(edge)], taper[-len(edge) :] = np.sin(edge) ** 2, np.cos(edge) ** 2
    size = fft.next_fast_len(2 * len(steps), real=True)
    transform = fft.rfft((steps.T * taper).astype(np.float32), size)
    power = transform.real**2 + transform.imag**2
    width = max(_BACKGROUND_BINS, round(_BACKGROUND_HZ * series.duration))
    width = min(width, power.shape[1] // 2)
    hop = max(1, width // 3)
    blocks = sliding_window_view(power[:, ::2], width, axis=1)[:, ::hop]
    levels = np.partition(blocks, width // 2, axis=2)[..., width // 2] / math.log(2)
    centres, bins = width - 1 + 2 * hop * np.arange(levels.shape[1]), np.arange(power.shape[1])
    background = np.array([np.interp(bins, centres, level) for level in levels])
    return fft.rfftfreq(size, 1 / series.rate), (power / (background + 1e-30)).T


def prominent(
    frequencies: Floats, ratios: Floats, band: tuple[float, float], duration: float, most: int
) -> list[float]:
    """The frequencies at which some channel stands out by more than chance, the highest first."""
    heights = np.where((frequencies >= band[0]) & (frequencies <= band[1]), ratios.max(axis=1), 0)
    least = math.log(max(1, np.count_nonzero(heights)) * ratios.shape[1] / _CHANCE)
    found: list[float] = []
    while len(found) < most and heights.max() > least:
        found.append(float(frequencies[heights.argmax()]))
        heights[abs(frequencies - found[-1]) < 2 * half_width(found[-1], duration)] = 0
    return found


def residual_peak(fit: Regression, band: tuple[float, float], tried: list[float]) -> float | None:
    """The highest peak of a whitened residual, away from those `tried`, if it is beyond chance.

    Whitening cancels what the channels have in common, so a line that no channel shows can be
    plain here.
    """
    count, width = fit.residual.shape
    size, step = fft.next_fast_len(2 * count, real=True), fit.times[1] - fit.times[0]
    frequencies = fft.rfftfreq(size, step)
    transform = fft.rfft(fit.residual.T.astype(np.float32), size)
    power = (transform.real**2 + transform.imag**2).sum(axis=0)
    power[(frequencies < band[0]) | (frequencies > band[1])] = 0
    for frequency in tried:
        power[abs(frequencies - frequency) < 1 / (count * step)] = 0
    odds = math.log(count / 2)  # one peak in a record of noise
    beyond = power.max() > width + math.sqrt(2 * width * odds) + odds
    return float(frequencies[power.argmax()]) if beyond else None
