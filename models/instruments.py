"""What a real PMU does to a signal besides adding noise: it filters, rounds, drops and glitches."""

import numpy as np
from scipy.ndimage import convolve1d

from ..pmu.arrays import Floats

PMU_CLASSES = ("P", "M")
FAULTS = ("glitch", "step")

_NOMINAL_HZ = 60.0
# The M class reference filter of IEEE C37.118.1, by reporting rate: its reference frequency in Hz,
# and its length in seconds. Other rates are interpolated.
_M_RATES = (10.0, 30.0, 60.0, 120.0)
_M_REFERENCE_HZ = (1.78, 5.02, 8.19, 16.25)
_M_LENGTH_S = (968 / 960, 306 / 960, 164 / 960, 70 / 960)

_LONGEST_DROPOUT_S = 0.3
_LONGEST_GLITCH_S = 0.5
_FAULT_SIZE = (1.0, 10.0)  # times the channel's standard deviation over the record


def class_filter(pmu_class: str, reporting_rate: float, rate: float) -> Floats:
    """The taps of a class's reference filter, for a signal with `rate` samples a second.

    P class is a triangle over two cycles, and M class a Hamming-windowed sinc that is longer at
    lower reporting rates. The taps are centred, since a PMU's time stamps allow for the delay.
    """
    if pmu_class == "P":
        times = _centred_times(2 / _NOMINAL_HZ, rate)
        taps = 1 - np.abs(times) * _NOMINAL_HZ
    else:
        reference_hz, length = (
            float(np.exp(np.interp(np.log(reporting_rate), np.log(_M_RATES), np.log(values))))
            for values in (_M_REFERENCE_HZ, _M_LENGTH_S)
        )
        times = _centred_times(length, rate)
        taps = np.sinc(4 * reference_hz * times) * (
            0.54 + 0.46 * np.cos(2 * np.pi * times / length)
        )
    return np.asarray(taps / taps.sum())


def filtered(values: Floats, pmu_class: str, reporting_rate: float, rate: float) -> Floats:
    """Samples x channels through a class's filter, still at `rate` samples a second."""
    taps = class_filter(pmu_class, reporting_rate, rate)
    # Mirrored through the end points, a signal keeps its slope there.
    reach = len(taps) // 2
    padded = np.pad(values, ((reach, reach), (0, 0)), mode="reflect", reflect_type="odd")
    return np.asarray(convolve1d(padded, taps, axis=0)[reach : reach + len(values)])


def quantised(values: Floats, steps: Floats) -> Floats:
    """Each channel rounded to a whole number of its step. A step of 0 leaves it as it is."""
    safe = np.where(steps > 0, steps, 1.0)
    return np.where(steps > 0, np.round(values / safe) * safe, values)


def with_dropouts(values: Floats, share: float, rate: float, rng: np.random.Generator) -> Floats:
    """About this `share` of each channel's samples lost (NaN), in bursts of up to 0.3 s."""
    longest = max(1, round(_LONGEST_DROPOUT_S * rate))
    lost = values.copy()
    for channel in lost.T:
        for _ in range(rng.poisson(share * len(values) * 2 / (longest + 1))):
            first = rng.integers(1, max(2, len(values) - longest - 1))
            channel[first : first + rng.integers(1, longest + 1)] = np.nan
    return lost


def with_fault(values: Floats, fault: str, rate: float, rng: np.random.Generator) -> Floats:
    """One channel thrown off at a random time: for up to 0.5 s by a glitch, for good by a step."""
    channel, first = rng.integers(values.shape[1]), round(rng.uniform(0.05, 0.95) * len(values))
    length = 1 + round(rng.uniform(0, _LONGEST_GLITCH_S) * rate)
    size = rng.choice([-1, 1]) * rng.uniform(*_FAULT_SIZE) * np.nanstd(values[:, channel])
    faulty = values.copy()
    faulty[first : first + length if fault == "glitch" else None, channel] += size
    return faulty


def _centred_times(length: float, rate: float) -> Floats:
    reach = int(length / 2 * rate)
    return np.arange(-reach, reach + 1) / rate
