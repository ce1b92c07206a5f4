"""The paper's grid equations as a plain ODE, sharing nothing with ANDES but the case's tables.

Each machine has a rotor angle, a speed, E'q, a field voltage and a two-state steam governor.
Loads are constant impedances. Everything is in pu on 100 MVA.
"""

from importlib.metadata import distribution

import numpy as np
import pandas as pd
from scipy.optimize import fsolve

SYNCHRONOUS = 2 * np.pi * 60
DROOP, VALVE_S, LEAD_S, REHEAT_S = 0.05, 0.49, 2.1, 7.0


class OneAxisModel:
    def __init__(self, case, gain, lag, damping):
        path = distribution("andes").locate_file(f"andes/cases/{case}")
        tables = pd.read_excel(path, sheet_name=None, engine="calamine")
        self.gain, self.lag = gain, lag
        self.position = {bus: n for n, bus in enumerate(tables["Bus"].idx)}
        network = self._admittance(tables)
        load = np.zeros(len(network), dtype=complex)
        np.add.at(load, self._at(tables["PQ"].bus), tables["PQ"].p0 + 1j * tables["PQ"].q0)
        voltage = self._power_flow(tables, network, load)
        self.network = network + np.diag(load.conj() / abs(voltage) ** 2)

        machine = tables["GENROU"]
        size = machine.Sn.to_numpy() / 100
        self.buses = self._at(machine.bus)
        self.ra, self.xd, self.xq, self.xd1 = (
            machine[name].to_numpy() / size for name in ("ra", "xd", "xq", "xd1")
        )
        self.inertia, self.damping = machine.M.to_numpy() * size, damping * size
        self.td0, self.governor_gain = machine.Td10.to_numpy(), size / DROOP
        self.on = np.ones(len(size), dtype=bool)

        terminal, current = voltage[self.buses], (self.network @ voltage)[self.buses]
        delta = np.angle(terminal + (self.ra + 1j * self.xq) * current)
        v, i = (phasor * 1j * np.exp(-1j * delta) for phasor in (terminal, current))
        e1q = v.imag + self.ra * i.imag + self.xd1 * i.real
        field = e1q + (self.xd - self.xd1) * i.real
        self.power = (v * i.conj()).real + self.ra * abs(i) ** 2
        self.reference = abs(terminal) + field / gain
        self.state = np.concatenate([delta, 1 + 0 * delta, e1q, field, self.power, self.power])

    def _at(self, buses):
        return np.array([self.position[bus] for bus in buses])

    def _admittance(self, tables):
        network = np.zeros((len(self.position),) * 2, dtype=complex)
        for line in tables["Line"].itertuples():
            i, j = self._at([line.bus1, line.bus2])
            series, charging = 1 / (line.r + 1j * line.x), 0.5j * line.b
            network[i, i] += (series + charging) / line.tap**2
            network[j, j] += series + charging
            network[[i, j], [j, i]] -= series / line.tap
        for shunt in tables.get("Shunt", pd.DataFrame()).itertuples():
            network[self.position[shunt.bus], self.position[shunt.bus]] += shunt.g + 1j * shunt.b
        return network

    def _power_flow(self, tables, network, load):
        sources = pd.concat([tables["PV"], tables["Slack"]])
        held, slack, count = self._at(sources.bus), self._at(tables["Slack"].bus), len(network)

        def mismatch(unknown):
            voltage = unknown[:count] * np.exp(1j * unknown[count:])
            surplus = voltage * (network @ voltage).conj() + load
            active, reactive = surplus.real.copy(), surplus.imag.copy()
            active[held] -= sources.p0
            active[slack] = unknown[count + slack]
            reactive[held] = unknown[held] - sources.v0
            return np.concatenate([active, reactive])

        solved = fsolve(mismatch, np.repeat([1.0, 0.0], count), xtol=1e-12)
        return solved[:count] * np.exp(1j * solved[count:])

    def stator(self, state):
        """Terminal voltages and currents in each rotor's frame, as d + jq."""
        delta, _, e1q, *_ = state.reshape(6, -1)
        turn = 1j * np.exp(-1j * delta)
        impedance = np.linalg.inv(self.network)[np.ix_(self.buses, self.buses)]
        impedance = impedance * np.outer(turn, 1 / turn)
        r, x = impedance.real + np.diag(self.ra), impedance.imag
        equations = np.block([[r, -x - np.diag(self.xq)], [x + np.diag(self.xd1), r]])
        on = np.tile(self.on, 2)
        parts = np.zeros(len(on))
        parts[on] = np.linalg.solve(equations[np.ix_(on, on)], np.r_[0 * e1q, e1q][on])
        current = parts[: len(delta)] + 1j * parts[len(delta) :]
        return impedance @ current, current

    def slope(self, state):
        _, omega, e1q, field, valve, reheat = state.reshape(6, -1)
        v, i = self.stator(state)
        electrical = (v * i.conj()).real + self.ra * abs(i) ** 2
        mechanical = reheat + LEAD_S / REHEAT_S * (valve - reheat)
        return np.concatenate(
            [
                SYNCHRONOUS * (omega - 1),
                (mechanical - electrical - self.damping * (omega - 1)) / self.inertia,
                (field - e1q - (self.xd - self.xd1) * i.real) / self.td0,
                (self.gain * (self.reference - abs(v)) - field) / self.lag,
                (self.power - self.governor_gain * (omega - 1) - valve) / VALVE_S,
                (valve - reheat) / REHEAT_S,
            ]
        )

    def trip(self, machine):
        """Disconnect a machine and settle, with all rotors turning at one unknown speed."""
        self.on[machine] = False
        live = np.tile(self.on, 6)
        angles = (np.arange(len(live)) < len(self.on))[live]

        def mismatch(unknown):
            self.state[live] = unknown[:-1]
            return np.r_[self.slope(self.state)[live] - unknown[-1] * angles, unknown[0]]

        start = self.state[live] - self.state[0] * angles
        mismatch(fsolve(mismatch, np.r_[start, 0.0], xtol=1e-12))

    def state_matrix(self):
        live = np.tile(self.on, 6)
        steps = 1e-6 * np.eye(len(live))[live]
        columns = [self.slope(self.state + step) - self.slope(self.state - step) for step in steps]
        return np.column_stack(columns)[live] / 2e-6
