"""A linearised grid with an input at every governor, exciter, shaft and load."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...pmu.arrays import Complexes, Floats
from ..definitions import load_scenario
from ..scenario import Disturbance, Scenario
from ..simulation import solution_of
from ..solution import Linearisation
from ..spectrum import Spectrum

# A scenario of each grid, and the number of its generators.
GRIDS = {
    "kundur": ("kundur-genrou-ambient", 4),
    "ieee39": ("ieee39-genrou-ambient", 10),
    "wecc": ("wecc-ambient", 29),
}
OUTPUTS = ("V [pu]", "VA [deg]", "P [MW]", "Q [Mvar]", "speed [pu]")  # of each measured generator
_MACHINE_INPUTS = ("power", "voltage", "torque")
_RATED_SPEED = 0.1  # pu: noise 80 dB below it is 0.6 mHz, as in a good PMU's frequency
_SWINGS_HZ = (0.15, 2.0)


@dataclass(frozen=True, eq=False)
class ModalGrid:
    """`model` has the `OUTPUTS` of each of `sites` in turn, with angles against the clock.

    `inputs` names each input by its kind and site. `rated` is each output's rated level.
    """

    name: str
    model: Linearisation
    spectrum: Spectrum
    sites: tuple[str, ...]
    inputs: tuple[tuple[str, str], ...]
    rated: Floats

    @property
    def swing_modes(self) -> Complexes:
        """The poles in the band of rotor swings that are damped by less than 15 %."""
        poles = self.spectrum.eigenvalues
        hertz = poles.imag / (2 * np.pi)
        return poles[
            (hertz > _SWINGS_HZ[0]) & (hertz < _SWINGS_HZ[1]) & (-poles.real < 0.15 * abs(poles))
        ]

    @property
    def dominant_mode(self) -> complex:
        """The swing mode that white noise in the loads makes largest in the measured powers.

        The least damped mode need not show at all: in WECC it is local to a plant without a PMU.
        """
        poles, gains, shapes = self._modal
        swings = np.flatnonzero(np.isin(poles, self.swing_modes))
        loads = [k for k, (kind, _) in enumerate(self.inputs) if kind == "load"]
        driven = (abs(gains[swings][:, loads]) ** 2).sum(axis=1)
        shown = (abs(shapes[OUTPUTS.index("P [MW]") :: len(OUTPUTS), swings]) ** 2).sum(axis=0)
        return complex(poles[swings[(driven * shown / -poles[swings].real).argmax()]])

    @cached_property
    def _modal(self) -> tuple[Complexes, Complexes, Complexes]:
        """Poles, inputs' gains and outputs' shapes, with each conjugate pair as one."""
        poles = self.spectrum.eigenvalues
        kept = poles.imag >= 0
        shapes = self.model.c @ self.spectrum.right[:, kept] * np.where(poles[kept].imag, 2, 1)
        return poles[kept], self.spectrum.left[kept] @ self.model.b, shapes

    def transfer(self, column: int, s: Complexes) -> Complexes:
        """From one input, at each complex frequency in 1/s: frequencies x sites x `OUTPUTS`."""
        poles, gains, shapes = self._modal
        residues, s = (shapes * gains[:, column]).T / 2, np.atleast_1d(s)[:, None]
        through = 1 / (s - poles) @ residues + 1 / (s - poles.conj()) @ residues.conj()
        return np.asarray(through + self.model.d[:, column]).reshape(len(s), len(self.sites), -1)

    def response(self, levels: Floats, rate: float) -> Floats:
        """Samples x outputs from rest. It is exact for inputs that are straight between samples."""
        from scipy.signal import lfilter

        poles, gains, shapes = self._modal
        step = np.where(abs(poles) < 1e-4, -1e-4, poles) / rate  # the common angle has a pole at 0
        whole = np.expm1(step) / step
        latest = (whole - 1) / step
        values = self.model.outputs + levels @ self.model.d.T
        for real in (True, False):
            chosen = (poles.imag == 0) == real
            taps = np.array([latest, whole - latest, np.exp(step)]).T[chosen]
            states = gains[chosen].real @ levels.T
            if real:
                taps = taps.real
            else:
                states = states + 1j * (gains[chosen].imag @ levels.T)
            for state, (now, before, memory) in zip(states, taps, strict=True):
                state[:] = lfilter([now / rate, before / rate], [1, -memory], state)
            values += (shapes[:, chosen].real @ np.ascontiguousarray(states.real)).T
            if not real:
                values -= (shapes[:, chosen].imag @ np.ascontiguousarray(states.imag)).T
        return np.asarray(values)

    def weakened(self, site: str, damping: float) -> "ModalGrid | None":
        """With negative damping at a measured machine, until a mode has only this damping ratio.

        A torque k Δω puts a pole wherever k h(s) = 1, with h the speed's response to torque. None
        is returned if no such k leaves that mode the least damped.
        """
        column, row = self.inputs.index(("torque", site)), self.sites.index(site)
        s = 2 * np.pi * np.linspace(*_SWINGS_HZ, 1000) * (1j - damping)
        h = self.transfer(column, s)[:, row, -1]
        crossings = np.flatnonzero((h.imag[:-1] * h.imag[1:] < 0) & (h.real[:-1] > 0))
        if not len(crossings):
            return None
        k = crossings[h.real[crossings].argmax()]
        fine = self.transfer(column, np.linspace(s[k], s[k + 1], 50))[:, row, -1]
        speed = self.model.c[(row + 1) * len(OUTPUTS) - 1]
        feedback = np.outer(self.model.b[:, column], speed) / fine[abs(fine.imag).argmin()].real
        model = replace(self.model, a=self.model.a + feedback)
        weak = replace(self, model=model, spectrum=Spectrum.of(model))
        poles = weak.spectrum.eigenvalues[weak.spectrum.visible]
        return weak if np.isclose((-poles.real / abs(poles)).min(), damping, rtol=0.05) else None


def probing_scenario(name: str) -> Scenario:
    """The scenario whose linear model has every input. Its events have no size."""
    base, machines = GRIDS[name]
    events = [
        Disturbance(kind, f"G{number}", 0.0, 1.0)
        for kind in _MACHINE_INPUTS
        for number in range(1, machines + 1)
    ]
    return replace(
        load_scenario(base), name=f"{name}-inputs", events=tuple(events), window=(0, 0.1)
    )


def modal_grid(name: str) -> ModalGrid:
    """One of `GRIDS`. The first call runs ANDES."""
    scenario = probing_scenario(name)
    solution = solution_of(scenario)
    layout, model = solution.layout, solution.model
    headers = [
        header
        for site, bus in layout.terminals.items()
        for header in (f"{bus}.V [pu]", f"{bus}.F [Hz]", *(f"{site}.{k}" for k in OUTPUTS[2:]))
    ]
    rows = [layout.headers.index(header) for header in headers]
    c, d, outputs, rated = (x[rows] for x in (model.c, model.d, model.outputs, layout.rated))
    # The raw output of a frequency is the bus angle against the reference rotor.
    reference = layout.headers[layout.reference_speed].partition(".")[0]
    angles, rotor = slice(1, None, len(OUTPUTS)), model.states.index(f"{reference}.delta")
    c[angles, rotor] += 1
    rated[angles] = 1.0
    rated[len(OUTPUTS) - 1 :: len(OUTPUTS)] = _RATED_SPEED
    for each in (c, d, outputs, rated):
        each[angles] *= 180 / np.pi
    model = replace(model, c=c, d=d, outputs=outputs)
    inputs = [(event.kind, event.site) for event in scenario.events]
    inputs += [("load", f"load {number + 1}") for number in range(solution.loads)]
    return ModalGrid(name, model, Spectrum.of(model), tuple(layout.terminals), tuple(inputs), rated)
