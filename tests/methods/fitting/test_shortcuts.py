"""Each shortcut gives what the long way gives."""

import numpy as np
import pytest

from gridmodes.methods import ESI, conditioned
from gridmodes.methods.fitting import order
from gridmodes.methods.numerics.subspace import NestedSolver, count_above_noise, singular_values
from support.records import Record, pole


@pytest.mark.parametrize("decay", [1.0, 0.9, 0.5])
def test_singular_values_and_their_count(decay):
    random = np.random.default_rng(0)
    turn = np.linalg.qr(random.normal(size=(30, 30)))[0]
    matrix = (random.normal(size=(100, 30)) * decay ** np.arange(30)) @ turn
    expected = np.linalg.svd(matrix)[1]
    np.testing.assert_allclose(singular_values(matrix), expected, rtol=1e-6)
    for count, edge in enumerate(np.sqrt(expected[1:] * expected[:-1]), 1):
        assert count_above_noise(matrix.T, edge / (np.sqrt(30) + 10), 100) == count


def test_nested_regressions_in_any_order():
    matrix, targets = np.random.default_rng(0).normal(size=(2, 50, 8))
    solver = NestedSolver(matrix, targets)
    for count in (3, 8, 5):
        expected = np.linalg.lstsq(matrix[:, :count], targets[:, :count])[0]
        np.testing.assert_allclose(solver.leading(count), expected)


@pytest.mark.parametrize("noise", [0.003, 0.05, 0.3])
@pytest.mark.parametrize("second_hz", [0.53, 1.0, 1.3], ids=["close", "harmonic", "apart"])
def test_sparing_strong_poles_the_tests_changes_no_mode(monkeypatch, second_hz, noise):
    poles = np.array([pole(0.5, 0.05), pole(second_hz, 0.05)])
    recording = Record(20, poles=poles).ring().noise(noise).recording()
    quick = ESI().identify(recording).eigenvalues
    for module in (order, conditioned):
        monkeypatch.setattr(module, "indispensable", lambda fit: np.zeros(len(fit.poles), bool))
    np.testing.assert_allclose(quick, ESI().identify(recording).eigenvalues, rtol=1e-9)
