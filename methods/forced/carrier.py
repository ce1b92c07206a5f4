"""The waveform of a line: a sinusoid that lasts for a span, and whose phase may wander."""

from dataclasses import dataclass

import numpy as np

from ...pmu.arrays import Complexes, Floats, Mask


@dataclass(frozen=True, eq=False)
class Carrier:
    """exp(j (2π f t + wander(t))) from `start` to `end` seconds, and zero outside.

    `wander` is in radians, at times spread evenly from `start` to `end`. None is a steady phase.
    """

    frequency_hz: float
    start: float
    end: float
    wander: Floats | None = None

    @property
    def duration(self) -> float:
        return self.end - self.start

    @property
    def spread_hz(self) -> float:
        """The standard deviation of the frequency."""
        if self.wander is None:
            return 0.0
        return float(np.diff(self.wander).std() * len(self.wander) / self.duration / (2 * np.pi))

    def covers(self, times: Floats) -> Mask:
        return (times >= self.start - 1e-6) & (times <= self.end + 1e-6)

    def at(self, times: Floats) -> Complexes:
        phase = 2 * np.pi * self.frequency_hz * (times - self.start)
        if self.wander is not None:
            knots = np.linspace(self.start, self.end, len(self.wander))
            phase = phase + np.interp(times, knots, self.wander)
        return np.asarray(np.exp(1j * phase) * self.covers(times))


def columns(waves: Complexes) -> Floats:
    """Each complex wave as its cosine and its sine: samples x 2 waves, the cosines first."""
    return np.column_stack([waves.real, waves.imag])
