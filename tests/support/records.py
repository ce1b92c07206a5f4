"""Synthetic records with known events: two modes seen by a few channels."""

import numpy as np
from scipy.signal import lfilter

from gridmodes.pmu import Recording


def pole(frequency_hz, damping_ratio):
    return 2 * np.pi * frequency_hz * (1j - damping_ratio / np.sqrt(1 - damping_ratio**2))


POLES = (pole(0.62, 0.05), pole(1.15, 0.08))


class Record:
    """Add signals to it one by one, then take `.recording()`. Sizes are per channel."""

    def __init__(self, seconds, rate=30.0, channels=4, poles=POLES, seed=0):
        self.random = np.random.default_rng(1_000_000 + seed)
        self.rate, self.poles = rate, np.array(poles)
        self.times = np.arange(round(seconds * rate)) / rate
        self.values = np.zeros((len(self.times), channels))
        size = (len(poles), channels)
        self.shapes = self.random.uniform(0.5, 1, size) * self.random.choice([-1, 1], size)
        self.shapes = self.shapes * np.exp(0.3j * self.random.normal(size=size))

    def ring(self, at=0.0, size=1.0, until=np.inf):
        active = (self.times >= at) & (self.times < until)
        phases = np.exp(2j * np.pi * self.random.random(len(self.poles)))
        waves = np.exp(np.outer(self.times[active] - at, self.poles)) * phases
        self.values[active] += size * (waves @ self.shapes).real
        return self

    def ambient(self, size):
        """The modes driven by white noise, each with this standard deviation."""
        for root, shape in zip(np.exp(self.poles / self.rate), self.shapes, strict=True):
            kicks = self.random.normal(size=(len(self.times), 2)) @ [1, 1j]
            kicks[1:] *= np.sqrt(1 - abs(root) ** 2)
            self.values += size * np.outer(lfilter([1], [1, -root], kicks), shape).real
        return self

    def noise(self, size):
        self.values += size * self.random.normal(size=self.values.shape)
        return self

    def step(self, at, size, until=np.inf):
        active = (self.times >= at) & (self.times < until)
        self.values[active] += size * self.random.uniform(0.5, 1, self.values.shape[1])
        return self

    def gap(self, at, until, channels=slice(None)):
        self.values[(self.times >= at) & (self.times < until), channels] = np.nan
        return self

    def recording(self):
        names = [f"S{number}.P [MW]" for number in range(self.values.shape[1])]
        return Recording(500 + self.values, self.rate, names)
