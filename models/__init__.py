"""Grids, scenarios, sensors and ground truth. ANDES loads only when a simulation must run."""

from .scenario import Scenario
from .sensors import Measurement, Sensors, measure
from .truth import Simulation, Truth

__all__ = ["Measurement", "Scenario", "Sensors", "Simulation", "Truth", "measure"]
