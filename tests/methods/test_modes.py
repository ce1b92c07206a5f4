"""Modes from poles: shapes, ranking, labels and output."""

import json

import numpy as np
import pytest

from gridmodes.methods import ESI, MatrixPencil, Modes, RefinedESI
from gridmodes.methods.numerics.spread import channel_spread
from gridmodes.pmu import InputError, Recording
from support.signals import free_response

SLOW, FAST = -0.1 + 4j, -0.3 + 6.6j


def squared(noise=0.0, strength=0.3):
    """Two modes seen through an output that is quadratic in the first."""
    times = np.arange(1000) / 50
    slow, fast = np.exp(SLOW * times).real, 0.5 * np.exp(FAST * times).real
    values = np.outer(slow, [1, 0.5, -1]) + np.outer(fast, [1, -1, 0.2])
    values += strength * np.outer(slow**2, [1, 1, -0.5])
    return Recording(values + noise * np.random.default_rng(0).normal(size=values.shape), 50.0)


def test_conjugates_are_optional_and_modes_are_ranked_by_energy():
    recording, shapes = free_response([SLOW, FAST, -3])
    for poles in ([-3, FAST, SLOW], [FAST, FAST.conjugate(), SLOW.conjugate(), -3 + 1e-14j]):
        modes = Modes.from_poles(poles, recording)
        np.testing.assert_allclose(modes.eigenvalues, [SLOW, FAST, -3])
        np.testing.assert_allclose(modes.shapes, shapes, atol=1e-9)
        np.testing.assert_allclose(modes.fitted(), recording.values, atol=1e-9)
        assert modes.kinds == ("linear", "linear", "aperiodic")
        assert modes.energies.sum() == pytest.approx(1)


def test_energy_is_each_modes_share_of_the_variance():
    times = np.arange(1000) / 50
    values = 2 * np.cos(2 * np.pi * times) + np.sin(3 * np.pi * times)
    modes = Modes.from_poles([3j * np.pi, 2j * np.pi], Recording(values, 50.0))
    np.testing.assert_allclose(modes.energies, [0.8, 0.2])
    assert Modes.from_poles([2j * np.pi], Recording(values, 50.0)).explained == pytest.approx(0.8)


def test_no_pole_is_dropped_however_wild():
    modes = Modes.from_poles([SLOW, 500 + 3j, -1e6, 0], free_response([SLOW])[0])
    assert len(modes) == 4
    assert modes.eigenvalues[0] == SLOW
    json.dumps(modes.to_dict(), allow_nan=False)


def test_a_pole_that_is_not_a_number_is_refused():
    with pytest.raises(InputError, match="NaN or infinite"):
        Modes.from_poles([np.nan], free_response([SLOW])[0])


@pytest.mark.parametrize("poles", [[], [SLOW]])
def test_the_frame_has_the_columns_of_the_json(poles):
    modes = Modes.from_poles(poles, free_response([SLOW])[0])
    frame, rows = modes.to_frame(), modes.to_dict()["modes"]
    assert len(frame) == len(rows) == len(poles)
    for row in rows:
        assert list(frame.columns) == list(row)
        assert row["frequency_hz"] == pytest.approx(4 / (2 * np.pi))
        assert row["damping_ratio"] == pytest.approx(0.1 / abs(SLOW))
        assert row["eigenvalue"] == [-0.1, 4.0]
        assert row["frequency_std"] is None


@pytest.mark.parametrize("method", [ESI(), MatrixPencil(), RefinedESI()], ids=type)
def test_a_combination_is_labelled_with_its_parents(method):
    modes = method.identify(squared(noise=0.01))
    [child] = [index for index, kind in enumerate(modes.kinds) if kind == "combination"]
    assert modes.eigenvalues[child] == pytest.approx(2 * SLOW, rel=0.01)
    assert modes.parents[child] == pytest.approx((SLOW, SLOW), rel=0.01)


def test_refined_esi_ties_a_combination_to_its_parents():
    modes = RefinedESI().identify(squared(noise=0.01))
    child = modes.kinds.index("combination")
    assert modes.eigenvalues[child] == pytest.approx(2 * modes.eigenvalues[0], abs=1e-12)
    assert modes.frequency_std[child] < 4 * modes.frequency_std[0]


def test_labels_come_from_the_data_whoever_found_the_poles():
    rough = [SLOW, FAST, 2.02 * SLOW, 2 * SLOW.real]
    assert "combination" in Modes.from_poles(rough, squared(noise=0.01)).kinds
    assert "combination" not in Modes.from_poles(rough, squared(noise=0.01, strength=0)).kinds


def test_a_linear_mode_near_a_sum_is_not_called_one():
    recording, _ = free_response([SLOW, 2.02 * SLOW], noise=0.01)
    assert RefinedESI().identify(recording).kinds == ("linear", "linear")


@pytest.mark.parametrize("samples", [30, 512, 1300])
def test_channel_spread_is_the_standard_deviation_even_on_a_large_offset(samples):
    moving = 1e6 + np.random.default_rng(0).normal(size=(samples, 2)) * [1e-3, 50]
    spread = channel_spread(Recording(np.c_[moving, np.full(samples, 60.0)], 30.0))
    np.testing.assert_allclose(spread, [*moving.std(axis=0), np.inf], rtol=1e-9)
