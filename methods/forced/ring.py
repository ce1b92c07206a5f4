"""A small linear grid with a known source, on which the contract tries a locator.

Machines stand on a ring of lines. Each has a rotor, a field winding and an exciter.
"""

import numpy as np
from scipy.linalg import expm

from ...pmu import Recording
from ...pmu.arrays import Floats

RATE = 30.0
_SETTLING_S = 30.0
_KINDS = ("V [pu]", "VA [rad]", "P [MW]", "Q [Mvar]", "speed [pu]")
_RATED = np.array([1.0, 1.0, 500.0, 500.0, 0.01])
_SENSOR_NOISE, _LOAD_NOISE, _MACHINE_NOISE = 1e-4, 0.02, 0.002  # per unit, from sample to sample


def ring_record(
    forcings: dict[tuple[str, int], tuple[float, float]],
    machines: int = 5,
    duration_s: float = 240.0,
    seed: int = 0,
) -> Recording:
    """V, angle, P, Q and speed of G1, G2, ... under noise.

    `forcings` maps a device ("governor", "exciter" or "load") and a machine's number to a frequency
    in Hz, and to the amplitude in MW or Mvar that the device then gives its own machine.
    """
    rng = np.random.default_rng(seed)
    a, b, c, d = _model(machines, rng)
    times = np.arange(-_SETTLING_S * RATE, duration_s * RATE) / RATE
    sizes = np.repeat([_MACHINE_NOISE * 3, _MACHINE_NOISE, _LOAD_NOISE], machines)
    levels = sizes * rng.standard_normal((len(times), 3 * machines))
    for k in range(1, len(times)):  # loads wander for about half a second
        levels[k] = 0.93 * levels[k - 1] + 0.1 * levels[k]
    for (device, number), (frequency, swing) in forcings.items():
        column = ("governor", "exciter", "load").index(device) * machines + number - 1
        row, s = (2 + (device == "exciter")) * machines + number - 1, 2j * np.pi * frequency
        gain = c[row] @ np.linalg.solve(s * np.eye(len(a)) - a, b[:, column]) + d[row, column]
        levels[:, column] += swing / _RATED[2] / abs(gain) * np.sin(s.imag * times)

    step = expm(np.block([[a, b], [np.zeros((b.shape[1], sum(b.shape)))]]) / RATE)[: len(a)]
    states = np.zeros((len(times), len(a)))
    states[1:] = (levels[1:] + levels[:-1]) / 2 @ step[:, len(a) :].T
    transition = np.ascontiguousarray(step[:, : len(a)])
    for k in range(1, len(times)):
        states[k] += transition @ states[k - 1]
    motion = (states @ c.T + levels @ d.T)[times >= 0].reshape(-1, len(_KINDS), machines)
    motion = motion.transpose(0, 2, 1) * [1, 1, *_RATED[2:4], 1]
    noise = _SENSOR_NOISE * _RATED * rng.standard_normal(motion.shape)
    values = np.array([1, 0, 400, 50, 1]) + motion + noise
    names = [f"G{number + 1}.{kind}" for number in range(machines) for kind in _KINDS]
    return Recording(values.reshape(len(values), -1), RATE, names)


def _model(count: int, rng: np.random.Generator) -> tuple[Floats, Floats, Floats, Floats]:
    """A, B, C and D. Each quantity is written as rows over states, inputs, V and bus angles."""
    delta, speed, emf, field, torque, setpoint, load, v, theta = np.split(np.eye(9 * count), 9)

    def drawn(low: float, high: float) -> Floats:
        return rng.uniform(low, high, (count, 1))

    reactance, internal = drawn(0.2, 0.35), drawn(0.15, 0.3)
    cos, sin = np.cos(internal) / reactance, np.sin(internal) / reactance
    p = cos * (delta - theta) + sin * (emf + v)
    q = cos * (emf + v) - sin * (delta - theta) - 2 * v / reactance
    current = emf / reactance - cos * v + sin * (delta - theta)
    dynamics = np.vstack(
        [
            2 * np.pi * 60 * speed,
            (torque - p - drawn(4, 10) * speed) / drawn(6, 14),
            (field - emf - drawn(0.8, 1.5) * current) / drawn(5, 8),
            (drawn(10, 30) * (setpoint - v) - field) / drawn(0.05, 0.2),
        ]
    )
    lines = (np.roll(np.eye(count), 1, axis=1) - np.eye(count)) * np.sqrt(drawn(0.5, 2.5))
    network = lines.T @ lines
    balance = np.vstack([p - network @ theta - 1.6 * v - load, q - network @ v - 0.3 * load])
    free = 7 * count
    solved = np.vstack([np.eye(free), -np.linalg.solve(balance[:, free:], balance[:, :free])])
    a, b = np.hsplit(dynamics @ solved, [4 * count])
    c, d = np.hsplit(np.vstack([v, theta, p, q, speed]) @ solved, [4 * count])
    return a, b, c, d
