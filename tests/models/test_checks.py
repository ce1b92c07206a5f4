"""Every truth is checked against its simulation, and a failure names its cause."""

import numpy as np
import pytest

from gridmodes.models import Sensors, load_scenario, measure, simulate
from gridmodes.models.simulation import _solution
from gridmodes.pmu import InputError
from support.scenarios import pulse, scenario

STOCK = {"case": "andes:ieee14/ieee14_full.xlsx", "kind": "ambient", "window": [0, 1.5]}
ON_A_LIMIT = {"grid": "kundur", "set": {"TGOV1": {"VMIN": [0, 0, 0, 7 / 9]}}}


@pytest.mark.parametrize(
    "table",
    [
        STOCK,
        STOCK | {"linear": True},
        ON_A_LIMIT | {"events": [pulse("torque", "G1", -0.05)], "window": [0.4, 3]},
    ],
    ids=["ambient", "linear", "ringdown"],
)
def test_a_governor_on_its_limit_is_named(table):
    with pytest.raises(InputError, match="serve as truth: G4's TGOV1 meets its limit VMIN"):
        simulate(scenario(**table))


def test_a_corner_at_the_operating_point_is_named():
    stock = {"set": {"REGCA1": {"Lvpnt1": 1.0}}, "window": [0, 0.4], "kind": "ambient"}
    with pytest.raises(InputError, match="LVG_y in REGCA1 1 at B4 has a corner"):
        simulate(scenario(grid="kundur-gfl", **stock))


@pytest.mark.parametrize(
    ("governor", "values"),
    [("IEEEG1", {"K": 20, "PMAX": 2}), ("HYGOV", {"R": 0.05, "At": 1.2, "GMAX": 2, "Dt": 0})],
)
def test_a_power_event_has_its_size_on_any_governor(governor, values):
    """Four equal droops share a lasting step: in the end its own generator keeps three quarters."""
    table = {"grid": "kundur", "remove": ["TGOV1"], "add": {governor: values}, "linear": True}
    stepped = scenario(events=[pulse("power", "G1", 0.1)], window=[0.4, 1], **table)
    solution = _solution(stepped, stepped.source, 0)
    model, power = solution.model, solution.layout.headers.index("G1.P [MW]")
    settled = model.c @ np.linalg.solve(1e-7 * np.eye(len(model.a)) - model.a, model.b) + model.d
    assert settled[power, 0] == pytest.approx(75, rel=0.05)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"set": {"SEXS": {"u": [1, 0, 1, 1]}}}, "G2 (has no exciter|changes nothing)"),
        ({"events": [pulse("torque", "G1", 0.1), pulse("torque", "G1", -0.1)]}, "nothing moves"),
        (
            {"events": [pulse("torque", "G1", 0.1), pulse("load", "B7", 0.1)]}
            | {"set": {"PQ": {"p0": [0, 15.75]}, "PV": {"p0": 4}, "TGOV1": {"VMIN": 0}}},
            "load event at B7 changes nothing",
        ),
        (
            {"events": [{"kind": "trip", "site": "G2", "start": 0}, pulse("power", "G2", 0.1)]},
            "power event at G2 changes nothing, as G2 is out of service",
        ),
    ],
)
def test_an_event_that_changes_nothing_is_an_error(change, message):
    events = [pulse("torque", "G1", 0.1), pulse("voltage", "G2", 0.01)]
    table = {"grid": "kundur", "events": events, "window": [0.4, 1], "linear": True}
    table["linear"] = "out of service" not in message
    with pytest.raises(InputError, match=message):
        simulate(scenario(**table | change))


def test_only_the_buses_with_a_pmu_are_measured():
    table = {"like": "kundur-ambient-linear", "window": [0, 0.5]}
    whole, some = (simulate(scenario(**table, **more)) for more in ({}, {"pmus": ["B3", "B7"]}))
    seen = measure(some, Sensors("all", snr_db=None), 0).recording
    assert {channel.site for channel in seen.channels} == {"B3", "B7", "L7-8", "G3"}
    same = seen.select("*.V", "*.F", "*.P", "*.speed")
    assert same.values == pytest.approx(whole.recording.select(*same.names).values)


def test_the_released_scenarios_keep_their_fingerprints():
    assert load_scenario("kundur-small").fingerprint == "5cff088832b3ebfe"


def test_an_inverters_idle_integrators_leave_the_normal_form_finite():
    pulsed = scenario(grid="kundur-gfl", events=[pulse("torque", "G1", 0.1)], window=[0.4, 1.4])
    normal_form = simulate(pulsed).truth.normal_form
    swings = normal_form.eigenvalues.imag > 3
    assert swings.sum() == 2
    assert (normal_form.interaction_indices[swings] < 0.01).all()
