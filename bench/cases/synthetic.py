"""Random ringdowns, so that no method is judged on two grids alone."""

import hashlib
from dataclasses import dataclass

import numpy as np

from ...models import Truth
from ...models.noise import coloured
from ...pmu import Recording
from ...pmu.arrays import Complexes, Floats
from .bound import neighbour_correlation

MODES = (1, 5)
CHANNELS = (1, 40)
RATES = (10, 20, 25, 30, 50, 60, 100, 120)
DURATION_S = (10.0, 30.0)
FREQUENCY_HZ = (0.2, 2.5)
DAMPING = (-0.01, 0.12)
STRENGTH = (0.3, 1.0)  # RMS of a mode over the record
GROWTH = 2.0  # the most that the logarithm of an amplitude may rise in one record


@dataclass(frozen=True)
class Synthetic:
    """The scenario that draws a new ringdown for each seed."""

    name = "synthetic"
    description = "Random ringdowns: 1 to 5 separated modes, 1 to 40 channels, 10 to 120 samples/s"
    kind = "ringdown"
    has_load_noise = False

    @property
    def fingerprint(self) -> str:
        ranges = (MODES, CHANNELS, RATES, DURATION_S, FREQUENCY_HZ, DAMPING, STRENGTH, GROWTH)
        return hashlib.sha256(repr(ranges).encode()).hexdigest()[:16]


SYNTHETIC = Synthetic()


@dataclass(frozen=True, eq=False)
class Ringdown:
    """A noisy record and its truth; `shapes` is channels x modes, as in `Modes.shapes`."""

    recording: Recording
    poles: Complexes
    shapes: Complexes
    offsets: Floats
    noise_std: Floats
    correlation: float

    @property
    def truth(self) -> Truth:
        return Truth(self.poles, self.shapes, self.shapes, self.offsets, (None,) * len(self.poles))


def random_ringdown(seed: int, snr_db: float | None = 20.0, correlation_s: float = 0.0) -> Ringdown:
    """Well-separated modes with random shapes, in channels of unequal units and offsets.

    The seed alone fixes the signal. Noise is `snr_db` below each channel's fluctuation, and
    first-order with a correlation time of `correlation_s`.
    """
    rng = np.random.default_rng(seed)
    rate = float(rng.choice(RATES))
    times = np.arange(round(rng.uniform(*DURATION_S) * rate)) / rate
    poles = _separated_poles(rng, int(rng.integers(*MODES, endpoint=True)), times[-1])
    channels = int(np.exp(rng.uniform(np.log(CHANNELS[0]), np.log(CHANNELS[1] + 1))))

    waves = np.exp(np.outer(times, poles))
    size = (channels, len(poles))
    shapes = rng.normal(size=size) + 1j * rng.normal(size=size)
    shapes /= np.sqrt(np.mean(np.abs(shapes) ** 2, axis=0) * np.mean(np.abs(waves) ** 2, axis=0))
    units = 10 ** rng.uniform(-2, 2, channels)
    shapes *= rng.uniform(*STRENGTH, len(poles)) * units[:, None]
    offsets = units * rng.normal(0, 10, channels)
    clean = (waves @ shapes.T).real + offsets

    noise_std = clean.std(axis=0) * (0.0 if snr_db is None else 10 ** (-snr_db / 20))
    noisy = clean + noise_std * coloured(rng.normal(size=clean.shape), correlation_s * rate)
    correlation = neighbour_correlation(correlation_s, rate)
    return Ringdown(Recording(noisy, rate), poles, shapes, offsets, noise_std, correlation)


def _separated_poles(rng: np.random.Generator, count: int, duration_s: float) -> Complexes:
    """Poles farther apart than their decay rates added, and than one line of the spectrum."""
    while True:
        speed = 2 * np.pi * np.sort(rng.uniform(*FREQUENCY_HZ, count))
        decay = np.maximum(rng.uniform(*DAMPING, count) * speed, -GROWTH / duration_s)
        poles = -decay + 1j * speed
        least = np.maximum(np.abs(decay[:, None]) + np.abs(decay), 2 * np.pi / duration_s)
        if np.all((np.abs(speed[:, None] - speed) > least) | np.eye(count, dtype=bool)):
            return np.asarray(poles)
