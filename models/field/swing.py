"""Random systems of three to five machines that obey the swing equation."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import eigh

from ...pmu.arrays import Floats
from .plant import Plant, Trip

MACHINES = (3, 5)
FREQUENCY_HZ = (0.2, 2.2)
USUAL_DAMPING, HEAVY_DAMPING = (0.05, 0.12), (0.14, 0.22)
CLOSE = (0.03, 0.12)  # how far apart two close modes are, as a share of their frequency
APART = 0.2  # and the least for modes that are not meant to be close

_NOMINAL_HZ = 60.0
_BASE_SPEED = 2 * np.pi * _NOMINAL_HZ
_BASE_MVA = 100.0
_DROOP_GAIN = 2.0  # per second: a governor's gain over its machine's inertia


@dataclass(frozen=True, eq=False)
class SwingSystem:
    """Each machine stands behind a reactance on a load bus of its own. All is in per unit."""

    inertia: Floats
    stator: Floats  # each machine's susceptance to its bus
    lines: Floats  # lines x buses: the flow on each line for the buses' angles
    laplacian: Floats
    damping: Floats  # machines x machines
    governor_lag_s: Floats

    def bus_angles(self) -> Floats:
        """The matrix that gives the bus angles from injected power."""
        return np.asarray(np.linalg.inv(self.laplacian + np.diag(self.stator)))

    def stiffness(self) -> Floats:
        """The matrix that gives each machine's power from the rotor angles."""
        stator = np.diag(self.stator)
        return np.asarray(stator - stator @ self.bus_angles() @ stator)

    def plant(self) -> Plant:
        """States: the angles against the first rotor's, the speeds, and the turbines' power."""
        n, one = len(self.inertia), np.eye(len(self.inertia))
        rotors, speeds, turbines, loads, torques = np.split(
            np.eye(5 * n - 1), np.arange(1, 5) * n - 1
        )
        angles = one[:, 1:] @ rotors
        buses = self.bus_angles() @ (self.stator[:, None] * angles - loads)
        power = self.stator[:, None] * (angles - buses)
        gain = _DROOP_GAIN * self.inertia[:, None] * (self.stator[:, None] > 0)
        rates = np.vstack(
            [
                _BASE_SPEED * (speeds[1:] - speeds[0]),
                (turbines + torques - power - self.damping @ speeds) / self.inertia[:, None],
                -(gain * speeds + turbines) / self.governor_lag_s[:, None],
            ]
        )
        kinds = {
            "G{}.speed [pu]": (speeds, 1.0),
            "G{}.P [MW]": (_BASE_MVA * power, 500.0),
            "B{}.VA [deg]": (np.rad2deg(buses - buses.mean(axis=0)), 0.0),
            "L{}.P [MW]": (_BASE_MVA * self.lines @ buses, 200.0),
            "B{}.F [Hz]": (_NOMINAL_HZ * np.tile(speeds[0], (n, 1)), _NOMINAL_HZ),
        }
        c = np.vstack([rows for rows, _ in kinds.values()])
        c_rate = np.zeros_like(c)
        c_rate[-n:] = buses / (2 * np.pi)
        offsets = np.concatenate([np.full(len(rows), level) for rows, level in kinds.values()])
        headers = [
            name.format(k + 1) for name, (rows, _) in kinds.items() for k in range(len(rows))
        ]
        a, b = np.hsplit(rates, [3 * n - 1])
        return Plant(a, b, c, c_rate, offsets, tuple(headers), n, np.arange(n - 1))

    def trip(self) -> Trip:
        """The loss of the last machine, which was making one unit of power."""
        n = len(self.inertia)
        online = np.arange(n) < n - 1
        damping = self.damping * np.outer(online, online)
        whole = replace(self, stator=self.stator * online, damping=damping).plant()
        kept = np.delete(np.arange(3 * n - 1), [n - 2, 2 * n - 2, 3 * n - 2])
        columns = [*kept, *range(3 * n - 1, 5 * n - 1)]
        a, b, c = whole.a[np.ix_(kept, kept)], whole.b[kept], whole.c[:, columns]
        # The power that it made is now a load on its bus.
        settled = -np.linalg.solve(a, b[:, n - 1])
        offsets = whole.offsets + c @ np.r_[settled, np.eye(2 * n)[n - 1]]
        offsets[whole.headers.index(f"G{n}.P [MW]")] -= _BASE_MVA
        after = Plant(
            a, b, c, whole.c_rate[:, columns], offsets, whole.headers, n, whole.angles[:-1]
        )
        return Trip(after, np.eye(3 * n - 1)[kept], -settled)


def random_system(rng: np.random.Generator, *, heavy: bool, close: bool, trip: bool) -> SwingSystem:
    """A system whose rotor modes are in band and damped at least 5 %; after the trip, if any."""
    while True:
        system = _drawn(rng, HEAVY_DAMPING if heavy else USUAL_DAMPING, spare=int(trip))
        plants = [system.plant(), *([system.trip().after] if trip else [])]
        poles = [np.sort_complex(1j * plant.oscillations()[0].conj()) for plant in plants]
        if min((-p.imag / np.abs(p)).min() for p in poles) < USUAL_DAMPING[0]:
            continue
        hertz = poles[-1].real[len(poles[-1]) + 1 + trip - len(system.inertia) :] / (2 * np.pi)
        gap = (np.diff(hertz) / hertz[1:]).min()
        spaced = CLOSE[0] < gap < CLOSE[1] if close else gap > APART
        if spaced and FREQUENCY_HZ[0] < hertz[0] and hertz[-1] < FREQUENCY_HZ[1]:
            return system


def _drawn(rng: np.random.Generator, ratios: tuple[float, float], spare: int) -> SwingSystem:
    n = int(rng.integers(*MACHINES, endpoint=True)) + spare
    inertia = np.exp(rng.uniform(np.log(30), np.log(200), n))
    ends = [(bus, int(rng.integers(bus))) for bus in range(1, n)]
    ends += [(n - 1, 0)] * int(rng.random() < 0.4)
    incidence = np.array([np.eye(n)[here] - np.eye(n)[there] for here, there in ends])
    lines = np.exp(rng.uniform(np.log(1), np.log(30), len(ends)))[:, None] * incidence
    stator = inertia * rng.uniform(0.2, 0.6, n)
    lags = rng.uniform(3, 10, n)
    system = SwingSystem(inertia, stator, lines, incidence.T @ lines, np.zeros((n, n)), lags)
    # Each mode gets a ratio of its own. Each machine's own damping then makes the shapes complex.
    squares, shapes = eigh(_BASE_SPEED * system.stiffness(), np.diag(inertia))
    decays = rng.uniform(*ratios, n) * np.sqrt(np.abs(squares))
    decays[0] = rng.uniform(0.4, 0.8)  # of the common motion, in 1/s
    momenta = inertia[:, None] * shapes
    own = np.diag(inertia * rng.uniform(0, 0.1, n))
    return replace(system, damping=2 * (momenta * decays) @ momenta.T + own)
