"""A synchronous machine from its winding circuits, on a bus whose voltage wanders.

It shares no equation with the estimator, which works with operational reactances.
"""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.integrate import solve_ivp

from gridmodes.pmu import Recording

MVA, KV, HZ, RATE = 250.0, 15.0, 50.0, 50.0
LEAKAGE, MUTUAL_D, FIELD = 0.15, 1.5, (0.16, 0.0007)  # a winding is (leakage, resistance)


@dataclass(frozen=True)
class Machine:
    h: float = 5.0
    ra: float = 0.003
    mutual_q: float = 1.55
    dampers: tuple = ((0.7, 0.008), (0.125, 0.028))

    @property
    def m(self):
        return 2 * self.h * MVA / 100


ROUND = Machine()
SALIENT = Machine(h=3.0, mutual_q=0.5, dampers=((0.13, 0.03),))


@cache
def signals(machine, seconds=40, seed=0):
    """V and I as complex per unit against the clock, and the rotor's speed."""
    rng = np.random.default_rng(seed)
    turns = 2 * np.pi * np.geomspace(0.03, 3, 60)
    phases = rng.uniform(0, 2 * np.pi, (2, len(turns)))
    sizes = np.array([4e-4 / (1 + turns / 4), 0.02 / (1 + turns) ** 1.5])
    leakage, resistance = np.transpose(machine.dampers)
    w0 = 2 * np.pi * HZ
    d_mutual = 1 / (1 / MUTUAL_D + 1 / FIELD[0])
    q_mutual = 1 / (1 / machine.mutual_q + (1 / leakage).sum())
    stator = np.linalg.inv([[-machine.ra, LEAKAGE + q_mutual], [-LEAKAGE - d_mutual, -machine.ra]])

    def solved(t, state):
        angle, _, _, field, *fluxes = state
        size, phase = (sizes * np.sin(turns * t + phases)).sum(axis=1) * min(t / 3, 1)
        voltage = (1 + size) * np.exp(1j * phase)
        v = voltage * np.exp(-1j * (angle - np.pi / 2))
        behind_d, behind_q = d_mutual * field / FIELD[0], q_mutual * (fluxes / leakage).sum()
        i_d, i_q = stator @ [v.real + behind_q, v.imag - behind_d]
        current = (i_d + 1j * i_q) * np.exp(1j * (angle - np.pi / 2))
        return voltage, current, behind_d - d_mutual * i_d, behind_q - q_mutual * i_q

    rest = 0.8 - 0.2j
    angle = np.angle(1 + (machine.ra + 1j * (LEAKAGE + machine.mutual_q)) * rest)
    i = rest * np.exp(-1j * (angle - np.pi / 2))
    air_gap = np.cos(angle) + machine.ra * i.imag + LEAKAGE * i.real
    excitation = air_gap / MUTUAL_D + i.real
    shaft = rest.real + machine.ra * abs(rest) ** 2

    def slopes(t, state):
        _, slip, valve, field, *fluxes = state
        voltage, current, mutual_d, mutual_q = solved(t, state)
        torque = (voltage * current.conjugate()).real + machine.ra * abs(current) ** 2
        return [
            w0 * slip,
            (shaft + valve - torque - slip) / (2 * machine.h),
            (-20 * slip - valve) / 5,
            w0 * FIELD[1] * (excitation - (field - mutual_d) / FIELD[0]),
            *(-w0 * resistance * (fluxes - mutual_q) / leakage),
        ]

    start = [angle, 0, 0, air_gap + FIELD[0] * excitation]
    start += [-machine.mutual_q * i.imag] * len(leakage)
    times = 5 + np.arange(seconds * RATE) / RATE
    states = solve_ivp(slopes, (0, times[-1]), start, t_eval=times, rtol=1e-6, atol=1e-8).y
    voltage, current = np.transpose([solved(*at)[:2] for at in zip(times, states.T, strict=True)])
    return voltage, current, 1 + states[1]


def phasors(machine=ROUND, site="G1", noise=1e-4, seed=0, **options):
    """As a PMU reports them, with angles that wrap: the grid is 0.05 Hz off its frequency."""
    rng = np.random.default_rng(seed)
    columns = []
    bases = KV, 1e3 * MVA / KV / np.sqrt(3)
    for phasor, base in zip(signals(machine, **options), bases, strict=False):
        drift = 2j * np.pi * 0.05 * np.arange(len(phasor)) / RATE
        measured = (
            base * phasor * np.exp(drift + noise * rng.normal(size=(len(phasor), 2)) @ [1, 1j])
        )
        columns += [abs(measured), np.angle(measured, deg=True)]
    names = [f"{site}.{name}" for name in ("V [kV]", "VA [deg]", "I [A]", "IA [deg]")]
    return Recording(np.transpose(columns), RATE, names)
