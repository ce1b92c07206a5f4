"""The few signals in which events are sought, and how strong and how regular they are."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.ndimage import distance_transform_edt, gaussian_filter1d, median_filter, uniform_filter1d

from ..arrays import Floats

SEARCH_RATES = (10.0, 60.0)  # samples/s: the usual, and the finest
COMPONENTS = 8
LAGS = 20
FADE = 4 * LAGS
SMOOTHING = 21  # samples of the envelope: half a cycle of the slowest modes
MAX_CONTRAST = 300  # of a channel's largest change to its noise, so that none silences the rest


def search_block(values: Floats, rate: float) -> int:
    """How many samples to average: down to 10 a second, or fewer if the main peak is fast."""
    usual, finest = (max(1, round(rate / searched)) for searched in SEARCH_RATES)
    if usual == finest or len(values) < 4 * LAGS * finest:
        return finest
    motion = np.nan_to_num(principal_motion(values, finest))
    length = min(len(motion), 256)
    frames = sliding_window_view(motion, length, axis=0)[:: length // 4]
    power = (abs(np.fft.rfft(frames * np.hanning(length))) ** 2).sum(axis=(0, 1))[1:]
    cycles = np.fft.rfftfreq(length)[1:]  # per sample
    peaks = power > 8 * median_filter(power, 31, mode="mirror")
    strongest = cycles[(peaks * power / np.sin(np.pi * cycles) ** 2).argmax()]
    return int(np.clip(finest / (4 * strongest), finest, usual))


def principal_motion(values: Floats, block: int) -> Floats:
    """The principal components of the changes between means of `block` samples.

    Changes know no offset or drift. Each channel is in units of its own noise, so a poor one
    weighs little. A row is NaN where most channels are missing.
    """
    changes = np.empty((len(values) // block - 1, values.shape[1]), order="F")
    dither = np.random.default_rng(0)
    for column, samples in zip(changes.T, values.T, strict=True):
        column[:] = _scaled_changes(np.where(np.isinf(samples), np.nan, samples), block, dither)
    missing = ~np.isfinite(changes)
    absent = missing.sum(axis=1)
    gaps = absent > (absent.min() + changes.shape[1]) / 2
    changes[missing] = 0.0
    for column, lost in zip(changes.T, (missing & ~gaps[:, None]).T, strict=True):
        if lost.any():  # a channel that left abruptly would look like switching
            column *= np.minimum(distance_transform_edt(~lost) / FADE, 1.0)
    motion: Floats = changes @ np.linalg.eigh(changes.T @ changes)[1][:, -COMPONENTS:]
    motion[gaps] = np.nan
    return motion


def _scaled_changes(samples: Floats, block: int, dither: np.random.Generator) -> Floats:
    means = samples[: len(samples) // block * block].reshape(-1, block).mean(axis=1)
    changes: Floats = np.diff(means)
    steps = abs(np.diff(samples))
    known = np.isfinite(changes)
    if known.sum() < 3 or not (steps > 0).any():
        return 0 * changes
    if (steps == 0).mean() > 0.2:
        # A coarsely rounded channel mostly stands still: without dither, each flicker stands out.
        quantum = np.quantile(steps[steps > 0], 0.1)
        changes += dither.normal(0, quantum / 2, len(changes))
    drift = np.median(changes[known])
    changes -= drift
    bends = abs(np.diff(changes[known]))
    # A counter or a meter reading varies only by its rounding, which must not pass for motion.
    return changes / float(max(np.median(bends), bends.max() / MAX_CONTRAST, abs(drift) / 100) or 1)


def oscillation(motion: Floats) -> Floats:
    """The motion without its slowest and fastest parts: 0.15 to 3 Hz at 10 samples/s."""
    band: Floats = gaussian_filter1d(motion, 1.2, axis=0) - gaussian_filter1d(motion, 12, axis=0)
    return band


def envelope(motion: Floats) -> Floats:
    """The power of the oscillation, sample by sample."""
    power: Floats = uniform_filter1d((oscillation(motion) ** 2).sum(axis=1), SMOOTHING)
    return np.maximum(power, 0.0)


def randomness(motion: Floats) -> float:
    """The share of the oscillation that its past cannot foretell a long way ahead.

    A free response is as predictable far ahead as just ahead, where only sensor noise is
    unknown, and gives nearly 0. Ambient data, which load noise drives, gives nearly 1.
    """
    lags, near, far = min(LAGS, len(motion) // 5), 6, min(len(motion) // 3, 150)
    windows = sliding_window_view(oscillation(motion[:3000]), lags + far, axis=0)
    rows = windows.reshape(-1, lags + far)
    past, futures = rows[:, :lags], rows[:, [lags + min(near, far // 2) - 1, -1]]
    errors = futures - past @ np.linalg.lstsq(past, futures, rcond=None)[0]
    (noise, unknown), total = (errors**2).mean(axis=0), (futures[:, 1] ** 2).mean()
    return float((unknown - noise) / (total - noise)) if total > 2 * noise else 1.0
