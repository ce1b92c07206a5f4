"""Forcing events, and the records that the forced scenarios draw."""

from pathlib import Path

import numpy as np
import pytest

from gridmodes.models import simulate
from gridmodes.models.definitions import scenario_from_table
from gridmodes.models.forced.grid import modal_grid
from gridmodes.models.forced.scenarios import ForcedScenario
from gridmodes.pmu import InputError

FORCING = {"kind": "forcing", "device": "exciter", "site": "G2", "frequency_hz": 1, "size": 0.01}


def scenario(events, **keys):
    table = {"like": "kundur-genrou-ambient", "events": events, "window": [0, 80], **keys}
    return scenario_from_table("mine", table, Path())


def phasor(recording, name, frequency):
    recording = recording.between(recording.end - 20 + 1e-3).select(name)
    return 2 * np.mean(recording.values[:, 0] * np.exp(-2j * np.pi * frequency * recording.times))


@pytest.fixture(scope="module")
def grid():
    return modal_grid("kundur")


@pytest.mark.parametrize("order", [1, 3])
def test_a_square_wave_has_the_harmonics_of_its_fourier_series(grid, order):
    recording = simulate(scenario([FORCING | {"waveform": "square", "size": 0.04}])).recording
    gain = grid.transfer(grid.inputs.index(("voltage", "G2")), np.array(2j * np.pi * order))
    expected = -1j * 0.04 * 4 / np.pi / order * gain[0, 1, 3]
    noise = phasor(simulate(scenario([])).recording, "G2.Q", order)
    assert phasor(recording, "G2.Q", order) - noise == pytest.approx(expected, rel=0.03)


def test_the_modal_response_is_that_of_the_state_equations(grid):
    from scipy.signal import lsim

    levels = np.random.default_rng(0).normal(size=(300, len(grid.inputs)))
    levels[0] = 0
    model = grid.model
    expected = lsim((model.a, model.b, model.c, model.d), levels, np.arange(300) / 30)[1]
    error = grid.response(levels, 30) - model.outputs - expected
    assert (error.std(axis=0) < 2e-3 * expected.std(axis=0)).all()


def test_a_drawn_swing_and_a_weakened_mode_are_in_their_ranges(grid):
    drawn = ForcedScenario("exciter").draw([grid], 0)
    [forcing] = drawn.forcings
    assert 2 < abs(phasor(drawn.recording, f"{forcing.site}.Q", forcing.frequency_hz)) < 21
    poles = ForcedScenario("natural").draw([grid], 0).truth.eigenvalues
    assert 0.0047 < (-poles.real / abs(poles)).min() < 0.0105


@pytest.mark.parametrize(
    ("change", "keys", "words"),
    [
        ({"device": "turbine"}, {}, "device must be one of governor"),
        ({"frequency_hz": 9}, {}, "up to 5"),
        ({"waveform": "saw"}, {}, "sine, square"),
        ({"start": 90}, {}, "after the window"),
        ({}, {"kind": "ringdown"}, 'kind = "ambient"'),
    ],
)
def test_a_bad_forcing_is_refused(change, keys, words):
    with pytest.raises(InputError, match=words):
        scenario([FORCING | change], **keys)
