from dataclasses import replace

import numpy as np
import pytest

from gridmodes.models import Sensors, load_scenario, measure, simulate
from gridmodes.models.normal_form import NormalForm
from support.scenarios import pulse, scenario


def by_hand(second_pole, start):
    """x₁' = −x₁ and x₂' = λ₂ x₂ + 3 x₁² + 5 x₁ x₂."""
    hessian = np.zeros((2, 2, 2))
    hessian[1] = [[6, 5], [5, 0]]
    poles = np.array([-1, second_pole], dtype=complex)
    return NormalForm.from_hessian(poles, np.eye(2, dtype=complex), hessian, np.array(start))


def test_coefficients_match_a_system_solved_by_hand():
    form = by_hand(-6, [0.1, 0.2])
    assert form.h2[0] == pytest.approx(np.zeros((2, 2)))
    assert form.h2[1] == pytest.approx(np.array([[3 / 4, -2.5], [-2.5, 0]]))
    second = (0.2 - 0.75 * 0.1**2) / (1 - 5 * 0.1)
    assert form.z0 == pytest.approx([0.1, second])
    assert form.interaction_indices == pytest.approx([0, 2.5 * 0.1])
    assert form.resonances() == []


@pytest.mark.parametrize("detuning", [0, 1e-9, 0.05])
def test_a_resonance_is_reported_and_stays_bounded(detuning):
    size, times = 1e-4, np.linspace(0, 5, 11)
    form = by_hand(-2 - detuning, [size, 0])
    [resonance] = form.resonances()
    assert (resonance.mode, resonance.parents) == (-2 - detuning, (-1, -1))
    growth = -np.expm1(-detuning * times) / detuning if detuning else times
    exact = 3 * size**2 * growth * np.exp(-2 * times)
    assert form.response(times)[:, 1] == pytest.approx(exact, rel=1e-3, abs=1e-20)


def prediction_errors(grid, torques, scale):
    """Of the linear model and of the normal form, in the generators' speeds."""
    events = [pulse("torque", site, scale * size) for site, size in torques.items()]
    simulation = simulate(scenario(grid=grid, events=events, window=[0.4, 2.4]))
    form, states = simulation.truth.normal_form, simulation.truth.model.states
    form = replace(form, eigenvalues=200 * np.arctanh(form.eigenvalues / 200))  # as integrated
    speeds = simulation.recording.between(0.39).select("*.omega")
    rows = [states.index(name) for name in speeds.names]
    return [
        np.linalg.norm(1 + model.response(speeds.times - speeds.start)[:, rows] - speeds.values)
        for model in (replace(form, quadratic=0 * form.quadratic), form)
    ]


@pytest.mark.parametrize(
    ("grid", "torques"),
    [("kundur", {"G1": 0.9, "G3": -0.75}), ("ieee39", {"G5": 0.6, "G9": 1.0, "G10": -2.0})],
)
def test_the_prediction_error_falls_as_the_cube_of_the_disturbance(grid, torques):
    linear, second_order = np.divide(*(prediction_errors(grid, torques, s) for s in (1, 0.1)))
    assert 80 < linear < 125
    assert 750 < second_order < 1300


def test_the_predicted_second_harmonic_matches_the_simulated_one():
    measured = measure(simulate(load_scenario("kundur-large")), Sensors("voltages", None), 0)
    truth = measured.truth
    first = truth.eigenvalues[0]
    harmonic = truth.parents.index((first, first))
    assert truth.eigenvalues[harmonic] == 2 * first

    count = len(truth.model.eigenvalues)
    poles = np.r_[2 * first, truth.eigenvalues[:count], 2 * first.real]
    waves = np.exp(np.outer(measured.recording.times - measured.recording.start, poles))
    design = np.column_stack([waves.real, waves.imag, np.ones(len(waves))])
    fit = np.linalg.lstsq(design, measured.clean, rcond=None)[0]
    predicted, simulated = abs(truth.shapes[:, harmonic]), np.hypot(fit[0], fit[len(poles)])
    assert predicted == pytest.approx(simulated, rel=0.05)


def test_the_large_swing_is_15_degrees_and_reaches_no_limit():
    recording = simulate(load_scenario("kundur-large")).recording
    angle = np.rad2deg(recording.select("G4.delta").values)
    assert abs(angle - angle[0]).max() == pytest.approx(15, abs=1)
    assert recording.select("*.LAG_y").values.min() > 0.4 * 9  # the valves' lower limit
    assert abs(recording.select("*.LAW_y").values).max() < 99


def test_the_control_has_the_same_linear_modes_and_no_combination():
    large, control = (simulate(load_scenario(f"kundur-large{end}")) for end in ("", "-linear"))
    assert "combination" not in control.truth.kinds
    count = len(control.truth.eigenvalues)
    assert control.truth.eigenvalues == pytest.approx(large.truth.eigenvalues[:count])


@pytest.mark.parametrize("state", ["G1.delta", "G3.e1q"])
def test_second_order_participation_tends_to_the_linear_and_sums_to_one(state):
    truth = simulate(load_scenario("kundur-large")).truth
    form, row = truth.normal_form, truth.model.states.index(state)
    linear = form.right[row] * form.left[:, row]

    def departures(displacement):
        modes, pairs = form.participation(row, displacement)
        return np.array([abs(modes - linear).max(), abs(modes.sum() + pairs.sum() - 1)])

    coarse, fine = departures(1e-3), departures(1e-4)
    assert coarse / fine == pytest.approx([10, 100], rel=0.05)
    assert np.all(fine < [1e-2, 1e-5])
