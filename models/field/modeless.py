"""Records that hold no mode at all, though some look as if they did."""

import numpy as np

from ...pmu.arrays import Floats
from ..noise import coloured
from .plant import RATE
from .records import MOST_CHANNELS, SNR_DB, FieldRecord, random_sensors, sensed

KINDS = ("white", "red", "low-pass", "steps", "ramps")
SECONDS = (30.0, 90.0, 300.0)


def modeless_record(kind: str, rng: np.random.Generator) -> FieldRecord:
    """One to four sources of this kind, mixed into one to ten channels."""
    times = np.arange(round(rng.choice(SECONDS) * RATE)) / RATE
    sources = np.column_stack([_source(kind, times, rng) for _ in range(rng.integers(1, 5))])
    channels = rng.integers(1, MOST_CHANNELS, endpoint=True)
    values = sources @ rng.normal(size=(sources.shape[1], channels))
    recording, noise_std = sensed(
        100 + values, values.std(axis=0), random_sensors(rng, SNR_DB), rng
    )
    nothing = np.zeros((channels, 0), dtype=complex)
    return FieldRecord(recording, noise_std, (), nothing[0], nothing, nothing[None][:0])


def _source(kind: str, times: Floats, rng: np.random.Generator) -> Floats:
    from scipy.signal import butter, sosfilt  # slow to import

    white = rng.normal(size=len(times))
    if kind == "white":
        return white
    if kind == "low-pass":
        sections = butter(rng.integers(2, 9), rng.uniform(0.3, 3), fs=RATE, output="sos")
        return np.asarray(sosfilt(sections, white))
    red = coloured(white, np.exp(rng.uniform(np.log(0.3), np.log(100))) * RATE)
    if kind == "red":
        return red
    starts = rng.uniform(0, times[-1], rng.integers(1, 4))
    lengths = rng.uniform(1, 15, len(starts)) if kind == "ramps" else 1 / RATE
    changes = np.clip((times[:, None] - starts) / lengths, 0, 1)
    return np.asarray(red + changes @ (20 * rng.normal(size=len(starts))))
