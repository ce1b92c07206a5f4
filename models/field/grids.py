"""The built-in grids as linear plants."""

from dataclasses import replace

import numpy as np

from ..definitions import load_scenario
from ..simulation import solution_of
from ..solution import Layout, Linearisation
from .plant import Plant, Trip

_HEAVY_DECAY = 0.45  # 1/s, added to every rotor mode


def grid_plant(grid: str, *, heavy: bool = False) -> Plant:
    """A built-in grid's linear model, in every measurable channel."""
    solution = solution_of(load_scenario(f"{grid}-ambient-linear"))
    plant = _plant(solution.model, solution.layout)
    if not heavy:
        return plant
    rotors = plant.b[:, plant.loads :]
    return replace(plant, a=plant.a - 2 * _HEAVY_DECAY * np.diag(rotors.any(axis=1)))


def grid_trip(grid: str) -> tuple[Plant, Trip]:
    """A built-in grid's linear model, and that which holds after its scenario's trip."""
    solution = solution_of(load_scenario(f"{grid}-trip"))
    before, after = solution.model, solution.after
    assert after is not None
    carried = np.equal.outer(after.states, before.states).astype(float)
    jump = carried @ before.equilibrium - after.equilibrium
    return _plant(before, solution.layout), Trip(_plant(after, solution.layout), carried, jump)


def _plant(model: Linearisation, layout: Layout) -> Plant:
    machines = [name.removesuffix(".speed [pu]") for name in layout.headers if ".speed" in name]
    torques = np.equal.outer(model.states, [f"{site}.omega" for site in machines])
    torques = torques / [model.inertia.get(site, 1.0) for site in machines]
    c = np.hstack([model.c, model.d, np.zeros((len(model.c), len(machines)))])
    c_rate = np.zeros_like(c)
    c_rate[layout.frequencies] = c[layout.frequencies] / (2 * np.pi)
    c[layout.frequencies] = layout.nominal_hz * c[layout.reference_speed]
    plant = Plant(
        model.a,
        np.hstack([model.b, torques]),
        c,
        c_rate,
        layout.channels(model.outputs[None], model.outputs[None])[0],
        layout.headers,
        model.b.shape[1],
        np.flatnonzero([name.endswith(".delta") for name in model.states]),
    )
    names = [header.split(" [")[0] for header in layout.headers]
    return plant.take([names.index(name) for name in layout.sets["all"]])
