"""Refined ESI: the optimum, its error bars, and the order under field conditions."""

import numpy as np
import pytest
from scipy.optimize import least_squares
from scipy.signal import lfilter

from gridmodes.methods import RefinedESI, analyse
from gridmodes.pmu import Recording, read
from support.records import POLES, Record
from support.samples import sample
from support.signals import distances, free_response, oscillatory


def test_the_optimum_and_its_errors_match_a_general_solver():
    recording, _ = free_response([-0.2 + 4j], rate=15.0, channels=1, noise=0.05)
    times, values = recording.times, recording.values[:, 0]

    def residual(p):
        frequency, damping, cosine, sine, offset = p
        speed = 2 * np.pi * frequency
        envelope = np.exp(-damping * speed / np.sqrt(1 - damping**2) * times)
        return (
            envelope * (cosine * np.cos(speed * times) + sine * np.sin(speed * times))
            + offset
            - values
        )

    best = least_squares(residual, [0.64, 0.05, 0.1, 0.1, values.mean()])
    std = np.sqrt(np.diag(np.linalg.inv(best.jac.T @ best.jac)) * 2 * best.cost / (len(times) - 5))
    modes = RefinedESI().identify(recording)
    assert modes.frequency_hz[0] == pytest.approx(best.x[0], abs=0.1 * std[0])
    assert modes.damping_ratio[0] == pytest.approx(best.x[1], abs=0.1 * std[1])
    assert [modes.frequency_std[0], modes.damping_std[0]] == pytest.approx(std[:2], rel=0.03)


def coloured(record, size, correlation=0.9):
    white = record.random.normal(size=record.values.shape)
    record.values += (
        size * np.sqrt(1 - correlation**2) * lfilter([1], [1, -correlation], white, axis=0)
    )
    return record.recording()


def wandering(record):
    record.values += np.cumsum(record.random.normal(0, 0.005, record.values.shape), axis=0)
    return record.noise(0.01).recording()


def duplicated(record):
    values = record.noise(0.02).values
    return Recording(np.hstack([values, 3 * values + 1, values[:, :1]]), record.rate)


def unequal(record):
    return record.noise(np.array([0.003, 0.03, 0.5, 5.0])).recording()


FIELD = {
    "coloured": lambda record: coloured(record, 0.03),
    "ambient": lambda record: record.ambient(0.03).noise(0.005).recording(),
    "wandering": wandering,
    "duplicated": duplicated,
    "unequal": unequal,
}


@pytest.mark.parametrize("condition", FIELD)
@pytest.mark.parametrize("seed", range(3))
def test_field_conditions_neither_split_nor_invent_a_mode(condition, seed):
    found = oscillatory(RefinedESI().identify(FIELD[condition](Record(15, seed=seed).ring())))
    assert len(found) == 2
    assert (distances(found, POLES) < 0.03 * np.abs(POLES)).all()


@pytest.mark.parametrize("correlation", [0.9, 0.999])
def test_coloured_noise_alone_gives_no_oscillation(correlation):
    assert not len(oscillatory(RefinedESI().identify(coloured(Record(20), 1.0, correlation))))


@pytest.mark.parametrize("condition", ["coloured", "duplicated"])
def test_errors_are_as_large_as_their_bars(condition):
    truth = POLES[0].imag / (2 * np.pi)
    scores = []
    for seed in range(25):
        modes = RefinedESI(order=4).identify(FIELD[condition](Record(15, seed=seed).ring()))
        nearest = np.abs(modes.frequency_hz - truth).argmin()
        scores.append((modes.frequency_hz[nearest] - truth) / modes.frequency_std[nearest])
    assert 0.6 < np.sqrt(np.mean(np.square(scores))) < 1.4


def test_damping_that_changes_with_amplitude_stays_one_mode():
    record = Record(14, channels=3)
    envelope = np.exp(-0.3 * record.times + 0.006 * record.times**2)
    record.values += np.outer(envelope * np.cos(4.4 * record.times), [1, -0.7, 0.5])
    modes = RefinedESI().identify(coloured(record, 0.01))
    assert len(oscillatory(modes)) == 1
    assert "split" in [pole.reason for pole in modes.set_aside]


@pytest.mark.parametrize("channels", ["*", "*.P"])
def test_a_field_ringdown_stays_one_mode_as_its_window_moves(channels):
    recording = read(sample("public/bpa-ringdown.csv")).select(channels)
    moves = (-1, -0.6, 0.5, 1)
    for start, end in [*((55 + move, 67) for move in moves), *((55, 67 + move) for move in moves)]:
        modes = analyse(recording, start=start, end=end).modes
        assert 0.685 < modes.frequency_hz[0] < 0.715
        assert 0.05 < modes.damping_ratio[0] < 0.08
        assert modes.energies[0] > 0.9
