"""The estimators on a grid whose equations the tests write themselves."""

import numpy as np
import pytest
from scipy import signal

from gridmodes.methods.inertia import ModalInertia, SwingLikelihood, SwingRegression
from gridmodes.pmu import InputError, Recording
from support.swing import GOVERNORS, Grid, noisy

GRID = Grid()


def errors(found, grid=GRID):
    return np.array([m / grid.truth[site] - 1 for site, m in found.generators.items()])


@pytest.mark.parametrize("governor", GOVERNORS)
def test_ambient_data_gives_each_generator_whatever_its_governor(governor):
    grid = Grid(governor=governor, nominal_hz=50)
    found = SwingLikelihood().estimate(noisy(grid.record(40, rate=60)), window_s=20)
    assert abs(errors(found, grid)).max() < 0.05
    assert found.system_m == pytest.approx(sum(grid.inertia), rel=0.03)


@pytest.mark.parametrize("governor", ["none", "steam", "reheat", "hydro"])
@pytest.mark.parametrize("damping", [0.3, -0.6])
def test_a_noise_free_event_growing_or_decaying(governor, damping):
    grid = Grid(governor=governor, damping=damping)
    record = grid.record(12, ambient=0, pulse=(1, 1.2)).between(2, 12)
    assert abs(errors(SwingLikelihood().estimate(record), grid)).max() < 0.02


@pytest.mark.parametrize("pulse", [(1.0, 1.2), (5.0, 5.3), (3.9, 4.1), (2.0, 99.0)])
def test_an_unmeasured_change_of_mechanical_power_is_cut_out(pulse):
    record = noisy(GRID.record(14, ambient=0.02, pulse=pulse), snr_db=40)
    assert abs(errors(SwingLikelihood().estimate(record))).max() < 0.03


@pytest.mark.parametrize("rate", [10, 25, 240])
def test_any_reporting_rate(rate):
    found = SwingLikelihood().estimate(noisy(GRID.record(40, rate=rate), snr_db=30), window_s=20)
    assert abs(errors(found)).max() < 0.04


def test_standard_errors_match_the_scatter():
    runs = [
        SwingLikelihood().estimate(noisy(GRID.record(20, seed=s), seed=s), window_s=20)
        for s in range(15)
    ]
    scores = [(m - GRID.truth[site]) / std for r in runs for site, (m, std) in r.estimates.items()]
    assert 0.4 < np.sqrt(np.mean(np.square(scores))) < 1.2


def test_heavy_noise_biases_the_regression_but_not_the_likelihood():
    record = noisy(GRID.record(120), snr_db=10)
    assert abs(errors(SwingLikelihood().estimate(record, window_s=30)).mean()) < 0.02
    assert errors(SwingRegression().estimate(record)).mean() < -0.1


def test_noise_that_a_filter_has_coloured():
    clean = GRID.record(60)
    noise = noisy(clean).values - clean.values
    coloured = signal.lfilter(*signal.butter(2, 10, fs=clean.rate), noise, axis=0)
    found = SwingLikelihood().estimate(clean.replace(values=clean.values + coloured), window_s=20)
    assert abs(errors(found)).max() < 0.04


@pytest.mark.parametrize("estimator", [SwingRegression(), ModalInertia()])
def test_the_others_are_exact_for_one_undamped_swing(estimator):
    times = np.arange(800) / 100
    speed, acceleration = 1e-3 * np.sin(5 * times), 5e-3 * np.cos(5 * times)
    values = np.column_stack([3 - 70 * acceleration, 1 + speed])
    found = estimator.estimate(Recording(values, 100, ["A.P [pu]", "A.speed [pu]"]))
    assert found.system_m == pytest.approx(70, rel=2e-3)


def test_the_papers_estimator_averages_its_windows():
    record = GRID.record(10, ambient=0, pulse=(1, 1.2)).between(2, 9.98).select("G1.*")
    first, second = (ModalInertia().estimate(record.between(t, t + 3.98)).system_m for t in (2, 6))
    assert ModalInertia().estimate(record).system_m == pytest.approx((first + second) / 2)
    assert first == pytest.approx(GRID.truth["G1"], rel=0.15)


def test_the_papers_estimator_is_not_moved_by_the_tuning_for_ringdowns():
    found = ModalInertia().estimate(noisy(GRID.record(20, seed=0), seed=0))
    released = {"G1": 79.6, "G2": 52.76, "G3": 113.61, "G4": 34.62}  # by release 0.1.0
    assert found.generators == pytest.approx(released, rel=1e-3)


def test_a_window_never_sees_later_data():
    record = noisy(GRID.record(24))
    whole, part = (SwingLikelihood().estimate(r) for r in (record, record.between(0, 11.98)))
    assert whole.windows[2].estimates == part.windows[2].estimates


def test_memory_lets_a_changed_inertia_show():
    before = GRID.record(19.98).select("G1.*")
    after = Grid(inertia=(60.0, 50.0, 120.0, 35.0)).record(60, seed=1).select("G1.*")
    record = noisy(before.replace(values=np.vstack([before.values, after.values])))
    assert SwingLikelihood(memory_s=20).estimate(record).system_m == pytest.approx(60, rel=0.04)


def test_signals_of_different_machines_give_no_estimate():
    for seed in range(4):
        power = GRID.record(20, seed=seed).select("G1.P").values
        speed = GRID.record(20, seed=seed + 10).select("G1.speed").values
        record = noisy(Recording(np.hstack([power, speed]), 50, ["A.P [MW]", "A.speed [pu]"]))
        assert SwingLikelihood().estimate(record).system_m is None


@pytest.mark.parametrize(
    "build",
    [lambda: SwingLikelihood(0), lambda: SwingRegression(5), lambda: ModalInertia(degree=0)],
)
def test_bad_settings_are_refused(build):
    with pytest.raises(InputError):
        build()
