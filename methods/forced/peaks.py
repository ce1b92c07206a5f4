"""Where to look for a line: the peaks of the channels' spectra, and of a regression's residual."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from ...pmu import Recording
from ...pmu.arrays import Floats
from .autoregression import Regression
from .envelope import half_width
from .sampling import PASSBAND, Trace, bridged, decimated, usable_channels

_BACKGROUND_HZ, _BACKGROUND_BINS = 0.25, 24  # the larger is the width of a running median
_FRAME_S, _MOST_FRAMES = 40.0, 600  # of a spectrogram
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


def spectrogram(recording: Recording, highest_hz: float) -> tuple[Floats, Floats, Floats]:
    """Times, frequencies, and the channels' mean power over their background: frequency x time."""
    from scipy.ndimage import median_filter

    values = recording.values[:, usable_channels(recording.values)]
    if not values.size:
        return recording.times[[0, -1]], np.array([0, highest_hz]), np.zeros((2, 2))
    series = decimated(bridged(values, recording.rate, recording.start), highest_hz / PASSBAND)
    steps = np.diff(series.values, axis=0)
    length = max(8, min(round(_FRAME_S * series.rate), len(steps) // 3))
    hop = max(1, length // 8, len(steps) // _MOST_FRAMES)
    frequencies = fft.rfftfreq(2 * length, 1 / series.rate)
    shown, total = frequencies <= highest_hz, 0.0
    for channel in steps.T:
        frames = sliding_window_view(channel - channel.mean(), length)[::hop]
        power = abs(fft.rfft(frames * np.hanning(length), 2 * length)) ** 2
        width = max(_BACKGROUND_BINS, round(4 * _BACKGROUND_HZ / frequencies[1]))
        background = median_filter(np.median(power, axis=0), width, mode="mirror")
        total = total + (power / (background + 1e-300))[:, shown]
    times = series.times[length // 2 :: hop][: len(frames)]
    return times, frequencies[shown], np.transpose(total) / steps.shape[1]
