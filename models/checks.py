"""Refuse to score against a truth that does not describe its simulation."""

from dataclasses import replace

import numpy as np

from ..pmu import InputError
from ..pmu.arrays import Floats
from ..pmu.wording import listed
from .inputs import checked_samples, input_events, input_levels
from .scenario import RATE, Scenario
from .solution import Solution
from .spectrum import linear_response
from .truth import Truth

# Shares of a channel's fluctuation, RMS over the default channels: as the model predicts a
# ringdown, and once the remainder is fitted. The fit alone could hide a wrong model.
MAX_MODEL_MISFIT = 0.2
MAX_MISFIT = 0.03
# Under load noise a smooth grid stays within 2 % of its linear model. The same limit holds where
# a limiter acts in a ringdown: what is missed then is no higher-order term, but another model.
MAX_LINEAR_MISFIT = 0.05
# Shares of a channel's rated level. Less than the first is the solver's residue, and less than
# the second of the liveliest channel's is a quantity that a controller holds fixed.
_RESIDUE, _HELD = 1e-9, 1e-4
_PROBING = 0.3 + 3j  # 1/s: near the swings, and no pole of a grid
_IGNORED = "its controller is off, sits on a limit or ignores that set-point"


def require_effects(scenario: Scenario, solution: Solution) -> None:
    """Each set-point or load event must reach the network, or else move a limiter."""
    events, model, layout = input_events(scenario), solution.model, solution.layout
    if not events or solution.limiter_switched:
        return
    resolvent = _PROBING * np.eye(len(model.a)) - model.a
    gains = model.c @ np.linalg.solve(resolvent, model.b) + model.d
    measured = [header.endswith("]") for header in layout.headers]
    reach = (abs(gains) / layout.rated[:, None])[measured].max(axis=0)
    tripped = {event.site for event in scenario.events if event.kind == "trip"}
    for event, size in zip(events, reach, strict=False):
        if size < _RESIDUE and event.site not in tripped:
            cause = "it has no active PQ load" if event.kind == "load" else _IGNORED
            raise InputError(
                f"scenario {scenario.name}: the {event.kind} event at {event.site} changes "
                f"nothing, as {cause}; choose another site or kind"
            )


def require_ringdown(scenario: Scenario, solution: Solution, truth: Truth, window: Floats) -> None:
    """`window` is the noise-free free response, samples x channels."""
    times = np.arange(len(window)) / RATE
    unfitted = MAX_LINEAR_MISFIT if solution.limiters else MAX_MODEL_MISFIT
    for amplitudes, limit in ((truth.shapes, unfitted), (truth.amplitudes, MAX_MISFIT)):
        response = replace(truth, amplitudes=amplitudes).response(times)
        _require_match(scenario, solution, window, response, limit)


def require_ambient(scenario: Scenario, solution: Solution, load_seed: int) -> None:
    """The linear model must follow the full one under the same load noise, up to any trip."""
    full = solution.probe if scenario.linear else solution.raw
    assert full is not None
    count = len(checked_samples(scenario, len(full)))
    if count > 2:
        levels = input_levels(scenario, solution.loads, 0 if scenario.linear else load_seed)
        linear = linear_response(solution.model, levels[:count])[1]
        _require_match(scenario, solution, full[:count], linear, MAX_LINEAR_MISFIT)


def limiter_notes(solution: Solution) -> list[str]:
    """For a simulation that has passed its check although limiters acted."""
    if not solution.limiters:
        return []
    return [f"{listed(solution.limiters, 3)}: the true modes are those of the grid at rest"]


def misfit(solution: Solution, record: Floats, predicted: Floats) -> float | None:
    """The RMS share of each default channel's fluctuation that is missed; None if none moves."""
    layout = solution.layout
    names = [header.split(" [")[0] for header in layout.headers]
    columns = np.flatnonzero(np.isin(names, layout.sets["default"]))
    motion = record[:, columns].std(axis=0) / layout.rated[columns]
    columns = columns[motion > max(_RESIDUE, _HELD * motion.max())]
    if not len(columns):
        return None
    missed = (record[:, columns] - predicted[:, columns]) / record[:, columns].std(axis=0)
    return float(np.sqrt(np.mean(missed**2)))


def _require_match(
    scenario: Scenario, solution: Solution, record: Floats, predicted: Floats, limit: float
) -> None:
    missed = misfit(solution, record, predicted)
    if missed is None:
        remedy = "use a stronger disturbance, and events that do not cancel"
        if scenario.has_load_noise:
            remedy = "load noise needs a PQ load with active power, so add one or use a ringdown"
        raise InputError(f"scenario {scenario.name}: nothing moves; {remedy}")
    if not missed <= limit:
        raise InputError(
            f"scenario {scenario.name}: the model's modes miss its response by {missed:.0%}, "
            f"so they cannot serve as truth{_cause(scenario, solution)}"
        )


def _cause(scenario: Scenario, solution: Solution) -> str:
    ringdown = scenario.kind == "ringdown"
    if kinks := solution.limiters or solution.corners:
        milder = ", or use a milder disturbance if it starts clear of it" if ringdown else ""
        return (
            f": {listed(kinks, 3)}; move that limit or corner away from the operating "
            f"point with set{milder}"
        )
    growth = np.linalg.eigvals(solution.model.a).real.max()
    if growth * scenario.window[1] > 1:
        return f": a mode grows at {growth:.3g} 1/s; stabilise the grid, or use a shorter window"
    if ringdown:
        return "; no limiter acts, so use a milder disturbance, or a later window"
    if scenario.forcings:
        return "; no limiter acts, so use a smaller forcing"
    return "; no limiter acts, so the grid is too near a stability limit: use a ringdown"
