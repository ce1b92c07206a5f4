"""Build an ANDES system from a grid's definition, and bring it to its initial equilibrium."""

import contextlib
import logging
import logging.handlers
from collections.abc import Iterator
from typing import Any

import andes
import numpy as np

from ..scenario import RATE, Grid, Scenario
from . import audit
from .case import read_case
from .sites import bus_sites, find

_SOLVER = {
    "tstep": 1 / RATE,
    "fixt": 1,
    "shrinkt": 0,
    "method": "trapezoid",
    "tol": 1e-4,  # of the initial mismatch
    "reset_tiny": 0,
    "linesearch": 0,
    "test_init": 1,
    "criteria": 0,  # it counts tripped rotors, so synchronism is checked here instead
    "save_every": 0,
    "no_tqdm": 1,
}


def build(scenario: Scenario, grid: Grid) -> Any:
    """The initialised system, with one idle `Fault` for each fault event, and its `notes`."""
    system = read_case(grid)
    audit.require_references(system)
    system.notes += audit.input_notes(system, grid)
    for event in scenario.events:
        if event.kind == "fault":
            bus = find(bus_sites(system), event.site, "bus")
            andes.System.add(system, "Fault", {"bus": bus, "tf": 1e9, "xf": event.size})

    system.PFlow.config.tol = 1e-10
    for name, value in _SOLVER.items():
        setattr(system.TDS.config, name, value)
    if not system.setup():
        raise audit.inconsistent()
    system.notes += audit.keep_one_island(system)
    if not system.PFlow.run():
        raise audit.unsolved_flow(system)
    system.notes += audit.flow_notes(system, grid)
    given = audit.parameters(system)
    with np.errstate(divide="ignore", invalid="ignore"):  # the mismatch shows what they spoil
        system.TDS.init()
    if not system.TDS.test_ok:
        raise audit.unsolved_start(system)
    system.notes += audit.moved_limits(system, given)
    return system


@contextlib.contextmanager
def logged_errors() -> Iterator[list[logging.LogRecord]]:
    """Collect ANDES's errors, which it only logs, and keep its chatter off the terminal."""
    logger, handler = logging.getLogger("andes"), logging.handlers.BufferingHandler(10**6)
    handler.setLevel(logging.ERROR)
    logger.addHandler(handler)
    try:
        yield handler.buffer
    finally:
        logger.removeHandler(handler)
