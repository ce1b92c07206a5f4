"""What a generator's signals show by themselves: their noise, excitation, and trips."""

import math

import numpy as np
from scipy import ndimage

from ...pmu.arrays import Floats, Mask

_SHORTEST_OUTAGE_S = 1.0  # longer than a fault, which also takes the power to zero
_TAPER_S = 0.4  # a PMU's filter rings for less than this after a switching
_FLAT = 1.6  # times the band's top: an M class filter at 30 frames/s passes all up to 8 Hz
_LINE = 10  # times the median power: noise alone exceeds it at one frequency in a thousand


def top_frequency(rate: float) -> float:
    """Where the swing equation's band ends, in Hz. What lies above it is taken as noise."""
    return min(5.0, 0.3 * rate)


def _periodogram(signal: Floats, rate: float) -> tuple[Floats, Floats]:
    """Frequencies, and power scaled so that white noise gives its variance."""
    position = np.linspace(-1, 1, len(signal))
    centred = signal - signal.mean()
    taper = np.cos(np.pi / 2 * position) ** 2
    level = centred - position * (position @ centred) / (position @ position)
    power = abs(np.fft.rfft(level * taper)) ** 2 / (taper @ taper)
    return np.fft.rfftfreq(len(signal), 1 / rate), power


def noise_variance(signal: Floats, rate: float) -> float:
    """The noise floor just above the band: filters and interpolation spoil it higher up."""
    frequency, power = _periodogram(signal, rate)
    top = top_frequency(rate)
    floor = np.median(power[(frequency >= top) & (frequency <= 3 * top)]) / math.log(2)
    rounding = (1e-12 * abs(signal).max()) ** 2
    return float(max(floor, rounding))


def noise_covariance(signals: Floats, rate: float) -> Floats:
    """The same for several signals, as rows: P and Q share the noise of the phasors.

    A fit to four noisy signals is drawn to whichever mix of them has its noise overestimated. So
    this wastes little data: it takes a mean, and stops leakage by differences and a short taper.
    """
    steps = np.diff(signals, 2)
    count = steps.shape[1]
    from_end = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
    taper = np.sin(np.pi / 2 * np.minimum(from_end / (_TAPER_S * rate), 1)) ** 2
    frequency, top = np.fft.rfftfreq(count, 1 / rate), top_frequency(rate)
    band = (frequency >= top) & (frequency <= 3 * top)
    above = np.fft.rfft(steps * taper)[:, band] / (2 * np.sin(np.pi * frequency[band] / rate)) ** 2
    power = abs(above) ** 2
    plain = (power <= _LINE * np.median(power, axis=1, keepdims=True)).all(axis=0)
    passed = frequency[band] <= _FLAT * top
    if not passed.all():
        inside, beyond = (np.median(power[:, part], axis=1) for part in (passed, ~passed))
        if np.median(beyond / (inside + 1e-300)) < 0.5:  # the noise went through the PMU's filter
            plain = passed
    above = above[:, plain] if plain.any() else above
    covariance = (above @ above.conj().T).real / (above.shape[1] * (taper @ taper))
    return np.asarray(covariance + np.diag((1e-12 * abs(signals).max(axis=1)) ** 2))


def is_excited(power: Floats, speed: Floats, rate: float) -> bool:
    """Whether the power stands clear of its noise at swing frequencies, and the speed is live."""
    frequency, spectrum = _periodogram(power, rate)
    swings = spectrum[(frequency > 0) & (frequency <= top_frequency(rate) / 2)]
    return bool(np.ptp(speed) > 0 and swings.mean() > 4 * noise_variance(power, rate))


def switching_edge(power: Floats) -> int | None:
    """The sample before a jump that dwarfs all but a few other steps, if there is one."""
    steps = abs(np.diff(power))
    return int(steps.argmax()) if steps.max() > 4 * np.sort(steps)[-5] else None


def connected(power: Floats, rate: float) -> Mask:
    """For each sample, whether the generator is on the grid: off it, its power stays at zero.

    A gap in the data leaves the generator as it was.
    """
    known = np.isfinite(power)
    latest = np.maximum(np.cumsum(known) - 1, 0)
    return np.asarray(~_idle(power[known], rate)[latest])


def _idle(power: Floats, rate: float) -> Mask:
    width, outage = 2 * round(0.1 * rate) + 1, 2 * round(_SHORTEST_OUTAGE_S * rate / 2) + 1
    if len(power) < outage:
        return np.zeros(len(power), dtype=bool)
    smooth = ndimage.median_filter(power, width, mode="mirror")  # keeps a trip's edge in place
    smooth *= math.copysign(1, smooth.sum())
    noise = np.median(abs(np.diff(power, 2))) / (0.6745 * math.sqrt(6))
    load = ndimage.minimum_filter1d(smooth, outage).max()
    tolerance = max(0.02 * load, 7 * noise / math.sqrt(width))
    idle: Mask = abs(smooth) <= tolerance
    if (smooth < -tolerance).sum() > 0.1 * (~idle).sum():
        # Power of both signs is a deviation or a condenser's: zero then says nothing.
        return np.zeros(len(power), dtype=bool)
    # Mirrored, so an outage that the record cuts short needs only half the time.
    lasting = ndimage.grey_opening(idle, outage, mode="mirror")
    return np.asarray(ndimage.grey_closing(lasting, outage, mode="mirror"))
