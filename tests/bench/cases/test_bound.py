import numpy as np
import pytest
from scipy.optimize import least_squares

from gridmodes.bench.cases.bound import cramer_rao, energies
from gridmodes.models.noise import coloured

TIMES = np.arange(300) / 20


def response(poles, shapes, times=TIMES):
    return (np.exp(np.outer(times, poles)) @ shapes.T).real


@pytest.mark.parametrize("correlation", [0.0, 0.7])
def test_maximum_likelihood_reaches_the_bound_on_one_damped_sinusoid(correlation):
    pole, shape, noise = np.array([-0.2 + 4j]), np.array([[1 + 0.5j]]), 0.03
    rng = np.random.default_rng(1_000_000)
    lags = abs(np.arange(len(TIMES))[:, None] - np.arange(len(TIMES)))
    whiten = np.linalg.inv(np.linalg.cholesky(correlation**lags))
    samples = -1 / np.log(correlation) if correlation else 0

    def error(values):
        def misfit(p):
            model = ((p[2] + 1j * p[3]) * np.exp((p[0] + 1j * p[1]) * TIMES)).real + p[4]
            return whiten @ (model - values)

        fit = least_squares(misfit, [-0.2, 4, 1, 0.5, 0], method="lm").x
        return abs(fit[0] + 1j * fit[1] - pole[0])

    draws = response(pole, shape) + noise * coloured(rng.normal(size=(len(TIMES), 600)), samples)
    rms = np.sqrt(np.mean([error(values) ** 2 for values in draws.T]))
    # 600 complex errors fix their RMS to 2 %.
    assert rms == pytest.approx(cramer_rao(pole, shape / noise, TIMES, correlation)[0], rel=0.06)


def test_an_undamped_tone_has_the_textbook_bound():
    times = np.arange(4000) / 100
    each_part = 24 * 100**2 / (3.0**2 * len(times) ** 3)
    bound = cramer_rao(np.array([20j]), np.array([[3.0 + 0j]]), times)
    assert bound[0] == pytest.approx(np.sqrt(2 * each_part), rel=0.01)


def test_the_bound_equals_the_inverse_of_the_whole_fisher_matrix():
    rng = np.random.default_rng(0)
    poles = np.array([-0.1 + 4j, -0.3 + 4.5j, -0.8])
    shapes = rng.normal(size=(2, 3)) + 1j * rng.normal(size=(2, 3)) * [1, 1, 0]

    def model(p):
        amplitudes = p[5:11].reshape(2, 3) + 1j * np.pad(p[11:15].reshape(2, 2), [(0, 0), (0, 1)])
        return (response(p[:3] + 1j * np.append(p[3:5], 0), amplitudes) + p[15:]).ravel()

    parts = [poles.real, poles.imag[:2], shapes.real.ravel(), shapes.imag[:, :2].ravel(), [0, 0]]
    point = np.concatenate(parts)
    slopes = np.array([(model(point + h) - model(point - h)) / 2e-6 for h in 1e-6 * np.eye(17)])
    variance = np.linalg.inv(slopes @ slopes.T).diagonal()
    expected = np.sqrt(variance[:3] + np.append(variance[3:5], 0))
    assert cramer_rao(poles, shapes, TIMES) == pytest.approx(expected, rel=1e-5)


def test_coincident_poles_get_a_huge_bound_and_spare_the_others():
    poles = np.array([-0.3 + 7j, -0.3 + 7.000001j, -0.1 + 3j])
    bound = cramer_rao(poles, np.full((1, 3), 30 + 0j), TIMES)
    assert (bound[:2] > 10).all()
    assert bound[2] < 0.01


def test_rounding_does_not_decide_the_bound_among_crowded_real_poles():
    rng = np.random.default_rng(0)
    poles = np.append(-0.15 + 3.8j, -rng.uniform(0.8, 4, 20))
    shapes = 30 * rng.normal(size=(6, 21)) + 0j
    backwards = cramer_rao(poles[::-1], shapes[:, ::-1], TIMES)
    assert cramer_rao(poles, shapes, TIMES)[0] == pytest.approx(backwards[-1], rel=1e-6)


def test_energy_is_the_sum_of_squares():
    poles, shapes = np.array([-0.5 + 1j, -2]), np.array([[1 + 2j, 3], [0.5j, -1]])
    expected = [(response(poles[[k]], shapes[:, [k]]) ** 2).sum() for k in range(2)]
    assert energies(poles, shapes, TIMES) == pytest.approx(expected)
