"""Grids, scenarios, sensors and ground truth. ANDES loads only when a simulation must run."""

from .definitions import load_scenario, scenario_from_table, scenario_names
from .scenario import Scenario
from .sensors import Measurement, Sensors, measure
from .simulation import is_cached, simulate
from .truth import Simulation, Truth

__all__ = [
    "Measurement",
    "Scenario",
    "Sensors",
    "Simulation",
    "Truth",
    "is_cached",
    "load_scenario",
    "measure",
    "scenario_from_table",
    "scenario_names",
    "simulate",
]
