"""Cleaning repairs what is broken, keeps the modes, and leaves sound data alone."""

import numpy as np
import pandas as pd
import pytest

from gridmodes.pmu import read
from support.exports import NAMES, POLES, fitted_poles, ringdown

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

TIMES = np.arange(600) / 30


def cleaned(values, times=TIMES, names=NAMES, **options):
    frame = pd.DataFrame(np.c_[times, values], columns=["time [s]", *names])
    return read(frame, **options)


def told(recording, phrase):
    return any(phrase in note for note in recording.notes)


def with_fault(rate, samples, noise, depth=0.6):
    times = np.arange(20 * rate) / rate
    values = ringdown(times - 5, 0)
    values[5 * rate - samples : 5 * rate] *= 1 - depth
    return times, values + np.random.default_rng(1).normal(0, noise, values.shape)


def sound_records():
    slow = np.arange(3000) / 100
    yield "noise-free", TIMES, ringdown(TIMES)
    yield "noisy", slow, ringdown(slow, 2.0)
    yield "at rest first", slow, ringdown(slow - 5)
    yield "quantised", slow, ringdown(slow - 5).round(1)
    yield "quantised noise", slow, ringdown(slow - 5, 0.2).round(1)
    yield "coarsely quantised about zero", slow, (ringdown(slow - 5, 0.3) - 700).round()
    yield "single precision", slow, ringdown(2 * slow).astype(np.float32)
    yield "saturated", TIMES, ringdown(TIMES).clip(682, 726)
    yield "sampled and held", slow, ringdown(slow.round(1), 0)
    yield "a step", slow, ringdown(slow, 0.1) + 300 * (slow > 12)[:, None]
    for rate, samples in [(30, 1), (30, 3), (60, 5), (100, 8)]:
        for noise in (0, 1):
            yield f"fault of {samples} at {rate}, noise {noise}", *with_fault(rate, samples, noise)
        yield f"bolted fault of {samples} at {rate}", *with_fault(rate, samples, 0, depth=1)


@pytest.mark.parametrize(
    ("times", "values"), [pytest.param(t, v, id=name) for name, t, v in sound_records()]
)
@pytest.mark.parametrize("width", [1, 3])
def test_sound_data_pass_unchanged(times, values, width):
    recording = cleaned(values[:, :width], times, NAMES[:width])
    assert recording.notes == ()
    np.testing.assert_array_equal(recording.values, values[:, :width])


@pytest.mark.parametrize("speed_after", ["frozen", "zero"])
def test_a_tripped_generator_keeps_its_zero_power_and_last_speed(speed_after):
    power = ringdown(TIMES)[:, 0]
    speed = 1 + 1e-5 * (ringdown(TIMES)[:, 1] - 690)
    power[300:] = 0
    speed[300:] = speed[299] if speed_after == "frozen" else 0
    recording = cleaned(np.c_[power, speed], names=["G3.P [MW]", "G3.speed [pu]"])
    np.testing.assert_array_equal(recording.values, np.c_[power, speed])


def spoil_zeros(values):
    values[100:108] = 0


def spoil_one_channel_with_zeros(values):
    values[100:103, 1] = 0


def spoil_fill_value(values):
    values[100:110, 0] = -9999


def spoil_stale(values):
    values[100:115] = values[99]


def spoil_spikes(values):
    values[[40, 43, 300], 0] += [60, -45, 8]
    values[200:202, 1] -= 700
    values[400] += 1e4


def spoil_infinite(values):
    values[[50, 90], 2] = np.inf, 3.4e38


@pytest.mark.parametrize(
    ("spoil", "phrase"),
    [
        (spoil_zeros, "removed 8 zeroed samples in every channel"),
        (spoil_one_channel_with_zeros, "removed 3 zeroed samples in East.P"),
        (spoil_fill_value, "removed 10 zeroed samples in North.P"),
        (spoil_stale, "removed 15 stale samples in every channel"),
        (spoil_spikes, "removed 8 outliers in North.P (4), East.P (3), South.P (1)"),
        (spoil_infinite, "filled 2 missing samples in South.P"),
    ],
)
def test_bad_samples_are_replaced_and_told(spoil, phrase):
    values = ringdown(TIMES, 0.05).round(3)
    spoil(values)
    recording = cleaned(values)
    assert phrase in recording.notes
    np.testing.assert_allclose(recording.values, ringdown(TIMES), atol=0.4)


def test_suspect_samples_can_be_kept():
    values = ringdown(TIMES, 0.05)
    spoil_spikes(values)
    spoil_zeros(values)
    np.testing.assert_array_equal(cleaned(values, keep_suspect=True).values, values)


def test_an_outlier_at_the_end_is_dropped():
    values = ringdown(TIMES, 0.05)
    values[-1, 2] = 7  # a file cut off inside its last number
    np.testing.assert_array_equal(cleaned(values).values, values[:-1])


def test_a_channel_that_freezes_is_missing_from_then_on():
    values = ringdown(TIMES, 0.05)
    values[300:, 0] = values[300, 0]
    assert np.isnan(cleaned(values).values[301:, 0]).all()


@pytest.mark.parametrize("rate", [10, 30, 120])
@pytest.mark.parametrize("seconds", [0.1, 0.3, 0.9])
@pytest.mark.parametrize("at", [1.7, 3])
def test_filling_a_short_gap_keeps_the_poles(rate, seconds, at):
    times = np.arange(20 * rate) / rate
    kept = (times < at - 1e-9) | (times > at + seconds - 1e-9)
    recording = cleaned(ringdown(times, 0.05)[kept], times[kept])
    np.testing.assert_allclose(fitted_poles(recording), POLES, atol=3e-3)


def test_scattered_losses_keep_the_poles():
    values = ringdown(TIMES, 0.05)
    values[5:-5][np.random.default_rng(0).random((590, 3)) < 0.15] = np.nan
    np.testing.assert_allclose(fitted_poles(cleaned(values)), POLES, atol=2e-3)


def test_a_long_gap_is_never_bridged():
    kept = (TIMES < 5) | (TIMES >= 7)
    for jitter in (0, 0.004):
        times = TIMES + np.random.default_rng(0).uniform(0, jitter, 600)
        recording = cleaned(ringdown(times, 0.05)[kept], times[kept])
        assert np.isnan(recording.between(5.1, 6.9).values).all()
        assert not np.isnan(recording.between(7.1).values).any()
        assert told(recording, "left 1 gap unfilled")


def test_a_gap_with_little_before_it_is_not_bridged():
    values = ringdown(TIMES, 0.05)
    values[12:36] = np.nan
    assert np.isnan(cleaned(values).values[12:36]).all()


def test_a_short_gap_that_hides_a_step_is_not_bridged():
    values = ringdown(TIMES, 0.05) + 100 * (TIMES > 10.2)[:, None]
    values[300:315] = np.nan
    assert np.isnan(cleaned(values).values[300:315]).all()


@pytest.mark.parametrize(
    "steps",
    [
        np.random.default_rng(0).uniform(0.01, 0.05, 700),
        np.geomspace(0.001, 0.08, 1000),
        np.r_[np.full(200, 0.001), np.full(100, 0.01), np.full(400, 0.05)],
        np.tile([1e-6, 0.02, 0.05], 300),
    ],
    ids=["random", "growing", "three sizes", "near repeats"],
)
def test_resampling_keeps_the_poles(steps):
    times = np.cumsum(steps)
    recording = cleaned(ringdown(times, 0.05), times)
    assert told(recording, "resampled")
    np.testing.assert_allclose(fitted_poles(recording), POLES, atol=1.5e-3)
    np.testing.assert_allclose(recording.values, ringdown(recording.times), atol=0.4)


def test_a_resampled_record_tells_what_its_own_steps_carry():
    times = np.r_[np.arange(0, 2, 0.002), np.arange(2, 20, 0.2)]
    recording = cleaned(ringdown(times), times)
    assert recording.bandwidth(0, 3) == 0.4 * recording.rate
    assert recording.bandwidth() == pytest.approx(2.5)
    assert recording.take([0]).between(1.5).bandwidth() == pytest.approx(2.5)
    assert cleaned(ringdown(TIMES)).bandwidth() == 15


def test_jitter_in_the_stamps_alone_does_not_move_the_samples():
    values = ringdown(TIMES, 0.05)
    recording = cleaned(values, TIMES + np.random.default_rng(0).uniform(0, 0.008, 600))
    assert recording.rate == 30
    np.testing.assert_array_equal(recording.values, values)


@pytest.mark.parametrize(
    ("rate", "resolution"),
    [
        (30, 1e-3),
        (60, 0.01),
        (30, 0.01),
        (120, 0.01),
        (25, 0.1),
        (30, 0.1),
        (15, 0.1),
        (50, 1),
        (30, 1),
    ],
)
@pytest.mark.parametrize("rounding", [np.floor, np.round])
def test_rounded_stamps_give_the_true_rate(rate, resolution, rounding):
    times = np.arange(7, 20 * rate) / rate
    values = ringdown(times, 0.05)
    recording = cleaned(values, rounding(times / resolution + 1e-9) * resolution)
    assert recording.rate == rate
    np.testing.assert_array_equal(recording.values, values)


def test_coarse_stamps_keep_the_length_of_a_gap():
    kept = (TIMES < 8.3) | (TIMES >= 11.5)
    values = ringdown(TIMES, 0.05)
    recording = cleaned(values[kept], np.floor(TIMES[kept] + 1e-9))
    np.testing.assert_array_equal(recording.values[345:], values[345:])


def test_shuffled_and_repeated_rows_are_put_in_order():
    values = ringdown(TIMES, 0.05)
    rows = np.random.default_rng(0).permutation(np.r_[0:600, 0:600:3])
    np.testing.assert_array_equal(cleaned(values[rows], TIMES[rows]).values, values)


@pytest.mark.parametrize("wild", [500.0, 1e7, -3e9, 1e300])
@pytest.mark.parametrize("row", [0, 300, 599])
def test_one_wild_time_does_not_stretch_the_grid(wild, row):
    times = TIMES.copy()
    times[row] = wild
    recording = cleaned(ringdown(TIMES, 0.05), times)
    assert len(recording.values) in (599, 600)
    np.testing.assert_allclose(recording.values, ringdown(recording.times), atol=0.3)


def test_of_two_records_days_apart_the_longer_is_kept():
    recording = cleaned(ringdown(TIMES, 0.05), TIMES + 1e6 * (TIMES >= 15))
    assert len(recording.values) == 450
    assert told(recording, "left out 150 rows")


def test_dead_channels_are_left_out():
    values = np.c_[ringdown(TIMES, 0.05)[:, 0], np.full(600, 5.0), np.full(600, np.nan)]
    recording = cleaned(values)
    assert recording.names == ("North.P",)
    assert told(recording, "constant channels: East.P")
    assert told(recording, "empty channels: South.P")


ANGLES = ["A.VA [deg]", "B.VA [deg]", "C.VA [deg]"]
SWING = (ringdown(TIMES) - 700) / 10
DRIFT = 100 + 25 * TIMES[:, None]


def wrapped(degrees):
    return (degrees + 180) % 360 - 180


def test_angles_are_unwrapped_and_referenced():
    recording = cleaned(wrapped(SWING + DRIFT), names=ANGLES)
    np.testing.assert_allclose(
        recording.values, SWING - SWING.mean(axis=1, keepdims=True), atol=1e-9
    )


def test_a_lone_angle_is_unwrapped_and_keeps_its_swing():
    angle = (SWING + DRIFT)[:, :1]
    np.testing.assert_allclose(cleaned(wrapped(angle), names=ANGLES[:1]).values, angle)
    unlabelled = cleaned(np.radians(angle % 360), names=["x"])
    np.testing.assert_allclose(unlabelled.values, np.radians(angle))


def test_the_three_phases_of_one_site_keep_their_swing():
    angles = (SWING + DRIFT)[:, :1] + np.array([0, -120, -240])
    np.testing.assert_allclose(cleaned(wrapped(angles), names=ANGLES).values, angles)


def test_angles_against_a_fixed_bus_are_left_as_they_are():
    values = np.c_[np.zeros(600), SWING[:, :2]]
    np.testing.assert_array_equal(cleaned(values, names=ANGLES).values, SWING[:, :2])


def test_a_gap_in_one_angle_does_not_spread():
    angles = wrapped(SWING + DRIFT)
    angles[200:300, 0] = np.nan
    assert not np.isnan(cleaned(angles, names=ANGLES).values[:, 1:]).any()


@pytest.mark.parametrize(("kilovolts", "factor"), [(500, 3**0.5), (345 / 3**0.5, 3)])
def test_power_is_derived_from_phasors(kilovolts, factor):
    power = ringdown(TIMES)[:, 0] + 1j * (ringdown(TIMES)[:, 1] - 600)
    voltage = kilovolts * np.exp(1j * np.radians(DRIFT[:, 0]))
    current = 1000 * np.conj(power / voltage) / factor
    parts = [part for z in (voltage, current) for part in (np.abs(z), np.angle(z, deg=True))]
    names = ["Tie.V [kV]", "Tie.VA [deg]", "Tie.I [A]", "Tie.IA [deg]"]
    recording = cleaned(np.transpose(parts), names=names).select("Tie.P", "Tie.Q")
    np.testing.assert_allclose(recording.values, np.c_[power.real, power.imag])
    assert [channel.unit for channel in recording.channels] == ["MW", "Mvar"]


def test_a_phasor_in_rectangular_form_becomes_magnitude_and_angle():
    size, angle = ringdown(TIMES)[:, 0], (SWING + DRIFT)[:, 1]
    phasor = size * np.exp(1j * np.radians(angle))
    recording = cleaned(np.c_[phasor.real, phasor.imag], names=["Bus_V_re [kV]", "Bus_V_im [kV]"])
    assert [(c.site, c.kind) for c in recording.channels] == [("Bus", "V"), ("Bus", "VA")]
    np.testing.assert_allclose(recording.values, np.c_[size, angle])


def test_the_source_is_not_modified():
    values = ringdown(TIMES, 0.05)
    spoil_spikes(values)
    frame = pd.DataFrame(np.c_[TIMES, values], columns=["time [s]", *NAMES])
    before = frame.copy(deep=True)
    read(frame)
    pd.testing.assert_frame_equal(frame, before)
