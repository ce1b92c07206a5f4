"""A linear grid that loads and torques drive, and its exact response."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import expm

from ...pmu.arrays import Complexes, Floats, Indices

RATE = 120.0  # samples/s, before the sensors


@dataclass(frozen=True, eq=False)
class Plant:
    """x' = A x + B u, and channels = offsets + C [x, u] + d/dt (C_rate [x, u]).

    The inputs are `loads` changes of load, and then a torque on each rotor. A bus frequency is
    the rate of change of an angle, which is what `c_rate` is for. `angles` are the positions of
    the rotor angles among the states.
    """

    a: Floats
    b: Floats
    c: Floats
    c_rate: Floats
    offsets: Floats
    headers: tuple[str, ...]
    loads: int
    angles: Indices

    def take(self, channels: list[int]) -> "Plant":
        """The same grid, seen in the channels at these positions."""
        return replace(
            self,
            c=self.c[channels],
            c_rate=self.c_rate[channels],
            offsets=self.offsets[channels],
            headers=tuple(self.headers[channel] for channel in channels),
        )

    def stiffened(self, factor: float) -> "Plant":
        """With rotor modes about `factor` times as fast, as at another operating point."""
        a = self.a.copy()
        a[self.angles] *= factor**2
        return replace(self, a=a)

    def oscillations(self) -> tuple[Complexes, Complexes, Complexes]:
        """The oscillatory poles, their shapes (channels x poles), and their left eigenvectors."""
        poles, right = np.linalg.eig(self.a)
        upper = poles.imag > 1e-3 * np.abs(poles)
        seen, changing = (matrix[:, : len(poles)] @ right for matrix in (self.c, self.c_rate))
        return poles[upper], (seen + changing * poles)[:, upper], np.linalg.pinv(right)[upper]

    def states(self, inputs: Floats, start: Floats) -> Floats:
        """Samples x states, from the state `start` on. Each input holds until the next sample."""
        size = len(self.a)
        both = np.zeros((size + self.b.shape[1],) * 2)
        both[:size] = np.hstack([self.a, self.b])
        step, push = np.hsplit(expm(both / RATE)[:size], [size])
        states = np.vstack([start, inputs[:-1] @ push.T])
        for sample in range(1, len(states)):
            states[sample] += step @ states[sample - 1]
        return states

    def fluctuation(self, states: Floats, inputs: Floats) -> Floats:
        """Samples x channels, without the offsets."""
        both = np.hstack([states, inputs])
        return np.asarray(both @ self.c.T + np.gradient(both @ self.c_rate.T, 1 / RATE, axis=0))


@dataclass(frozen=True, eq=False)
class Trip:
    """The grid once a generator is lost. Its state is `carried` @ the state before, plus `jump`."""

    after: Plant
    carried: Floats
    jump: Floats
