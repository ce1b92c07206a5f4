import numpy as np
import pytest

from gridmodes.bench.cases.bound import cramer_rao, energies
from gridmodes.bench.cases.synthetic import random_ringdown
from gridmodes.bench.cases.targets import ambient_targets, ringdown_targets
from gridmodes.bench.scoring.matching import match
from gridmodes.models import Truth

TIMES = np.arange(1000) / 50


def truth(poles, shapes, parents=None):
    shapes = np.array(shapes, dtype=complex)
    parents = parents or [None] * len(poles)
    return Truth(np.array(poles), shapes, shapes, np.zeros(len(shapes)), parents)


def targets(poles, shapes, parents=None, snr_db=20):
    return ringdown_targets(truth(poles, shapes, parents), np.ones(len(shapes)), TIMES, 0, snr_db)


def test_a_pole_is_present_from_100_noise_variances():
    poles = np.array([-0.1 + 3j, -0.1 + 8j])
    unit = energies(poles, np.ones((1, 2)), TIMES)
    found = targets(poles, [np.sqrt([101, 99] / unit)])
    assert found.present.tolist() == np.isfinite(found.bound).tolist() == [True, False]


def test_crowded_poles_are_not_identifiable_until_their_shapes_differ():
    poles = [-0.3 + 6.5j, -0.3 + 6.6j]
    assert not targets(poles, [[50, 50], [50, 50]]).identifiable.any()
    apart = targets(poles, [[50, 0], [0, 50]])
    assert apart.identifiable.all()
    assert not apart.separated.any()
    assert targets([-0.3 + 6.5j, -0.3 + 7.2j], [[10, 10]]).separated.all()


def test_a_quiet_record_reveals_what_it_would_at_20_db():
    poles, shapes = [-0.1 + 4j, -0.1 + 4.001j], np.array([[10, 0.1]])
    noisy, quiet = targets(poles, shapes), targets(poles, 100 * shapes, snr_db=60)
    assert (noisy.present.tolist(), quiet.present.tolist()) == ([True, False], [True, True])
    assert noisy.identifiable[0] and quiet.identifiable[0]
    assert quiet.bound[0] <= noisy.bound[0]
    assert not targets(poles, 100 * shapes, snr_db=20).identifiable.any()


def test_a_given_order_counts_oscillations_and_leaves_room_for_the_rest():
    assert targets([-0.1 + 4j, -0.2 + 7j, -0.1 + 9j], [[10, 10, 0]]).order == 4
    assert targets([-0.1 + 4j, -1, -2, -9 + 3j], [[50, 50, 50, 50]]).order == 4


def test_a_heavily_damped_pole_is_present_but_not_identifiable():
    found = targets([-3 + 4j], [[10]])
    assert found.present[0]
    assert not found.identifiable[0]


def test_the_tight_bound_charges_only_for_lightly_damped_oscillations():
    poles, shapes = np.array([-0.3 + 4j, -0.4 + 5j, -1, -4 + 4j]), np.full((1, 4), 50 + 0j)
    found = targets(poles, shapes)
    assert found.tight_bound[:2] == pytest.approx(cramer_rao(poles[:2], shapes[:, :2], TIMES))
    assert found.bound == pytest.approx(cramer_rao(poles, shapes, TIMES))
    assert (found.tight_bound[:2] < 0.9 * found.bound[:2]).all()


def test_a_combination_that_the_record_lacks_is_no_target():
    one = -0.1 + 4j
    poles, parents = [one, 2 * one, -1 + 9j], [None, (one, one), None]
    assert targets(poles, [[10, 0, 0]], parents).labels == ["0.637 Hz", "1.432 Hz"]
    assert targets(poles, [[10, 3, 0]], parents).labels[1] == "0.637 + 0.637 Hz"


def test_the_ambient_limit_of_the_two_area_mode():
    found = ambient_targets(truth([-0.107 + 4.1j], [[1]]), np.ones(1), np.arange(401.0))
    assert found.bound[0] / np.sqrt(2) == pytest.approx(0.016, abs=5e-4)


def matched(true, estimates, first=None):
    return match(np.array(true), np.array(estimates), np.array(first or [True] * len(true)))


def test_one_estimate_serves_one_pole_within_five_per_cent():
    assert matched([6.5j, 6.7j], [6.65j]) == {1: 0}
    assert matched([10j], [10.49j]) == {0: 0}
    assert matched([10j], [10.51j]) == {}
    assert matched([10j], []) == {}


def test_an_exact_match_is_not_broken_to_make_two_poor_ones():
    assert matched([10j, 10.45j], [10j, 9.55j]) == {0: 0}


def test_an_absent_pole_cannot_take_the_estimate_of_a_present_one():
    assert matched([10j, 10.02j], [10.02j], first=[True, False]) == {0: 0}
    assert matched([10j, 10.2j], [10j, 10.21j], first=[True, False]) == {0: 0, 1: 1}


def test_random_ringdowns_span_their_ranges_and_match_their_truth():
    drawn = [random_ringdown(seed, snr_db=None) for seed in range(100)]
    assert {len(each.poles) for each in drawn} == {1, 2, 3, 4, 5}
    assert {each.recording.rate for each in drawn} >= {10, 120}
    widths = [len(each.shapes) for each in drawn]
    assert min(widths) == 1
    assert 30 < max(widths) <= 40
    for each in drawn[:10]:
        assert each.recording.values == pytest.approx(each.truth.response(each.recording.times))


@pytest.mark.parametrize("correlation_s", [0.0, 0.05])
def test_random_noise_has_its_stated_level_and_colour(correlation_s):
    clean, noisy = random_ringdown(0, None).recording.values, random_ringdown(0, 20, correlation_s)
    noise = (noisy.recording.values - clean) / clean.std(axis=0)
    assert noise.std() == pytest.approx(0.1, rel=0.03)
    assert np.mean(noise[1:] * noise[:-1]) / noise.var() == pytest.approx(
        noisy.correlation, abs=0.02
    )


def test_a_combination_that_cannot_be_estimated_does_not_loosen_its_parents_tight_bound():
    one = -0.1 + 4j
    poles = np.array([one, 2 * one, 2 * one + one.conjugate()])
    shapes = np.array([[100, 20, 2]], dtype=complex)
    found = targets(poles, shapes, [None, (one, one), (2 * one, one.conjugate())])
    assert found.present.all()
    assert found.identifiable.tolist() == [True, True, False]
    assert found.tight_bound[:2] == pytest.approx(cramer_rao(poles[:2], shapes[:, :2], TIMES))
    assert found.tight_bound[0] < found.bound[0] / 2
