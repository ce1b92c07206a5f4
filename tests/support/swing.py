"""A small linear grid of classical machines, independent of the models package.

Each machine stands behind a reactance on its own load bus, and the buses form a chain.
"""

from dataclasses import dataclass

import numpy as np
from scipy import linalg, signal

from gridmodes.pmu import Recording

# Turbine power over speed deviation, per unit of droop gain: (numerator, denominator) in s.
GOVERNORS = {
    "none": ([1e-9], [1, 1]),
    "steam": ([2.1, 1], np.polymul([0.5, 1], [7, 1])),
    "fast": ([1, 1], np.polymul([0.05, 1], [2.1, 1])),
    "reheat": ([2.4, 1], np.polymul(np.polymul([0.2, 1], [0.3, 1]), [8, 1])),
    "hydro": (np.polymul([5, 1], [-1, 1]), np.polymul(np.polymul([38, 1], [0.5, 1]), [0.2, 1])),
}


@dataclass(frozen=True)
class Grid:
    """Inertia M and rating are on a base of 100 MVA; damping is D/M, in 1/s."""

    inertia: tuple = (90.0, 50.0, 120.0, 35.0)
    rating: tuple = (9.0, 6.0, 10.0, 5.0)
    governor: str = "steam"
    damping: float = 0.3
    nominal_hz: float = 60.0

    @property
    def truth(self):
        return {f"G{i + 1}": m for i, m in enumerate(self.inertia)}

    def _network(self, online):
        """The matrices that give electrical power from rotor angles and from loads."""
        stator = np.diag(np.array(self.rating) / 0.6 * online)
        links = np.diff(np.eye(len(online)), axis=0)
        share = stator @ np.linalg.inv(stator + 9.0 * links.T @ links)
        return stator - share @ stator, share

    def system(self, online=None):
        """A, B and C. States: angles, speeds, loads, a step of load, governors.

        Inputs: load noise, then added mechanical power. Outputs: power, then speed.
        """
        n = len(self.inertia)
        online = np.ones(n) if online is None else online
        stiffness, share = self._network(online)
        lag, gain, turbine, _ = signal.tf2ss(*GOVERNORS[self.governor])
        one, size = np.eye(n), 4 * n + n * len(lag)
        angle, speed, load, step = (slice(k * n, (k + 1) * n) for k in range(4))
        governor = slice(4 * n, size)
        a, b, c = np.zeros((size, size)), np.zeros((size, 2 * n)), np.zeros((2 * n, size))
        c[:n, angle], c[:n, load], c[:n, step], c[n:, speed] = stiffness, share, share, one
        per_inertia = np.diag(online / self.inertia)
        a[angle, speed] = 2 * np.pi * self.nominal_hz * one
        a[speed] = -per_inertia @ c[:n]
        a[speed, speed] -= self.damping * np.diag(online)
        a[speed, governor] = -per_inertia @ np.kron(20 * np.diag(self.rating), turbine)
        a[governor, speed], a[governor, governor] = np.kron(one, gain), np.kron(one, lag)
        a[load, load], b[load, :n], b[speed, n:] = -2 * one, 2 * one, per_inertia
        return a, b, c

    @property
    def modes(self):
        """The electromechanical eigenvalues, slowest first."""
        poles = np.linalg.eigvals(self.system()[0])
        return np.array(sorted(poles[poles.imag > 2], key=np.imag))

    def record(self, seconds, *, rate=50.0, ambient=0.05, pulse=None, trip=None, seed=0):
        """Power in MW and speed in pu, without noise.

        `ambient` is each load's standard deviation in pu. `pulse` is the start and end of a push
        on the first rotor, and `trip` the position of a machine and the time at which it leaves.
        """
        n, times = len(self.inertia), np.arange(round(seconds * rate) + 1) / rate
        inputs = np.zeros((len(times), 2 * n))
        inputs[:, :n] = np.random.default_rng(seed).normal(size=(len(times), n))
        inputs *= ambient * np.sqrt(rate)
        if pulse:
            inputs[(times >= pulse[0]) & (times < pulse[1]), n] = 1.0
        online, dispatch = np.ones(n), 0.7 * np.array(self.rating)
        a, b, c = self._sampled(online, rate)
        state, values = np.zeros(len(a)), np.zeros((len(times), 2 * n))
        for k, time in enumerate(times):
            if trip and time >= trip[1] and online[trip[0]]:
                online[trip[0]], state[3 * n + trip[0]] = 0, dispatch[trip[0]]
                a, b, c = self._sampled(online, rate)
            values[k] = c @ state + np.r_[dispatch * online, np.ones(n)]
            state = a @ state + b @ inputs[k]
        values[:, :n] *= 100
        names = [f"{site}.{kind}" for kind in ("P [MW]", "speed [pu]") for site in self.truth]
        return Recording(values, rate, names)

    def _sampled(self, online, rate):
        a, b, c = self.system(online)
        both = linalg.expm(
            np.vstack([np.hstack([a, b]), np.zeros((b.shape[1], sum(b.shape)))]) / rate
        )
        return both[: len(a), : len(a)], both[: len(a), len(a) :], c


def noisy(recording, snr_db=20.0, seed=0, until=None):
    """Add white noise, relative to each channel's fluctuation up to `until` seconds."""
    level = recording.between(None, until).values.std(axis=0) * 10 ** (-snr_db / 20)
    noise = np.random.default_rng([seed, 1]).normal(size=recording.values.shape)
    return recording.replace(values=recording.values + level * noise)
