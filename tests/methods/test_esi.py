"""ESI's tuned path against a plain transcription of the paper."""

import numpy as np
import pytest

from gridmodes.methods import ESI
from gridmodes.methods.numerics.hankel import factor_by_qr, gram
from gridmodes.methods.numerics.preparation import Signals, condition
from gridmodes.methods.numerics.subspace import decompose
from support.ambient import ambient
from support.signals import distances, free_response

POLES = [-0.1 + 4j, -0.3 + 7.3j]


def plain_hankel(values, rows):
    columns = len(values) - rows + 1
    matrix = np.vstack([values[row : row + columns].T for row in range(rows)])
    return matrix - matrix.mean(axis=1, keepdims=True)


def papers_esi(lifted, lags, order, future=None):
    """Section III, equation by equation, with identity weights."""
    width = lifted.shape[1]
    hankel = plain_hankel(lifted, lags + (future or lags))

    def projection(split):
        past, future = hankel[:split], hankel[split:]
        return future @ np.linalg.pinv(past, rcond=1e-11) @ past

    now, later = projection(lags * width), projection((lags + 1) * width)
    left, singular, _ = np.linalg.svd(now, full_matrices=False)
    observability = left[:, :order] * np.sqrt(singular[:order])
    states = np.linalg.pinv(observability) @ now
    next_states = np.linalg.pinv(observability[:-width]) @ later
    outputs = hankel[lags * width : (lags + 1) * width]
    solved = np.vstack([next_states, outputs]) @ np.linalg.pinv(states)
    return solved[:order], solved[order:]


@pytest.mark.parametrize(
    ("degree", "lags", "noise"),
    [
        (1, 8, 0.05),
        (1, 25, 0.05),
        (3, 6, 0.05),
        (3, 30, 0.05),
        (5, 5, 0.05),
        (1, 8, 1e-8),
        (1, 8, 0),
    ],
    ids=["gram", "iterated", "lifted", "wide", "degree-5", "nearly-noise-free", "noise-free"],
)
def test_the_tuned_path_gives_the_papers_model(degree, lags, noise):
    recording, _ = free_response(POLES, seconds=20, noise=noise)
    method = ESI(degree=degree, lags=lags, order=4)
    transition, output = papers_esi(method.lift(condition(recording)), lags, 4)
    model = method.koopman(recording)
    # A state's sign is arbitrary.
    signs = np.sign(np.sum(model.M * output, axis=0))
    np.testing.assert_allclose(model.K * signs * signs[:, None], transition, atol=1e-6)
    np.testing.assert_allclose(model.M * signs, output, atol=1e-5 * np.abs(output).max())


@pytest.mark.parametrize(
    ("settings", "past", "future"),
    [
        ({"past": 3, "future": 40}, 3, 40),
        ({"past": 20, "future": 5}, 20, 5),
        ({"lags": 7, "future": 30}, 7, 30),
        ({"lags": 7, "past": 4}, 4, 7),
    ],
)
def test_the_past_and_the_future_are_set_apart(settings, past, future):
    signals = condition(free_response(POLES, seconds=20, noise=0.05)[0])
    method = ESI(order=4, **settings)
    transition, _ = papers_esi(method.lift(signals), past, 4, future)
    ours = method.models(signals, 4).roots(4)
    assert distances(ours, np.linalg.eigvals(transition)).max() < 1e-7


def test_a_short_past_and_a_long_future_beat_even_ones_on_modes_that_die_early():
    poles = [-0.5 + 4j, -0.9 + 7.3j]
    records = [free_response(poles, seconds=20, noise=0.03, seed=seed)[0] for seed in range(10)]

    def error(method):
        return np.mean([distances(method.identify(r).eigenvalues, poles) for r in records])

    assert error(ESI()) < 0.7 * error(ESI(lags=20))


def test_koopman_modes_are_the_shapes():
    recording, shapes = free_response(POLES)
    model = ESI(degree=1).koopman(recording)
    roots, vectors = np.linalg.eig(model.K)
    for pole, shape in zip(POLES, shapes.T, strict=True):
        mode = model.B @ model.M @ vectors[:, np.abs(np.log(roots) * model.rate - pole).argmin()]
        np.testing.assert_allclose(mode / mode[0], shape / shape[0], atol=1e-6)


def test_the_dictionary_is_the_signals_and_their_monomials():
    values = np.random.default_rng(0).normal(size=(200, 3))
    lifted = ESI(degree=3).lift(Signals(values, 10.0, np.eye(3), noise=1.0))
    a, b, _ = values.T
    expected = [*values.T, a * a, a * b, b * b, a**3, a * a * b, a * b * b, b**3]
    correlations = [np.corrcoef(x, y)[0, 1] for x, y in zip(lifted.T, expected, strict=True)]
    np.testing.assert_allclose(correlations, 1)
    assert np.sqrt(lifted[:, 3:].var(axis=0).sum()) == pytest.approx(0.1 * a.std())


@pytest.mark.parametrize("degree", range(1, 9))
def test_every_degree_finds_the_modes_and_nothing_else(degree):
    modes = ESI(degree=degree).identify(free_response(POLES, noise=0.02)[0])
    assert len(modes) == 2
    assert distances(modes.eigenvalues, POLES).max() < 0.02


def test_a_pole_that_the_lifting_made_is_set_aside():
    modes = ESI(order=6).identify(free_response(POLES[:1], noise=0.003)[0])
    made = [pole.eigenvalue for pole in modes.set_aside if pole.reason == "lifting"]
    assert distances(np.array(made), [2 * POLES[0]]) < 0.1
    assert distances(modes.eigenvalues, [2 * POLES[0]]) > 1


def test_gram_and_qr_match_the_hankel_matrix_across_blocks():
    values = np.random.default_rng(0).normal(3, 1, size=(5000, 3))
    hankel = plain_hankel(values, 7)
    lower = factor_by_qr([values], 7)
    np.testing.assert_allclose(gram(values, 7), hankel @ hankel.T, atol=1e-7)
    np.testing.assert_allclose(gram(values, 7, leading=2), hankel[:6] @ hankel.T, atol=1e-7)
    np.testing.assert_allclose(lower @ lower.T, hankel @ hankel.T, atol=1e-7)


@pytest.mark.parametrize("decay", [1.0, 0.5, 1e-3], ids=["no-gap", "gap", "ill-conditioned"])
def test_partial_decomposition_matches_the_full_one(decay):
    matrix = np.random.default_rng(0).normal(size=(90, 60)) * decay ** np.arange(60)
    parts = decompose(matrix, 4)
    np.testing.assert_allclose(parts.singular, np.linalg.svd(matrix)[1][:4], rtol=1e-6)


def test_a_long_ambient_record_is_not_taken_for_a_ringdown():
    modes = ESI().identify(ambient(POLES, 600)[0])
    assert len(modes) == 2
    assert distances(modes.eigenvalues, POLES).max() < 0.1
    assert modes.damping_std is not None
