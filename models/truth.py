"""What a simulation gives: a noise-free record and the modes that are truly in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..pmu import Recording
from ..pmu.arrays import Complexes, Floats
from .normal_form import NormalForm

Parents = tuple[complex, complex] | None


@dataclass(frozen=True, eq=False)
class ModalAnalysis:
    """The linearised model's modes, one per conjugate pair. They lead `Truth.eigenvalues`.

    These eigenvalues are free of the integrator's shift. Each participation column sums to 1.
    """

    eigenvalues: Complexes
    states: tuple[str, ...]
    state_participation: Floats  # states x modes
    generators: tuple[str, ...]
    rotor_participation: Floats  # generators x modes, from each rotor's angle and speed


@dataclass(frozen=True, eq=False)
class Truth:
    """The poles of a record, one per conjugate pair: the model's first, then combinations.

    With t counted from the window's start, a ringdown is
    y(t) = offsets + Re Σ amplitudes[:, j] exp(eigenvalues[j] t). The eigenvalues include the
    integrator's shift. `shapes` is what the model alone predicts for `amplitudes`: each output
    mode shape times its excitation, and the normal form's amplitude for a combination. Under
    load noise both hold the shape at √2 times the mode's RMS excitation, in any phase.
    """

    eigenvalues: Complexes
    amplitudes: Complexes  # channels x poles, in each channel's unit
    shapes: Complexes  # channels x poles
    offsets: Floats
    parents: tuple[Parents, ...]  # the two poles that sum to this one
    model: ModalAnalysis | None = None
    normal_form: NormalForm | None = None
    inertia: Mapping[str, float] = field(default_factory=dict)  # M = 2H in s, on 100 MVA
    trip_time: float | None = None
    after: "Truth | None" = None  # once the generators have tripped

    @property
    def kinds(self) -> tuple[str, ...]:
        return tuple(
            "combination" if parents else "linear" if pole.imag else "aperiodic"
            for pole, parents in zip(self.eigenvalues, self.parents, strict=True)
        )

    def response(self, times: Floats) -> Floats:
        """The ringdown, samples x channels, at these seconds from the window's start."""
        waves = np.exp(np.outer(times, self.eigenvalues))
        return np.asarray(self.offsets + (waves @ self.amplitudes.T).real)

    def take(self, channels: Sequence[int]) -> "Truth":
        """The same truth in the channels at these positions."""
        rows = list(channels)
        return replace(
            self,
            amplitudes=self.amplitudes[rows],
            shapes=self.shapes[rows],
            offsets=self.offsets[rows],
            after=self.after and self.after.take(rows),
        )


@dataclass(frozen=True, eq=False)
class Simulation:
    """A scenario's record before any sensor: every channel, from 0 s, without noise."""

    name: str
    kind: str
    recording: Recording
    window: tuple[float, float]
    truth: Truth
    rated: Floats  # each channel's rated level, for absolute noise
    channel_sets: Mapping[str, tuple[str, ...]]
    switchings: tuple[float, ...] = ()  # the record may jump just after these times
    load_seed: int = 0
    own_noise: Floats | None = None  # of a field recording, which is never free of noise
