"""The signals that drive a grid: one per set-point or load event, then one per noisy load."""

import numpy as np

from ..pmu.arrays import Floats
from .noise import load_noise
from .scenario import RATE, SWITCHES, Disturbance, Scenario


def input_events(scenario: Scenario) -> list[Disturbance]:
    return [event for event in scenario.events if event.kind not in SWITCHES]


def input_levels(scenario: Scenario, loads: int, load_seed: int) -> Floats:
    """Samples x inputs. Row k holds during the step that ends at sample k."""
    samples = round(scenario.window[1] * RATE) + 1
    columns = [[event.level(step) for step in range(samples)] for event in input_events(scenario)]
    noise = load_noise(samples, loads if scenario.has_load_noise else 0, load_seed)
    return np.column_stack([*columns, noise])


def checked_samples(scenario: Scenario, count: int) -> range:
    """Those of `count` samples that the model must describe: a ringdown's window, or all that
    come before any trip."""
    if scenario.kind == "ringdown":
        return range(scenario.first_sample, count)
    trips = [event for event in scenario.events if event.kind == "trip"]
    return range(min([count, *(round(event.start * RATE) + 1 for event in trips)]))
