"""First-order noise, for sensors and for loads."""

import math

import numpy as np

from ..pmu.arrays import Floats
from .scenario import RATE

LOAD_STD = 0.0067
LOAD_LIMIT = 0.02
LOAD_CORRELATION_S = 0.5


def coloured(white: Floats, correlation: float) -> Floats:
    """Give unit white noise a correlation time, in samples. Every sample keeps unit variance."""
    if correlation == 0 or not white.size:
        return white
    from scipy.signal import lfilter  # slow to import, and ringdowns in white noise never need it

    memory = math.exp(-1 / correlation)
    innovations = np.concatenate([white[:1], math.sqrt(1 - memory**2) * white[1:]])
    return np.asarray(lfilter([1.0], [1.0, -memory], innovations, axis=0))


def load_noise(samples: int, loads: int, seed: int) -> Floats:
    """Each load's relative change, samples x loads. A longer record extends a shorter one."""
    white = np.random.default_rng(seed).standard_normal((samples, loads))
    white[0] = 0.0  # the grid starts in equilibrium
    change = LOAD_STD * coloured(white, LOAD_CORRELATION_S * RATE)
    return np.asarray(change.clip(-LOAD_LIMIT, LOAD_LIMIT))
