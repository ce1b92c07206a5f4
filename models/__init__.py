"""Grids, scenarios, sensors and ground truth. ANDES loads only when a simulation must run."""

from .._moved import keep_old_names
from .definitions import load_scenario, scenario_names
from .scenario import Scenario
from .sensors import Measurement, Sensors, measure
from .simulation import simulate
from .truth import Simulation, Truth

__all__ = [
    "Measurement",
    "Scenario",
    "Sensors",
    "Simulation",
    "Truth",
    "load_scenario",
    "measure",
    "scenario_names",
    "simulate",
]

keep_old_names(__name__)
