"""What ANDES computes for a scenario, as plain arrays. This is what the cache stores."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from numpy.typing import NDArray

from ..pmu.arrays import Floats, Indices
from .scenario import RATE


@dataclass(frozen=True, eq=False)
class Layout:
    """The channels of a grid.

    Each has a raw output that depends on the present state alone. For a bus frequency that is
    the bus angle against the reference rotor; `channels` turns it into Hz.
    """

    headers: tuple[str, ...]
    rated: Floats
    sets: Mapping[str, tuple[str, ...]]
    frequencies: Indices
    reference_speed: int
    nominal_hz: float
    terminals: Mapping[str, str] = field(default_factory=dict)  # each measured generator's bus

    def channels(self, raw: NDArray[Any], previous: NDArray[Any]) -> NDArray[Any]:
        """Channel values from raw outputs and those one sample earlier. Linear in both."""
        speed = (raw[:, [self.reference_speed]] + previous[:, [self.reference_speed]]) / 2
        turn = raw[:, self.frequencies] - previous[:, self.frequencies]
        values = raw.copy()
        values[:, self.frequencies] = self.nominal_hz * speed + turn * RATE / (2 * math.pi)
        return values


@dataclass(frozen=True, eq=False)
class Linearisation:
    """x' = A x + B u and raw outputs = `outputs` + C x + D u, for x away from `equilibrium`."""

    states: tuple[str, ...]
    addresses: Indices  # of the states among all of ANDES's variables
    equilibrium: Floats
    outputs: Floats
    a: Floats
    b: Floats
    c: Floats
    d: Floats
    inertia: Mapping[str, float]  # of the connected generators
    state_hessian: Floats | None = None  # states x states x states
    output_hessian: Floats | None = None  # outputs x states x states


@dataclass(frozen=True, eq=False)
class Solution:
    """`model` holds in the scored window, or in a trip scenario until the trip.

    A linear scenario is not integrated, so it has neither `raw` nor `displacement`. Under load
    noise it has `probe` instead: the raw outputs of the full model's first seconds, at load seed 0.
    """

    layout: Layout
    loads: int
    model: Linearisation
    after: Linearisation | None = None
    raw: Floats | None = None  # samples x raw outputs
    displacement: Floats | None = None  # of the states, one sample before the window
    probe: Floats | None = None
    notes: tuple[str, ...] = ()  # how the simulated grid differs from its files
    limiters: tuple[str, ...] = ()  # those that came on or off where the model must hold
    corners: tuple[str, ...] = ()  # other equations that were far from linear there
    limiter_switched: bool = False  # at any time
