"""The truth is proven twice: against an independent model, and against the simulation."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

from gridmodes.models import Sensors, load_scenario, measure, simulate
from support.one_axis_model import OneAxisModel
from support.scenarios import pulse, scenario, short_trip

KUNDUR, IEEE39 = "kundur/kundur_sexs.xlsx", "ieee39/ieee39_full.xlsx"


def largest_distance(model, analysis):
    expected = np.linalg.eigvals(model.state_matrix())
    expected = expected[(expected.imag >= 0) & (abs(expected) > 1e-4)]
    assert len(analysis.eigenvalues) == len(expected)
    distances = abs(expected[:, None] - analysis.eigenvalues)
    return distances[linear_sum_assignment(distances)].max()


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("kundur-small", (KUNDUR, 20, 0.05, 2)),
        ("kundur-unstable", (KUNDUR, 100, 0.035, 0)),
        ("ieee39-small", (IEEE39, 20, 0.05, 2)),
    ],
)
def test_eigenvalues_agree_with_an_independent_model(name, settings):
    truth = simulate(load_scenario(name)).truth
    model = OneAxisModel(*settings)
    assert largest_distance(model, truth.model) < 1e-4
    assert list(truth.inertia.values()) == pytest.approx(model.inertia)


def test_modes_after_a_trip_agree_with_an_independent_model():
    truth = simulate(short_trip()).truth
    model = OneAxisModel(KUNDUR, 20, 0.05, 2)
    assert largest_distance(model, truth.model) < 1e-4
    model.trip(2)
    assert largest_distance(model, truth.after.model) < 1e-4
    assert truth.after.inertia == pytest.approx({"G1": 117, "G2": 117, "G4": 111.15})


def test_participation_agrees_with_an_independent_model():
    analysis = simulate(load_scenario("kundur-small")).truth.model
    values, right = np.linalg.eig(OneAxisModel(KUNDUR, 20, 0.05, 2).state_matrix())
    factors = abs(right * np.linalg.inv(right).T)
    rows = [analysis.states.index(f"G{n}.{s}") for s in ("delta", "omega", "e1q") for n in "1234"]
    for mode in np.flatnonzero(analysis.eigenvalues.imag > 1):
        expected = factors[:, abs(values - analysis.eigenvalues[mode]).argmin()]
        found = analysis.state_participation[rows, mode]
        assert found == pytest.approx(expected[:12] / expected.sum(), abs=1e-4)
        rotors = expected[:4] + expected[4:8]
        assert analysis.rotor_participation[:, mode] == pytest.approx(
            rotors / rotors.sum(), abs=1e-4
        )


@pytest.mark.parametrize(("grid", "load"), [("kundur", "B7"), ("ieee39", "B4")])
def test_the_linearised_response_matches_a_tiny_disturbance_in_every_channel(grid, load):
    events = [
        pulse("voltage", "G1", 2e-5),
        pulse("torque", "G2", 2e-4),
        pulse("power", "G3", 2e-4),
        pulse("load", load, 1e-5),
    ]
    tiny = scenario(grid=grid, events=events, window=[0.4, 2.4])
    simulated = simulate(tiny).recording.values
    linear = simulate(replace(tiny, linear=True)).recording.values
    assert np.all(abs(linear - simulated).max(axis=0) < 2e-3 * np.ptp(simulated, axis=0))


def test_the_truth_is_taken_where_a_lasting_event_leaves_the_grid():
    step = {"kind": "load", "site": "B7", "start": 0.1, "size": 0.002}
    simulation = simulate(scenario(grid="kundur", events=[step], window=[0.2, 3.2]))
    measured = measure(simulation, Sensors("B*.V,B*.F,G*", snr_db=None), 0)
    predicted = replace(measured.truth, amplitudes=measured.truth.shapes)
    left = predicted.response(measured.recording.times - 0.2) - measured.clean
    assert np.all(abs(left).max(axis=0) < 0.01 * np.ptp(measured.clean, axis=0))
    assert predicted.offsets[measured.recording.names.index("B7.F")] < 59.999


@pytest.mark.parametrize(
    "name", ["kundur-small", "kundur-unstable", "kundur-fault", "kundur-large", "ieee39-small"]
)
def test_the_truth_reproduces_the_scored_window(name):
    measured = measure(simulate(load_scenario(name)), Sensors(snr_db=65), 0)
    left = measured.truth.response(np.arange(len(measured.clean)) / 100) - measured.clean
    assert np.all(np.sqrt((left**2).mean(axis=0)) < measured.noise_std)


def test_the_truth_carries_the_integrators_shift():
    """A fit to the noise-free record lands on the shifted pole, not on the model's."""
    measured = measure(simulate(load_scenario("kundur-large-linear")), Sensors(snr_db=None), 0)
    changes = np.diff(measured.clean[500::10], axis=0)
    past = np.hstack([changes[lag : lag - 8] for lag in range(8)])
    basis = np.linalg.svd(past, full_matrices=False)[0][:, :12]
    poles = 10 * np.log(np.linalg.eigvals(np.linalg.lstsq(basis[:-1], basis[1:])[0]) + 0j)
    truth = measured.truth
    assert abs(poles - truth.eigenvalues[0]).min() < 1e-6
    assert abs(poles - truth.model.eigenvalues[0]).min() > 5e-4


@pytest.mark.parametrize("name", ["kundur-small", "kundur-unstable", "ieee39-small"])
def test_small_scenarios_hold_no_combination_above_the_noise(name):
    measured = measure(simulate(load_scenario(name)), Sensors(), 0)
    truth = measured.truth
    for j in np.flatnonzero(np.array(truth.kinds) == "combination"):
        wave = np.exp(truth.eigenvalues[j] * np.arange(len(measured.clean)) / 100)
        assert (np.outer(wave, truth.amplitudes[:, j] / measured.noise_std).real ** 2).sum() < 100


def test_weak_stabilisers_just_damp_the_growing_mode():
    def inter_area_damping(name):
        poles = simulate(replace(load_scenario(name), linear=True)).truth.eigenvalues
        pole = poles[abs(poles - 4.3j).argmin()]
        return -pole.real / abs(pole)

    assert (
        inter_area_damping("kundur-unstable") < 0 < inter_area_damping("kundur-stabiliser") < 0.03
    )
