"""One scenario through ANDES: build, integrate, linearise."""

import traceback
from dataclasses import replace

import numpy as np
from andes.core import Model

from ...pmu import InputError
from ..inputs import checked_samples, input_events, input_levels
from ..scenario import RATE, Grid, Scenario
from ..solution import Solution
from .controls import Inputs, Switches
from .integrate import integrate
from .kinks import Watch, bent_equations
from .linearise import Equations, linearise, settle
from .meter import Meter
from .system import build, logged_errors

# Newton's last correction; what it leaves is a small share of it. A ringdown fades far.
_RINGDOWN_TOLERANCE = 1e-6
_AMBIENT_TOLERANCE = 3e-5
_PROBE_S = 6.0  # a dozen correlation times of the load noise, and a few swings of the slowest mode


def solve(scenario: Scenario, grid: Grid, load_seed: int) -> Solution:
    """Any failure is an error that names the scenario, with the first that ANDES logged."""
    with logged_errors() as errors:
        try:
            return _solve(scenario, grid, load_seed)
        except InputError as error:
            # Its tables only repeat, at length, what the error names.
            lines = [record.getMessage() for record in errors[:1]]
            logged = "".join(f"\nANDES says: {line}" for line in lines if "\n" not in line)
            raise InputError(f"scenario {scenario.name}: {error}{logged}") from None
        except (ArithmeticError, LookupError, TypeError, ValueError) as error:
            if not (model := _failing_model(error)):
                raise
            raise InputError(
                f"scenario {scenario.name}: ANDES's {model} fails ({error!r}); "
                "check that model's data, or list it under remove"
            ) from error


def _failing_model(error: Exception) -> str | None:
    """The ANDES model in whose code this was raised, if any."""
    owners = [frame.f_locals.get("self") for frame, _ in traceback.walk_tb(error.__traceback__)]
    return next((owner.class_name for owner in owners if isinstance(owner, Model)), None)


def _solve(scenario: Scenario, grid: Grid, load_seed: int) -> Solution:
    system = build(scenario, grid)
    meter, loads = Meter(system, scenario), system.PQ.n
    inputs, switches = Inputs(system, scenario), Switches(system, scenario)
    ringdown = scenario.kind == "ringdown"
    lasting = not (scenario.linear or scenario.kind == "ambient") and any(
        event.duration is None for event in scenario.events
    )
    notes = tuple(system.notes)

    before = after = None
    equations, equilibrium = Equations(system, inputs, np.zeros(inputs.count)), system.dae.xy
    if not (ringdown and lasting):
        before = linearise(equations, meter, equilibrium, ringdown and not scenario.linear)
        if scenario.linear and ringdown:
            return Solution(meter.layout, loads, before, notes=notes)

    system.TDS.config.tol = _RINGDOWN_TOLERANCE if ringdown else _AMBIENT_TOLERANCE
    levels = input_levels(scenario, loads, 0 if scenario.linear else load_seed)
    levels = levels[: round(_PROBE_S * RATE) + 1] if scenario.linear else levels
    watch = Watch(system, checked_samples(scenario, len(levels)))
    raw, snapshot = integrate(meter, inputs, switches, watch, levels, scenario.first_sample - 1)
    if lasting:
        final = levels[-1] * (np.arange(inputs.count) < len(input_events(scenario)))
        equations = Equations(system, inputs, final)
        equilibrium = settle(equations, snapshot)
        after = linearise(equations, meter, equilibrium, ringdown)
    # After a lasting event the angles turn away from the equilibrium, and the network is another.
    corners = [] if lasting else bent_equations(equations, equilibrium, watch.points)

    model = before or after
    assert model is not None
    solution = Solution(
        meter.layout,
        loads,
        model,
        notes=notes,
        limiters=tuple(watch.switching()),
        corners=tuple(corners),
        limiter_switched=watch.any_switched,
    )
    if scenario.linear:
        return replace(solution, probe=raw)
    displacement = snapshot[model.addresses] - model.equilibrium
    return replace(solution, after=None if ringdown else after, raw=raw, displacement=displacement)
