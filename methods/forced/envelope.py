"""The slow complex amplitude of an oscillation, and whether a mode could have made it.

Noise makes the amplitude and the phase of a mode diffuse alike, at a rate that its damping sets.
A forcing keeps its amplitude, even where its frequency wanders.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft
from scipy.linalg import eigh

from ...pmu.arrays import Complexes, Floats
from .carrier import Carrier

LEAST_DAMPING = 0.003  # a mode with less is taken to be as good as undamped
_BAND_HZ, _BAND_SHARE, _BAND_BINS = 0.025, 0.03, 2.0  # the largest is an envelope's half-width
_SURROUNDINGS = 10.0  # half-widths on each side, which show the noise to be cancelled
_POINTS_PER_WIDTH = 12


def half_width(frequency_hz: float, duration: float) -> float:
    """The band, in Hz, on each side of a frequency that counts as one oscillation."""
    return max(_BAND_HZ, _BAND_SHARE * min(frequency_hz, 3.0), _BAND_BINS / duration)


@dataclass(frozen=True, eq=False)
class Envelope:
    """`values` at `times` multiply a sinusoid of `frequency_hz`, whose phase is 0 at time 0."""

    values: Complexes
    times: Floats
    frequency_hz: float

    @property
    def duration(self) -> float:
        return float(self.times[-1] - self.times[0])

    def within(self, carrier: Carrier, margin: float = 0.0) -> "Envelope":
        """The part in a carrier's span, less `margin` seconds at an end inside the record."""
        step = self.times[1] - self.times[0]
        start = carrier.start + margin * (carrier.start > self.times[0] + 2 * step)
        end = carrier.end - margin * (carrier.end < self.times[-1] - 2 * step)
        inside = (self.times >= start - step / 2) & (self.times <= end + step / 2)
        if inside.sum() < 8:
            return self
        return replace(self, values=self.values[inside], times=self.times[inside])

    def centred(self) -> "Envelope":
        """Against the frequency at which its spectrum peaks."""
        size, step = 32 * len(self.values), self.times[1] - self.times[0]
        power = abs(fft.fft(self.values, size)) ** 2
        top = int(power.argmax())
        before, peak, after = power.take([top - 1, top, top + 1], mode="wrap")
        between = (before - after) / (2 * (before - 2 * peak + after) - 1e-300)
        shift = float(fft.fftfreq(size, step)[top] + between / (size * step))
        values = self.values * np.exp(-2j * np.pi * shift * self.times)
        return Envelope(values, self.times, self.frequency_hz + shift)

    def span(self) -> tuple[float, float]:
        """The stretch in which it is large, if it is under a third of that size elsewhere."""
        size = abs(self.values)
        level = np.quantile(size, 0.9) / 2
        excess = np.r_[0, np.cumsum(size - level)]
        last = int((excess - np.minimum.accumulate(excess)).argmax())
        first = int(excess[: last + 1].argmin())
        outside = np.r_[size[:first], size[last:]]
        if last - first < 8 or not len(outside) or np.median(outside) > size[first:last].mean() / 3:
            first, last = 0, len(size)
        return float(self.times[first]), float(self.times[last - 1])

    def wandering(self, start: float, end: float) -> Carrier:
        """The carrier that follows its phase."""
        times = np.linspace(start, end, 4 * len(self.times))
        phase = np.unwrap(np.angle(self.values))
        slope = np.polyfit(self.times, phase, 1)[0]
        wander = np.interp(times, self.times, phase - slope * self.times)
        return Carrier(self.frequency_hz + float(slope) / (2 * np.pi), start, end, wander)

    @property
    def amplitude_scatter(self) -> float:
        """The amplitude's variance over its mean square. A mode's tends to 1 − π/4."""
        size = abs(self.values)
        return float(size.var() / np.mean(size**2))

    @property
    def phase_scatter(self) -> float:
        """The share of its power that lies in quadrature to its mean."""
        turned = self.values * np.exp(-1j * np.angle(self.values.mean()))
        return float(np.mean(turned.imag**2) / np.mean(abs(turned) ** 2))

    @property
    def constancy(self) -> float:
        """About −ln of the chance that a mode's amplitude stays as constant as this."""
        return _steadiness(self.amplitude_scatter, 1 - np.pi / 4, self.frequency_hz, self.duration)

    @property
    def growth(self) -> float:
        """ln of the factor by which the amplitude grows, if one exponential explains its change."""
        size, times = abs(self.values), self.times - self.times.mean()
        line = np.polyfit(times, np.log(size + 1e-300), 1, w=size)
        misfit = np.mean((size - np.exp(np.polyval(line, times))) ** 2)
        return float(line[0]) * self.duration if misfit < 0.1 * size.var() else 0.0

    @property
    def damping(self) -> float:
        """The damping ratio of a mode that would lose its memory as quickly."""
        step = self.times[1] - self.times[0]
        lag = max(1, min(_POINTS_PER_WIDTH // 2, len(self.values) // 4))
        early, late = self.values[:-lag], self.values[lag:]
        memory = abs(np.vdot(early, late)) / (np.linalg.norm(early) * np.linalg.norm(late))
        return float(-math.log(memory) / (lag * step) / (2 * np.pi * self.frequency_hz))


def coherence(envelope: Complexes, carrier: Carrier) -> float:
    """About −ln of the chance that a mode keeps amplitude and phase as well as this envelope.

    Only its three slowest cycles on each side count: a mode has most of its change in those, and
    noise has little.
    """
    power = abs(fft.fft(envelope)[np.arange(-3, 4)]) ** 2
    scatter = 1 - power[3] / power.sum()
    return 2 * _steadiness(float(scatter), 1.0, carrier.frequency_hz, carrier.duration)


def _steadiness(scatter: float, usual: float, frequency_hz: float, duration: float) -> float:
    """The small-deviation limit of a Gauss-Markov process, for the least damped mode allowed."""
    decays = 2 * np.pi * LEAST_DAMPING * min(frequency_hz, 2.0) * duration
    excess = 1 / math.sqrt(max(scatter, 1e-12)) - 1 / math.sqrt(usual)
    return math.sqrt(decays * (decays + 2)) / 2 * excess


class Demodulator:
    """The transform of samples x channels, padded so that an envelope's ends do not meet."""

    def __init__(self, values: Floats, times: Floats) -> None:
        self.times, self.step = times, float(times[1] - times[0])
        self.size = fft.next_fast_len(2 * len(values), real=True)
        self.transform = fft.rfft(values, self.size, axis=0)
        self.frequencies = fft.rfftfreq(self.size, self.step)
        self.duration = len(values) * self.step

    def envelope(self, frequency_hz: float) -> Envelope:
        """Of the sum of channels in which this frequency's band stands out most."""
        width = half_width(frequency_hz, self.duration)
        apart = abs(self.frequencies - frequency_hz) / width
        band = np.flatnonzero(apart < 2)
        window = np.cos(np.pi / 2 * (apart[band] - 1).clip(0)) ** 2
        inside = self.transform[band] * window[:, None]
        reach = max(_SURROUNDINGS, 2 + 2 * inside.shape[1] / (width * self.duration))
        around = self.transform[(apart > 1.5) & (apart < reach)]
        noise = around.conj().T @ around
        noise += np.diag(1e-3 * noise.diagonal().real + 1e-12 * abs(inside).max() ** 2)
        last = [len(noise) - 1] * 2
        mix = eigh(inside.conj().T @ inside, noise, subset_by_index=last, check_finite=False)[1]

        count = math.ceil(_POINTS_PER_WIDTH * width * self.duration) + 1
        elapsed = np.linspace(0, self.times[-1] - self.times[0], count)
        offsets = self.frequencies[band] - frequency_hz
        waves = np.exp(2j * np.pi * np.outer(elapsed, offsets))
        # Near its ends the record fills only a part of the filter.
        filled = np.sinc(offsets * self.duration) * np.exp(-1j * np.pi * offsets * self.duration)
        values = waves @ (inside @ mix[:, 0]) / (waves @ (filled * window)).real
        values *= np.exp(-2j * np.pi * frequency_hz * self.times[0])
        return Envelope(values, self.times[0] + elapsed, frequency_hz)
