from dataclasses import replace

import numpy as np
import pytest

from gridmodes.models import Sensors, load_scenario, measure, simulate
from gridmodes.models.noise import load_noise
from support.scenarios import scenario, short_trip


def test_load_noise_has_its_stated_statistics():
    noise = load_noise(400_000, 2, seed=0)
    assert noise.std(axis=0) == pytest.approx([0.0067] * 2, rel=0.03)
    assert abs(noise).max() == 0.02
    assert np.corrcoef(noise[50:, 0], noise[:-50, 0])[0, 1] == pytest.approx(np.exp(-1), abs=0.03)
    assert abs(np.corrcoef(noise.T)[0, 1]) < 0.04


def test_the_linearised_record_follows_the_simulated_one():
    simulated = simulate(short_trip()).recording.between(end=4).values
    linear = scenario(grid="kundur", kind="ambient", linear=True, window=[0, 4])
    difference = simulate(linear).recording.values - simulated
    assert np.all(difference.std(axis=0) < 0.1 * simulated.std(axis=0))
    assert np.median(difference.std(axis=0) / simulated.std(axis=0)) < 0.02


def test_load_seeds_are_repeatable_and_independent():
    ambient = load_scenario("kundur-ambient-linear")
    first, again, other = (simulate(ambient, s).recording.select("G1.P").values for s in (1, 1, 2))
    assert np.array_equal(first, again)
    assert abs(np.corrcoef(first[:, 0], other[:, 0])[0, 1]) < 0.2


def test_amplitudes_give_each_modes_strength():
    """Only the inter-area mode moves the areas' speeds apart."""
    ambient = load_scenario("kundur-ambient-linear")
    sensors = Sensors("G1.speed,G4.speed", snr_db=None)
    records = [measure(simulate(ambient, seed), sensors, 0) for seed in range(8)]
    variance = np.mean([np.diff(record.clean).var() for record in records])
    predicted = abs(np.diff(records[0].truth.amplitudes[:, 0])[0]) ** 2 / 2
    assert variance == pytest.approx(predicted, rel=0.2)


def test_sensor_noise_in_a_trip_follows_the_stretch_before_it():
    simulation = simulate(short_trip())
    measured = measure(simulation, Sensors("power-speed"), 0)
    assert simulation.truth.trip_time == 4
    assert measured.noise_std == pytest.approx(0.1 * measured.clean[:401].std(axis=0))


def test_a_ringdown_ignores_the_load_seed():
    small = replace(load_scenario("kundur-small"), name="renamed")
    assert simulate(small, load_seed=7).load_seed == 0
