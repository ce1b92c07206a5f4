"""What a simulation gives: a noise-free record and the modes that are truly in it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..pmu import Recording
from ..pmu.arrays import Complexes, Floats
from .normal_form import NormalForm
from .scenario import Forcing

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
    y(t) = offsets + Re Σ amplitudes[:, j] exp(eigenvalues[j] t).

    Args:
        eigenvalues: Continuous-time, in 1/s. They include the integrator's shift.
        amplitudes: Channels x poles, in each channel's unit.
        shapes: What the model alone predicts for `amplitudes`: each output mode shape times its
            excitation, and the normal form's amplitude for a combination. Under load noise both
            hold the shape at √2 times the mode's RMS excitation, in any phase.
        offsets: Each channel's steady value.
        parents: For each pole, the two that sum to it, or None.
        model: The linearised model's modes and participation factors.
        normal_form: Its second-order normal form.
        inertia: By generator, M = 2H in seconds on 100 MVA.
        trip_time: When generators trip, in seconds.
        after: The truth once they have.

    Example:
        >>> from gridmodes.models import load_scenario, simulate
        >>> round(simulate(load_scenario("kundur-small")).truth.inertia["G1"])
        117
    """

    eigenvalues: Complexes
    amplitudes: Complexes
    shapes: Complexes
    offsets: Floats
    parents: tuple[Parents, ...]
    model: ModalAnalysis | None = None
    normal_form: NormalForm | None = None
    inertia: Mapping[str, float] = field(default_factory=dict)
    trip_time: float | None = None
    after: "Truth | None" = None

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
    """A scenario's record before any sensor.

    Args:
        name: The scenario's name.
        kind: The scenario's kind.
        recording: Every channel, from 0 s, without noise.
        window: The start and the end of the scored part, in seconds.
        truth: The modes that are in it.
        rated: Each channel's rated level, in its own unit, for absolute noise.
        channel_sets: By the name of a set, its channels.
        switchings: The record may jump just after these times, in seconds.
        load_seed: What drew the load noise.
        own_noise: Each channel's noise, for a field recording, which is never free of it.
        notes: How the simulated grid differs from its case files.
        terminals: By generator, the bus at which it is measured.
        forcings: What forces an oscillation, where and at which frequency.

    Example:
        >>> from gridmodes.models import load_scenario, simulate
        >>> simulation = simulate(load_scenario("kundur-small"))
        >>> simulation.channel_sets["power-speed"][:2]
        ('G1.P', 'G1.speed')
    """

    name: str
    kind: str
    recording: Recording
    window: tuple[float, float]
    truth: Truth
    rated: Floats
    channel_sets: Mapping[str, tuple[str, ...]]
    switchings: tuple[float, ...] = ()
    load_seed: int = 0
    own_noise: Floats | None = None
    notes: tuple[str, ...] = ()
    terminals: Mapping[str, str] = field(default_factory=dict)
    forcings: tuple[Forcing, ...] = ()
