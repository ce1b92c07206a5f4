"""One scenario through ANDES: build, integrate, linearise."""

import numpy as np

from ...pmu import InputError
from ..inputs import input_events, input_levels
from ..scenario import Grid, Scenario
from ..solution import Solution
from .controls import Inputs, Switches
from .integrate import integrate
from .linearise import Equations, linearise, settle
from .meter import Meter
from .system import build, logged_errors

# Newton's last correction; what it leaves is a small share of it. A ringdown fades far.
_RINGDOWN_TOLERANCE = 1e-6
_AMBIENT_TOLERANCE = 3e-5


def solve(scenario: Scenario, grid: Grid, load_seed: int) -> Solution:
    """Any failure is an error that names the scenario, with the first that ANDES logged."""
    with logged_errors() as errors:
        try:
            return _solve(scenario, grid, load_seed)
        except InputError as error:
            logged = "".join(f"\nANDES says: {record.getMessage()}" for record in errors[:1])
            raise InputError(f"scenario {scenario.name}: {error}{logged}") from None


def _solve(scenario: Scenario, grid: Grid, load_seed: int) -> Solution:
    system = build(scenario, grid)
    meter, loads = Meter(system, scenario), system.PQ.n
    inputs, switches = Inputs(system, scenario), Switches(system, scenario)
    ringdown = scenario.kind == "ringdown"
    lasting = not scenario.linear and any(event.duration is None for event in scenario.events)

    before = after = None
    if not (ringdown and lasting):
        at_rest = Equations(system, inputs, np.zeros(inputs.count))
        before = linearise(at_rest, meter, system.dae.xy, ringdown and not scenario.linear)
        if scenario.linear:
            return Solution(meter.layout, loads, before)

    system.TDS.config.tol = _RINGDOWN_TOLERANCE if ringdown else _AMBIENT_TOLERANCE
    levels = input_levels(scenario, loads, load_seed)
    raw, snapshot = integrate(meter, inputs, switches, levels, scenario.first_sample - 1)
    if lasting:
        final = levels[-1] * (np.arange(inputs.count) < len(input_events(scenario)))
        settled = Equations(system, inputs, final)
        after = linearise(settled, meter, settle(settled, snapshot), ringdown)

    model = before or after
    assert model is not None
    displacement = snapshot[model.addresses] - model.equilibrium
    return Solution(meter.layout, loads, model, None if ringdown else after, raw, displacement)
