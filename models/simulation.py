"""From a scenario to its record and its truth. Only ANDES's part is slow, and only it is cached."""

import ast
import hashlib
import warnings
from dataclasses import replace
from functools import cache
from importlib.metadata import version
from pathlib import Path

import numpy as np

from ..pmu import InputError, Recording
from .ambient import ambient_truth
from .cache import cached, entry_path
from .checks import limiter_notes, require_ambient, require_effects, require_ringdown
from .inputs import input_levels
from .recorded import from_recording
from .ringdown import ringdown_truth
from .scenario import RATE, Grid, KnownModes, Scenario
from .solution import Solution
from .spectrum import linear_response
from .truth import Simulation

_SOLVER_SOURCES = ("solver/*.py", "inputs.py", "noise.py", "scenario.py", "solution.py")


def simulate(scenario: Scenario, load_seed: int = 0) -> Simulation:
    """Simulate a scenario. The first call runs ANDES; later ones read a cache on disk.

    Args:
        scenario: As `load_scenario` gives it.
        load_seed: Draws the load noise, where there is any.

    Returns:
        The noise-free record of every channel, and its truth.

    Raises:
        InputError: The seed is negative, the grid cannot be solved, or the model's modes do not
            describe its response well enough to serve as truth.

    Example:
        >>> from gridmodes.models import load_scenario, simulate
        >>> simulate(load_scenario("kundur-small")).recording.rate
        100.0
    """
    if isinstance(scenario.source, KnownModes):
        return from_recording(scenario, scenario.source)
    if load_seed < 0:
        raise InputError(f"the load seed must be zero or more, not {load_seed}")
    load_seed *= scenario.has_load_noise
    solution = _solution(scenario, scenario.source, load_seed)
    layout, model = solution.layout, solution.model
    require_effects(scenario, solution)
    notes = (*solution.notes, *limiter_notes(solution))

    raw, displacement = solution.raw, solution.displacement
    if raw is None or displacement is None:
        states, raw = linear_response(model, input_levels(scenario, solution.loads, load_seed))
        displacement = states[scenario.first_sample - 1]
    values = layout.channels(raw, np.vstack([raw[:1], raw[:-1]]))
    # The bus frequencies are the steps of the absolute angles, so their sum restores those exactly.
    offset_hz = values[:, layout.frequencies].mean(axis=1) - layout.nominal_hz
    common = raw[0, layout.frequencies].mean() + 2 * np.pi * np.cumsum(offset_hz) / RATE
    recording = Recording(values, RATE, layout.headers, notes=notes, common_angle=common)

    if scenario.kind == "ringdown":
        window = recording.between(scenario.window[0])
        truth = ringdown_truth(model, layout, displacement, window.values)
        require_ringdown(scenario, solution, truth, window.values)
    else:
        require_ambient(scenario, solution, load_seed)
        truth = ambient_truth(replace(model, b=model.b[:, -solution.loads :]), layout)
    if solution.after is not None:
        after = ambient_truth(solution.after, layout)
        truth = replace(truth, trip_time=scenario.events[0].start, after=after)
    return Simulation(
        name=scenario.name,
        kind=scenario.kind,
        recording=recording,
        window=scenario.window,
        truth=truth,
        rated=layout.rated,
        channel_sets=layout.sets,
        switchings=tuple(
            sorted({t for event in scenario.events for t in (event.start, event.end)})
        ),
        load_seed=load_seed,
        notes=notes,
        terminals=layout.terminals,
        forcings=scenario.forcings,
    )


def solution_of(scenario: Scenario) -> Solution:
    """What ANDES computes for a scenario of a grid, under the first load seed."""
    assert isinstance(scenario.source, Grid)
    return _solution(scenario, scenario.source, 0)


def is_cached(scenario: Scenario, load_seed: int = 0) -> bool:
    """Whether `simulate` can expect to do without ANDES."""
    return not isinstance(scenario.source, Grid) or entry_path(_key(scenario, load_seed)).is_file()


def _solution(scenario: Scenario, grid: Grid, load_seed: int) -> Solution:
    def compute() -> Solution:
        from .solver.solve import solve

        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", category=DeprecationWarning, module="andes")
            warnings.filterwarnings("ignore", category=np.exceptions.ComplexWarning, module="andes")
            return solve(scenario, grid, load_seed)

    return cached(_key(scenario, load_seed), compute)


def _key(scenario: Scenario, load_seed: int) -> str:
    seed = load_seed if scenario.has_load_noise and not scenario.linear else 0
    return f"{scenario.fingerprint}-{seed}-{_solver_fingerprint()}"


@cache
def _solver_fingerprint() -> str:
    """Changes with the libraries and with our own code, but not with its comments or layout."""
    folder = Path(__file__).parent
    files = [file for pattern in _SOLVER_SOURCES for file in sorted(folder.glob(pattern))]
    parts = [_code(file) for file in files]
    parts += [version(library) for library in ("andes", "numpy", "scipy")]
    return hashlib.sha256("\n".join(parts).encode()).hexdigest()[:12]


def _code(file: Path) -> str:
    tree = ast.parse(file.read_bytes())
    for node in ast.walk(tree):
        if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
            node.value.value = None  # a docstring
    return ast.dump(tree)
