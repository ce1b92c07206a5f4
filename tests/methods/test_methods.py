"""What every modal method must do."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gridmodes.methods import EDMD, ERA, ESI, MatrixPencil, Prony, RefinedESI
from gridmodes.methods.numerics.preparation import condition
from gridmodes.pmu import InputError, Recording
from support.signals import distances, free_response, oscillatory

CLASSES = [ESI, EDMD, ERA, Prony, MatrixPencil, RefinedESI]
METHODS = [ESI(degree=1), *(kind() for kind in CLASSES)]
TWO = [-0.2 + 4j, -0.5 + 7.3j]

every_method = pytest.mark.parametrize("method", METHODS, ids=lambda m: repr(m)[:70])


@every_method
@pytest.mark.parametrize(
    ("poles", "record"),
    [
        (TWO, {}),
        ([0.15 + 4.3j, -0.4 + 6.5j], {}),
        ([-0.1 + 2j, -0.3 + 5j, 0.05 + 8.5j, -0.8], {"channels": 1, "rate": 30.0}),
        ([-0.3 + 6.5j, -0.31 + 6.7j], {"channels": 1}),
        ([-0.02 + 0.4j, -0.05 + 1.5j], {"seconds": 120.0, "rate": 10.0}),
        ([-0.2 + 4j, -1 + 150j], {"rate": 120.0}),
        ([-0.1 + 3j], {"seconds": 3.0, "rate": 10.0, "channels": 40}),
        ([4j], {"seconds": 90.0}),
    ],
    ids=["decaying", "growing", "one-channel", "close", "slow", "fast", "short", "sustained"],
)
def test_noise_free_poles_are_exact(method, poles, record):
    modes = method.identify(free_response(poles, **record)[0])
    assert distances(modes.eigenvalues, poles).max() < 1e-6
    assert len(modes) == len(poles)


@pytest.mark.parametrize("kind", CLASSES)
def test_a_given_order_gives_that_many_poles_and_their_shapes(kind):
    recording, shapes = free_response(TWO)
    modes = kind(order=4).identify(recording)
    by_frequency = np.argsort(modes.frequency_hz)
    np.testing.assert_allclose(modes.eigenvalues[by_frequency], TWO, atol=1e-6)
    np.testing.assert_allclose(modes.shapes[:, by_frequency], shapes, atol=1e-5)


@every_method
@settings(max_examples=4, deadline=None, derandomize=True, database=None)
@given(seed=st.integers(0, 10_000), channels=st.integers(1, 12))
def test_channel_order_units_offsets_and_time_origin_do_not_matter(method, seed, channels):
    recording, _ = free_response(TWO, channels=channels, noise=0.03, seed=seed)
    random = np.random.default_rng(seed)
    order = random.permutation(channels)
    units = 10 ** random.uniform(-4, 4, channels) * random.choice([-1, 1], channels)
    values = (recording.values[:, order] + random.normal(0, 1000, channels)) * units
    before = method.identify(recording)
    after = method.identify(Recording(values, recording.rate, start=1.7e9))
    np.testing.assert_allclose(after.eigenvalues, before.eigenvalues, atol=1e-6)
    np.testing.assert_allclose(after.energies, before.energies, atol=1e-6)
    np.testing.assert_allclose(after.shapes / units[:, None], before.shapes[order], atol=1e-5)


@every_method
@pytest.mark.parametrize("channels", [1, 12])
def test_pure_noise_gives_no_mode(method, channels):
    noise = np.random.default_rng(channels).normal(size=(900, channels))
    assert len(method.identify(Recording(noise, 30.0))) == 0


@every_method
def test_drift_and_a_dead_channel_invent_nothing(method):
    recording, _ = free_response(TWO, noise=0.01)
    values = recording.values + np.outer(recording.times, [0.2, -0.1, 0, 0.3])
    modes = method.identify(Recording(np.c_[values, np.full(len(values), 345.1)], recording.rate))
    assert len(modes) == 2
    assert distances(oscillatory(modes), TWO).max() < 0.03
    assert "trend" in [pole.reason for pole in modes.set_aside]


@every_method
@pytest.mark.parametrize(
    ("values", "message"),
    [
        (np.arange(8.0), "8 samples are too few"),
        (np.r_[np.ones(50), np.nan], "non-finite value at 5 s"),
        (np.r_[np.ones(50), np.inf], "non-finite value at 5 s"),
        (np.full(100, 0.1), "every channel is constant"),
    ],
)
def test_a_record_without_modes_to_find_is_refused(method, values, message):
    with pytest.raises(InputError, match=message):
        method.identify(Recording(values, 10.0))


@pytest.mark.parametrize("kind", CLASSES)
def test_an_order_beyond_the_record_is_refused(kind):
    with pytest.raises(InputError, match="order 500 is more than"):
        kind(order=500).identify(free_response(TWO, noise=0.01)[0])


@pytest.mark.parametrize(
    ("kind", "setting", "message"),
    [
        (ESI, {"degree": 9}, "degree must be a whole number from 1 to 8"),
        (ESI, {"degree": 8, "lifted": 70}, "too large to build"),
        (ESI, {"weight": 0}, "weight must be a number above 0"),
        (ESI, {"past": 0}, "past must be"),
        (ESI, {"future": 1}, "future must be"),
        (ERA, {"span": 0}, "span must be"),
        (EDMD, {"delays": -1}, "delays must be"),
        (Prony, {"order": 2.5}, "order must be a whole number"),
        (MatrixPencil, {"bandwidth": float("nan")}, "bandwidth must be"),
        (RefinedESI, {"order": True}, "order must be"),
    ],
)
def test_bad_settings_are_refused_when_constructed(kind, setting, message):
    with pytest.raises(InputError, match=message):
        kind(**setting)


def test_edmd_without_delays_needs_the_whole_state():
    method = EDMD(delays=0, degree=1)
    assert distances(method.identify(free_response(TWO)[0]).eigenvalues, TWO).max() < 1e-6
    two_outputs = free_response(TWO, channels=2)[0]
    assert distances(method.identify(two_outputs).eigenvalues, TWO).max() > 0.1


def test_era_is_juang_and_pappas_balanced_realisation():
    signals = condition(free_response(TWO, noise=0.05)[0])
    rows, (samples, width) = 12, signals.values.shape
    both = np.vstack([signals.values[row : samples - rows + row].T for row in range(rows + 1)])
    both -= both.mean(axis=1, keepdims=True)
    left, singular, right = np.linalg.svd(both[:-width], full_matrices=False)
    root = np.sqrt(singular[:6])
    balanced = (left[:, :6] / root).T @ both[width:] @ (right[:6].T / root)
    ours = ERA(lags=rows).models(signals, 10).roots(6)
    assert distances(ours, np.linalg.eigvals(balanced)).max() < 1e-8
