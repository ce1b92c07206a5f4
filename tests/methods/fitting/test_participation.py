import numpy as np
import pytest

from gridmodes.methods.analysis.swings import find_swing
from gridmodes.methods.fitting.participation import generator_participation, output_participation
from gridmodes.pmu import Recording

TIMES = np.arange(400) / 20


def response(matrix, outputs, initial, names=None, offsets=0.0):
    """Eigenvalues, shapes and recording of dx/dt = matrix x, y = outputs x + offsets."""
    poles, right = np.linalg.eig(matrix)
    shapes = outputs @ right * np.linalg.solve(right, initial)
    values = (np.exp(np.outer(TIMES, poles)) @ shapes.T).real + offsets
    kept = poles.imag >= 0
    doubled = shapes[:, kept] * np.where(poles[kept].imag > 0, 2, 1)
    return poles[kept], doubled, Recording(values, 20.0, names)


def random_system(seed, states=7):
    random = np.random.default_rng(seed)
    skew = random.normal(size=(states, states))
    return 1.5 * (skew - skew.T) + 0.3 * random.normal(size=skew.shape) - np.eye(states), random


def classical(matrix):
    poles, right = np.linalg.eig(matrix)
    factors = abs(right * np.linalg.inv(right).T)[:, poles.imag >= 0]
    return factors / factors.sum(axis=0)


@pytest.mark.parametrize("seed", range(5))
def test_full_state_outputs_give_the_classical_factor(seed):
    matrix, random = random_system(seed)
    units = np.diag(10 ** random.uniform(-3, 3, 7))
    found = output_participation(*response(matrix, units, random.normal(size=7)))
    np.testing.assert_allclose(found, classical(matrix), atol=1e-6)


@pytest.mark.parametrize("channels", [1, 3, 12])
def test_the_state_basis_and_the_size_of_each_shape_do_not_matter(channels):
    matrix, random = random_system(1)
    outputs, initial = random.normal(size=(channels, 7)), random.normal(size=7)
    poles, shapes, recording = response(matrix, outputs, initial)
    basis = random.normal(size=(7, 7))
    inverse = np.linalg.inv(basis)
    others, reshaped, _ = response(basis @ matrix @ inverse, outputs @ inverse, basis @ initial)
    same = abs(poles[:, None] - others).argmin(axis=1)
    sizes = random.uniform(0.01, 100, len(poles)) * np.exp(1j * poles.imag)
    np.testing.assert_allclose(
        output_participation(others[same], reshaped[:, same] * sizes, recording),
        output_participation(poles, shapes, recording),
        atol=1e-8,
    )


def test_units_do_not_matter():
    matrix, random = random_system(2)
    outputs, initial = 0.01 * random.normal(size=(6, 7)), random.normal(size=7)
    names = ["A.V [pu]", "B.V [pu]", "A.P [MW]", "B.P [MW]", "A.VA [rad]", "other"]
    renamed = ["A.V [kV]", "B.V [V]", "A.P [kW]", "B.P [MW]", "A.VA [deg]", "other"]
    factors = np.array([230, 20e3, 1e3, 1, 180 / np.pi, 7])
    np.testing.assert_allclose(
        output_participation(
            *response(matrix, factors[:, None] * outputs, initial, renamed, factors)
        ),
        output_participation(*response(matrix, outputs, initial, names, 1.0)),
        atol=1e-8,
    )


def test_a_channel_that_sees_one_mode_alone_is_that_modes_only_participant():
    poles = np.array([-0.1 + 4j, -0.3 + 7j])
    shapes = np.array([[1, 0], [0, 2j], [0, 0]])
    recording = Recording((np.exp(np.outer(TIMES, poles)) @ shapes.T).real, 20.0)
    found = output_participation(poles, shapes, recording)
    np.testing.assert_allclose(found, [[1, 0], [0, 1], [0, 0]], atol=1e-12)


def test_small_errors_in_nearly_real_shapes_barely_move_the_factors():
    random = np.random.default_rng(3)
    poles = np.array([-0.1 + 4j, -0.3 + 7j])
    shapes = random.uniform(0.3, 1, (4, 2)) * np.exp(0.02j * random.normal(size=(4, 2)))
    values = (np.exp(np.outer(TIMES, poles)) @ shapes.T).real
    recording = Recording(values + 0.03 * random.normal(size=values.shape), 20.0)
    measured = shapes + 0.01j * random.normal(size=shapes.shape)
    np.testing.assert_allclose(
        output_participation(poles, measured, recording),
        output_participation(poles, shapes, recording),
        atol=0.01,
    )


@pytest.fixture
def two_areas():
    """Four undamped machines in a chain with a weak tie in the middle, slowest mode first."""
    inertia = np.array([1.0, 1.3, 0.8, 1.1])
    lines = np.diff(np.eye(4), axis=0)
    stiffness = lines.T @ np.diag([30.0, 6.0, 35.0]) @ lines + 0.2 * np.diag(inertia)
    matrix = np.block(
        [[np.zeros((4, 4)), np.eye(4)], [-stiffness.T / inertia[:, None], 0 * stiffness]]
    )
    outputs = np.block([[stiffness, np.zeros((4, 4))], [np.zeros((4, 4)), np.eye(4)]])
    names = [f"G{n}.{kind}" for kind in ("P [MW]", "speed [rad/s]") for n in range(1, 5)]
    poles, shapes, recording = response(matrix, outputs, np.eye(8)[0], names)
    order = poles.imag.argsort()
    return poles[order], shapes[:, order], recording, classical(matrix)[4:, order]


def test_generator_participation_is_the_rotors_classical_factor(two_areas):
    _, shapes, recording, rotors = two_areas
    found = generator_participation(shapes, recording)
    assert list(found) == ["G1", "G2", "G3", "G4"]
    np.testing.assert_allclose(list(found.values()), rotors / rotors.sum(axis=0), atol=1e-9)


def test_a_site_without_speed_is_no_generator(two_areas):
    _, shapes, recording, _ = two_areas
    assert generator_participation(shapes[:4], recording.select("*.P")) == {}


def test_swings_name_the_two_sides_and_the_scope(two_areas):
    poles, shapes, recording, _ = two_areas
    swings = [find_swing(p, s, recording) for p, s in zip(poles, shapes.T, strict=True)]
    assert [swing.scope for swing in swings] == ["common", "inter-area", "local", "local"]
    sides = [sorted([sorted(swing.sites), sorted(swing.against)]) for swing in swings[1:3]]
    assert sides == [[["G1", "G2"], ["G3", "G4"]], [["G1"], ["G2"]]]


def test_one_site_has_no_swing(two_areas):
    poles, shapes, recording, _ = two_areas
    assert find_swing(poles[1], shapes[[0, 4], 1], recording.select("G1.*")) is None
