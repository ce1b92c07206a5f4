import numpy as np
import pytest
from scipy import signal

from gridmodes.methods import ERA, ESI, MatrixPencil, Prony, RefinedESI, YuleWalker
from gridmodes.methods.ambient.correlations import correlations
from gridmodes.methods.numerics.preparation import condition
from gridmodes.pmu import InputError, Recording
from support.ambient import ambient, pole
from support.swing import Grid, noisy

POLES = np.array([pole(0.35, 0.05), pole(0.8, 0.07)])


def nearest(modes, poles):
    return np.abs(modes.eigenvalues[:, None] - poles).argmin(axis=0)


@pytest.mark.parametrize("method", [ESI(), YuleWalker()])
def test_errors_are_near_the_ambient_limit_and_intervals_cover(method):
    misses, scores = [], []
    for seed in range(40):
        modes = method.identify_ambient(ambient(POLES, 300, rate=15, seed=seed)[0])
        assert len(modes) == 2
        k = nearest(modes, POLES)
        misses.append((modes.eigenvalues[k] - POLES).real / np.sqrt(-POLES.real / 300))
        scores.append((modes.damping_ratio[k] - [0.05, 0.07]) / modes.damping_std[k])
        scores.append((modes.frequency_hz[k] - [0.35, 0.8]) / modes.frequency_std[k])
    assert np.sqrt(np.mean(np.square(misses))) < 1.4
    assert 0.8 < np.std(scores) < 1.2


@pytest.mark.parametrize("snr_db", [20, 300])
def test_the_modes_of_a_grid_under_coloured_load_noise(snr_db):
    grid = Grid()
    modes = ESI().identify_ambient(noisy(grid.record(400, rate=30), snr_db))
    assert np.sort(modes.eigenvalues.imag) == pytest.approx(grid.modes.imag, rel=0.015)
    assert "background" in {pole.reason for pole in modes.set_aside}


@pytest.mark.parametrize(
    "method", [ESI(), RefinedESI(), MatrixPencil(), Prony(), ERA(), YuleWalker()]
)
def test_poles_shapes_and_energies(method):
    recording, shapes = ambient(POLES, 1200, rate=15)
    modes = method.identify_ambient(recording)
    k = nearest(modes, POLES)
    assert modes.eigenvalues[k] == pytest.approx(POLES, rel=0.03)
    found, norms = modes.shapes[:, k], np.linalg.norm(shapes, axis=0)
    assert np.linalg.norm(found, axis=0) == pytest.approx(norms, rel=0.15)
    alike = np.abs((found.conj() * shapes).sum(axis=0)) / np.linalg.norm(found, axis=0) / norms
    assert alike.min() > 0.99
    shares = (np.abs(shapes / recording.values.std(axis=0)[:, None]) ** 2).sum(axis=0)
    assert modes.energies[k] == pytest.approx(shares / shares.sum(), abs=0.08)


@pytest.mark.parametrize("channels", [1, 3, 30])
@pytest.mark.parametrize(
    "colour", [([1], [1]), ([1], [1, -0.95]), ([1], [1, -1]), signal.butter(4, 4, fs=30)]
)
@pytest.mark.parametrize("method", [ESI(), YuleWalker()])
def test_noise_of_any_colour_gives_no_mode(method, colour, channels):
    for seed in range(4):
        noise = np.random.default_rng(seed).normal(size=(4000, channels))
        modes = method.identify_ambient(Recording(signal.lfilter(*colour, noise, axis=0), 30))
        assert modes.to_dict()["modes"] == []


def test_units_offsets_order_and_dead_channels_change_nothing():
    recording, _ = ambient(POLES, 200)
    values = np.column_stack([recording.values[:, ::-1] * [1e3, 1, 1e-4, 7] + 60, np.ones(6000)])
    first, second = (ESI().identify_ambient(r) for r in (recording, Recording(values, 30)))
    assert second.eigenvalues == pytest.approx(first.eigenvalues, rel=1e-6)
    assert second.energies == pytest.approx(first.energies, rel=1e-5)


def test_a_given_order_keeps_every_pole():
    modes = ESI(order=7).identify_ambient(ambient(POLES, 200)[0])
    assert len(modes) > 2 and not modes.set_aside


@pytest.mark.parametrize(
    ("method", "seconds", "remedy"),
    [(Prony(), 2, "longer"), (ESI(order=200), 20, "longer"), (ESI(lags=2, order=50), 60, "order")],
)
def test_too_little_data_is_refused(method, seconds, remedy):
    with pytest.raises(InputError, match=remedy):
        method.identify_ambient(ambient(POLES, seconds)[0])


def test_correlations_match_numpy():
    values = np.random.default_rng(0).normal(size=(50, 2))
    direct = np.correlate(values[:, 0], values[:, 1], "full")[50:55] / np.arange(49, 44, -1)
    assert correlations(values, values, 5)[:, 0, 1] == pytest.approx(direct)


def test_a_shape_is_whole_even_where_the_components_hold_only_part_of_it():
    poles = np.append(POLES, pole(1.3, 0.05))
    recording, shapes = ambient(poles, 1200, channels=12, rate=15)
    modes = ESI(components=2).identify_ambient(recording)
    found = modes.shapes[:, nearest(modes, poles)]
    alike = np.abs((found.conj() * shapes).sum(axis=0))
    assert (alike / np.linalg.norm(found, axis=0) / np.linalg.norm(shapes, axis=0)).min() > 0.98


def test_a_ringdown_method_gets_as_many_seconds_of_correlations_as_its_span():
    seen = []

    class Spy(MatrixPencil):
        def identify(self, recording):
            seen.append(len(recording.values) / recording.rate)
            return super().identify(recording)

    for span in (4, 9):
        Spy(span=span).identify_ambient(ambient(POLES, 200, rate=15)[0])
    assert seen == pytest.approx([4, 9])


def test_yule_walker_solves_the_yule_walker_equations():
    recording, _ = ambient(POLES, 2000, channels=2, rate=15)
    values, lags = condition(recording).values, 30
    covariance = [values[k:].T @ values[: len(values) - k] / len(values) for k in range(lags + 1)]
    toeplitz = np.block(
        [
            [covariance[j - i] if j >= i else covariance[i - j].T for j in range(lags)]
            for i in range(lags)
        ]
    )
    companion = np.eye(2 * lags, k=-2)
    companion[:2] = np.linalg.solve(toeplitz, np.hstack(covariance[1:]).T).T
    expected = 15 * np.log(np.linalg.eigvals(companion).astype(complex))
    found = YuleWalker(lags=lags).identify_ambient(recording).eigenvalues
    assert len(found) == 2
    assert np.abs(found[:, None] - expected).min(axis=1).max() < 0.003  # the record's two ends
