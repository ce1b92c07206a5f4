import pickle

import numpy as np
import pytest

from gridmodes.models import Sensors, load_scenario, measure, simulate
from gridmodes.models.sensors import restrict
from gridmodes.pmu import InputError
from support.scenarios import short_trip


@pytest.fixture(scope="module")
def simulation():
    return simulate(load_scenario("kundur-small"))


def noise_of(measured):
    return measured.recording.values - measured.clean


@pytest.mark.parametrize(
    ("channels", "count", "last"),
    [
        ("default", 18, "G4.Q"),
        ("generator-voltages", 4, "B4.V"),
        ("voltages", 10, "B10.V"),
        ("power-speed", 8, "G4.speed"),
        ("all", 70, "G4.speed"),
        ("states", 23, "G4.SEXS.LAW_y"),
        ("G1.*, B7.V", 4, "G1.speed"),
    ],
)
def test_channel_sets(simulation, channels, count, last):
    sensors = Sensors(channels)
    measured = measure(simulation, sensors, 0)
    assert (len(measured.recording.names), measured.recording.names[-1]) == (count, last)
    assert len(measured.truth.amplitudes) == count
    assert sensors.measurable == (channels != "states")
    small = pickle.loads(pickle.dumps(restrict(simulation, sensors)))
    assert np.array_equal(measure(small, sensors, 0).recording.values, measured.recording.values)


def test_fluctuation_noise_is_relative_to_each_channel(simulation):
    measured = measure(simulation, Sensors("all", snr_db=20), 0)
    assert noise_of(measured).std(axis=0) == pytest.approx(
        measured.clean.std(axis=0) / 10, rel=0.06
    )


def test_absolute_noise_is_relative_to_the_rated_level(simulation):
    measured = measure(simulation, Sensors("B1.V,B1.F,G1.P", snr_db=40, noise="absolute"), 0)
    assert noise_of(measured).std(axis=0) == pytest.approx([0.01, 0.6, 9], rel=0.06)


@pytest.mark.parametrize("rate", [30, 100])
def test_coloured_noise_keeps_its_level_and_correlation_time(simulation, rate):
    measured = measure(simulation, Sensors("all", rate=rate, correlation_s=0.1), 0)
    noise, lag = noise_of(measured) / measured.noise_std, rate // 10
    assert noise.std() == pytest.approx(1, abs=0.03)
    assert np.mean(noise[lag:] * noise[:-lag]) == pytest.approx(np.exp(-1), abs=0.03)


def test_a_channels_noise_depends_only_on_the_seed(simulation):
    def noise(seed, **settings):
        measured = measure(simulation, Sensors(**settings), seed)
        return noise_of(measured)[:500, measured.recording.names.index("G2.P")]

    assert np.array_equal(noise(3), noise(3, channels="power-speed", window_s=5))
    assert abs(np.corrcoef(noise(3), noise(4))[0, 1]) < 0.15


@pytest.mark.parametrize("rate", [30, 60, 120])
def test_other_rates_keep_the_poles(simulation, rate):
    measured = measure(simulation, Sensors(rate=rate, snr_db=70, window_s=10), 0)
    assert (measured.recording.start, len(measured.clean)) == (2.2, 10 * rate + 1)
    left = measured.truth.response(np.arange(10 * rate + 1) / rate) - measured.clean
    assert np.all(left.std(axis=0) < measured.noise_std)


def test_resampling_does_not_ring_at_a_trip():
    sensors = Sensors("G3.P", snr_db=None, rate=60)
    power = measure(simulate(short_trip()), sensors, 0).recording
    assert power.between(end=4).values == pytest.approx(700, abs=30)
    assert power.between(4.01).values == pytest.approx(0, abs=1e-6)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"noise": "pink"}, "fluctuation or absolute"),
        ({"rate": 0}, "rate must be"),
        ({"snr_db": float("nan")}, "snr_db must be"),
        ({"snr_db": "20"}, "snr_db must be"),
        ({"correlation_s": -1}, "correlation_s must be"),
        ({"window_s": 21}, "has 20 s"),
        ({"channels": "voltage"}, "or name a set"),
        ({"channels": "G1.e1q"}, "no channel matches"),
    ],
)
def test_bad_settings_are_refused(simulation, settings, message):
    with pytest.raises(InputError, match=message):
        measure(simulation, Sensors(**settings), 0)
