import tracemalloc

import numpy as np
import pytest

from gridmodes.methods import ESI, track
from gridmodes.methods.numerics.hankel import lag_products
from gridmodes.methods.tracking.estimator import WindowEstimator
from gridmodes.methods.tracking.moving_window import MovingWindow
from gridmodes.pmu import InputError, Recording
from support.ambient import ambient, pole

RATE = 15
STEADY = ambient([pole(0.5, 0.08), pole(1.1, 0.07)], 900, rate=RATE)[0]


def ramp(first, last, seconds=900):
    return np.linspace(first, last, seconds * RATE)


def test_falling_damping_is_followed_and_flagged():
    poles = [pole(ramp(0.55, 0.45), ramp(0.08, 0.01)), pole(1.1, 0.07)]
    found = track(ambient(poles, 900, rate=RATE)[0])
    assert [len(readings) for readings in found.modes.values()] == [len(found.windows)] * 2
    [alarm] = found.alarms
    assert (alarm.kind, alarm.last_s) == ("low_damping", 900) and alarm.first_s > 600
    first, *_, last = found.modes[alarm.mode].values()
    assert (first.frequency_hz, last.frequency_hz) == pytest.approx((0.54, 0.46), abs=0.015)
    assert (first.damping_ratio, last.damping_ratio) == pytest.approx((0.073, 0.017), abs=0.025)


def test_a_steady_record_raises_no_flag_until_the_limit_is_above_it():
    found = track(STEADY)
    assert not found.alarms and not any(window.note for window in found.windows)
    assert {alarm.mode for alarm in track(STEADY, step_s=90, damping_limit=0.12).alarms} == {1, 2}


def test_modes_that_cross_in_frequency_keep_their_identity():
    poles = [pole(ramp(0.6, 0.75, 1200), 0.04), pole(ramp(0.75, 0.6, 1200), 0.04)]
    found = track(ambient(poles, 1200, channels=12, rate=RATE)[0], step_s=20)
    moves = [r[1200].frequency_hz - r[180].frequency_hz for r in found.modes.values()]
    assert sorted(moves) == pytest.approx([-0.13, 0.13], abs=0.02)


def test_a_steady_line_may_be_forced_and_a_growing_mode_is_not():
    times = STEADY.times
    line = np.sin(2 * np.pi * 0.83 * times)[:, None] * [0.5, 0, -0.3, 0.1]
    found = track(STEADY.replace(values=STEADY.values + line * (times[:, None] > 400)), step_s=20)
    [alarm] = [alarm for alarm in found.alarms if alarm.kind == "possibly_forced"]
    assert alarm.frequency_hz == pytest.approx(0.83, abs=0.005)
    assert 400 < alarm.first_s < 600 and alarm.last_s == 900

    growing = STEADY.replace(values=STEADY.values + line * np.exp(0.03 * (times[:, None] - 100)))
    [alarm] = track(growing.between(0, 200), window_s=180).alarms
    assert alarm.kind == "low_damping" and alarm.lowest_damping_ratio < 0


def test_updates_equal_a_refit():
    def window(stop):
        return STEADY.replace(values=STEADY.values[stop - 3000 : stop])

    moving = MovingWindow.over(window(3000), 3000)
    assert all(moving.advance(window(stop), stop) for stop in (3001, 3150, 3777, 4400))
    assert moving.products == pytest.approx(lag_products(moving.signals.values, moving.rows))
    estimator = WindowEstimator(None)
    tracked = [np.sort(estimator.estimate(window(s), s).modes.eigenvalues) for s in (3000, 4400)]
    refits = [np.sort(ESI().identify_ambient(window(s)).eigenvalues) for s in (3000, 4400)]
    # Both windows share one calibration.
    assert tracked[1] - tracked[0] == pytest.approx(refits[1] - refits[0], abs=0.01)


@pytest.mark.parametrize("method", [None, ESI()], ids=["updated", "afresh"])
def test_a_mode_keeps_its_damping_beside_a_line(method):
    line = 3 * np.sin(2 * np.pi * 0.52 * STEADY.times)[:, None] * [1, -0.4, 0.3, 0.6]
    plain = track(STEADY, step_s=120, method=method)
    found = track(STEADY.replace(values=STEADY.values + line), step_s=120, method=method)
    [alarm] = found.alarms
    assert (alarm.kind, alarm.first_s, alarm.last_s) == ("possibly_forced", 180, 900)
    for window, without in zip(found.windows, plain.windows, strict=True):
        forced, *modes = window.modes
        assert forced.frequency_hz == pytest.approx(0.52, abs=4 * forced.frequency_std)
        assert forced.strongest == "ch1" and forced.frequency_std < 1e-3
        mode, true = (min(each, key=lambda r: r.frequency_hz) for each in (modes, without.modes))
        assert mode.damping_ratio == pytest.approx(true.damping_ratio, abs=1.5 * true.damping_std)


def test_gaps_are_never_bridged():
    values = STEADY.values.copy()
    values[200 * RATE : 210 * RATE, 0] = values[500 * RATE : 700 * RATE] = np.nan
    found = track(STEADY.replace(values=values), step_s=30)
    windows = {window.end_s: window for window in found.windows}
    assert windows[300].note == "gaps leave 180 s, in 3 of 4 channels"
    assert windows[540].note == "gaps leave 140 s, in 4 of 4 channels"
    assert not windows[690].modes and "gaps" in windows[690].note
    assert windows[900].note is None and len(found.modes) == 2


def test_an_event_is_noted():
    since = np.maximum(STEADY.times[:, None] - 400, 0)
    ringdown = 40 * np.exp(-0.25 * since) * np.sin(np.pi * since)
    found = track(STEADY.replace(values=STEADY.values + ringdown), step_s=60)
    assert [window.end_s for window in found.windows if window.note] == [420, 480, 540]


def test_a_wild_sample_spoils_only_the_windows_that_hold_it():
    values = STEADY.values.copy()
    values[300 * RATE, 1] = 1e30
    last = track(STEADY.replace(values=values), step_s=20).windows[-1]
    assert sorted(r.frequency_hz for r in last.modes) == pytest.approx([0.5, 1.1], abs=0.03)


def test_noise_has_no_modes_and_a_constant_record_says_so():
    assert not track(Recording(np.random.default_rng(0).normal(size=(6000, 5)), RATE)).modes
    assert "constant" in track(Recording(np.ones((900, 2)), RATE)).windows[0].note


def test_working_memory_does_not_grow_with_the_record():
    def peak(recording):
        tracemalloc.start()
        found = track(recording, window_s=60, step_s=30)
        kept, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        assert found.modes
        return most - kept

    long = ambient([pole(0.5, 0.05)], 1500, channels=60, rate=RATE)[0]
    assert peak(long) < 1.2 * peak(long.between(0, 150))


@pytest.mark.parametrize(
    "options",
    [{"window_s": 5}, {"window_s": 2000}, {"step_s": 0}, {"step_s": np.nan}, {"damping_limit": 3}],
)
def test_bad_settings_are_refused(options):
    with pytest.raises(InputError):
        track(STEADY, **options)


def test_pink_load_noise_does_not_lower_the_damping():
    stiffness = np.array([[12, -12, 0, 0], [-12, 17, -5, 0], [0, -5, 35, -30], [0, 0, -30, 30]])
    true = -0.25 + 1j * np.sqrt(np.linalg.eigvalsh(stiffness)[1:] - 0.0625)
    s = 2j * np.pi * np.fft.rfftfreq(3000, 0.1)[1:, None, None]
    speeds = s * np.linalg.inv((s**2 + 0.5 * s) * np.eye(4) + stiffness) / np.sqrt(s.imag)
    errors = []
    for seed in range(12):
        loads, noise = np.random.default_rng(seed).normal(size=(2, 3000, 4))
        terms = np.einsum("fij,fj->fi", speeds, np.fft.rfft(loads, axis=0)[1:])
        values = np.fft.irfft(np.vstack([np.zeros(4), terms]), axis=0)
        recording = Recording(values + 0.1 * values.std() * noise, 10)
        for mode in track(recording, window_s=290, step_s=300).windows[0].modes:
            pole = true[abs(true.imag - 2 * np.pi * mode.frequency_hz).argmin()]
            errors.append(mode.damping_ratio + pole.real / abs(pole))
    assert len(errors) == 36
    assert abs(np.mean(errors)) < 0.005  # two standard errors; the quick fit alone is 0.009 low
