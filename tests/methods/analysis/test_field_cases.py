"""Made-up records, each of a kind on which a confident and wrong statement is easily made."""

import numpy as np
import pandas as pd
import pytest
from scipy.integrate import solve_ivp
from scipy.signal import butter, lfilter

from gridmodes.methods import analyse
from gridmodes.pmu import Recording, read
from gridmodes.report.recording import findings
from support.records import Record, pole


def oscillations(analysis):
    """The positions of the modes that oscillate and are no combination."""
    return [k for k, kind in enumerate(analysis.modes.kinds) if kind == "linear"]


def assert_leads(analysis, hertz, damping, within):
    modes, first = analysis.modes, oscillations(analysis)[0]
    assert modes.frequency_hz[first] == pytest.approx(hertz, rel=0.03)
    assert modes.damping_ratio[first] == pytest.approx(damping, abs=within)
    assert abs(modes.damping_ratio[first] - damping) < 3 * modes.damping_std[first] + 1e-3


def trip(record, at, sag):
    """The frequency falls at every site alike, smoothly, and the modes ring from rest."""
    since = np.maximum(record.times - at, 0)
    record.values -= (sag * (1 - np.exp(-since / 6)))[:, None]
    record.values += (np.exp(np.outer(since, record.poles)).imag @ record.shapes).real
    return record


def frequencies(record, millihertz):
    names = [f"S{number}.F [Hz]" for number in range(record.values.shape[1])]
    return Recording(60 + 1e-3 * millihertz * record.values, record.rate, names)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_trip_among_95_sensors_of_which_one_glitches(seed):
    record = Record(90, rate=10, channels=95, poles=[pole(0.22, 0.095)], seed=seed)
    record.shapes = np.r_[np.linspace(1, 0.4, 40), -np.linspace(0.2, 0.6, 55)][None] + 0j
    trip(record, at=30, sag=4).ambient(0.03).noise(0.03)
    record.values[[370, 371, 440, 520, 521, 640], 17] += 6
    analysis = analyse(frequencies(record, 10))
    assert analysis.kind == "ringdown"
    assert analysis.window[0] < 34 and analysis.window[1] > 48
    assert_leads(analysis, 0.22, 0.095, within=0.012)
    assert analysis.swings[oscillations(analysis)[0]].scope == "inter-area"


def test_a_glitch_in_one_of_ten_channels_does_not_cut_the_window():
    record = Record(45, channels=10, poles=[pole(0.4, 0.085)]).ring(at=10)
    record.ambient(0.01).noise(0.005).values[480:482, 3] += 1.5
    analysis = analyse(record.recording())
    assert analysis.window[0] < 11.5 and analysis.window[1] > 22
    assert_leads(analysis, 0.4, 0.085, within=0.005)
    assert any("S3.P at 16.0 s" in note for note in analysis.notes)


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_trip_seen_by_one_pmu_is_an_event(seed):
    record = Record(120, channels=1, poles=[pole(0.21, 0.1)], seed=seed)
    record.shapes = np.array([[-1 + 0j]])
    analysis = analyse(frequencies(trip(record, at=60, sag=6).ambient(0.05).noise(0.04), 10))
    assert analysis.kind == "ringdown"
    assert 57 < analysis.window[0] < 65
    assert len(oscillations(analysis)) == 1
    assert_leads(analysis, 0.21, 0.1, within=0.03)


def test_a_drifting_operating_point_makes_no_twin():
    t = np.arange(900) / 30
    settling = 1 - np.exp(-t / 8)
    swing = np.exp(-0.15 * t + 1j * (4.4 * t + 1.2 * settling))
    values = np.outer(swing, [1, -0.6 + 0.1j, 0.3j]).real + np.outer(settling, [1, 2, -1])
    analysis = analyse(Recording(values, 30))
    assert len(oscillations(analysis)) == 1
    assert_leads(analysis, 0.705, 0.034, within=0.002)
    [movement] = analysis.modes.movements
    assert movement.first.imag == pytest.approx(4.55, abs=0.06)
    assert movement.last.imag == pytest.approx(4.4, abs=0.06)
    assert "moves" in findings.mode_table(analysis).rows[oscillations(analysis)[0]][-1]
    assert "0.73" in findings.cautions(analysis)[0]


def test_two_close_modes_are_not_taken_for_one_that_moves():
    t = np.arange(900) / 30
    values = np.exp(-0.1 * t) * np.cos(4.4 * t) + 0.5 * np.exp(-0.2 * t) * np.cos(4.7 * t + 1)
    noise = np.random.default_rng(0).normal(0, 0.01, 900)
    modes = analyse(Recording(values + noise, 30)).modes
    np.testing.assert_allclose(modes.eigenvalues, [-0.1 + 4.4j, -0.2 + 4.7j], atol=0.01)
    assert not modes.movements


def test_resampling_variable_steps_makes_no_fast_mode():
    steps = np.r_[np.full(250, 0.02), np.geomspace(0.02, 0.9, 70)]
    t = np.r_[0, np.cumsum(steps)]
    swing = np.exp(pole(0.3, 0.08) * t)
    frame = pd.DataFrame({"time": t, "G1.speed": swing.real, "G2.speed": -0.5 * swing.imag})
    analysis = analyse(read(frame))
    assert analysis.modes.frequency_hz.max() < 2
    assert analysis.modes.frequency_hz[oscillations(analysis)[0]] == pytest.approx(0.3, rel=0.02)


@pytest.mark.parametrize("seed", [0, 1])
def test_a_fault_that_leaves_a_slowly_growing_mode(seed):
    before = Record(70, poles=[pole(0.6, 0.06)], seed=seed).ambient(0.01)
    record = Record(70, poles=[pole(0.55, -0.003)], seed=seed).ring(at=10.1).noise(0.01)
    record.step(10, -3, until=10.1).values += before.values
    analysis = analyse(record.recording())
    assert analysis.kind == "growing"
    assert_leads(analysis, 0.55, -0.003, within=0.001)
    assert not analysis.possibly_forced.any()


def ringing(names, shape, hertz, levels=0.0):
    record = Record(30, channels=len(names), poles=[pole(hertz, 0.06)])
    record.shapes = np.array([shape], dtype=complex)
    values = record.ring(at=3).values
    values += 0.003 * abs(values).max(axis=0) * record.random.normal(size=values.shape)
    return analyse(Recording(values + levels, 30, names))


def test_a_heavy_machine_against_all_others_is_inter_area():
    speeds = np.array([-0.25, 0.6, 0.7, 0.8, 1, 0.9, 0.85, 0.5, 0.95, 0.4])
    powers = np.r_[-speeds[1:].sum(), speeds[1:]]
    names = [f"G{n}.{kind}" for kind in ("speed [pu]", "P [MW]") for n in range(10)]
    swing = ringing(names, np.r_[1e-3 * speeds, 20 * powers], 0.6, np.repeat([1, 600], 10)).swings[
        0
    ]
    assert (swing.kind, swing.scope, swing.against) == ("speed", "inter-area", ("G0",))


@pytest.mark.parametrize("hertz", [0.28, 0.41])
def test_unequal_flows_give_no_scope(hertz):
    analysis = ringing([f"L{n}.P [MW]" for n in range(5)], [90, 8, -6, 4, -2], hertz, 400)
    assert analysis.swings[0].scope is None
    assert analysis.to_dict()["modes"][0]["swing"]["scope"] is None
    assert findings.participants(analysis, 0)["Swing"].startswith("L0 ")


@pytest.mark.parametrize(("kind", "leak", "level"), [("F [Hz]", 1e-4, 60), ("P [MW]", 0.5, 200)])
def test_a_plants_var_oscillation_is_no_swing(kind, leak, level):
    names = [f"U{n}.{each}" for each in ("Q [Mvar]", "V [kV]", kind) for n in (1, 2)]
    shape, levels = [30, -25, 2, 1.5, leak, -leak], np.repeat([50, 230, level], 2)
    analysis = ringing(names, shape, 0.35, levels)
    assert analysis.modes.frequency_hz[0] == pytest.approx(0.35, rel=0.01)
    assert analysis.swings[0] is None


@pytest.mark.parametrize(
    ("start", "channels", "noise"), [(0.1, 1, 0), (0.1, 2, 1e-4), (0.2, 2, 1e-4)]
)
def test_a_large_swing_is_one_mode_and_its_combinations(start, channels, noise):
    def slope(_, x):
        return [x[1], -0.2 * x[1] - 12.25 * (x[0] + 1.5 * x[0] ** 2)]

    times = np.arange(900) / 30
    states = solve_ivp(slope, (0, 30), [start, 0], t_eval=times, rtol=1e-10, atol=1e-12).y.T
    values = states + noise * np.random.default_rng(1).normal(size=states.shape)
    analysis = analyse(Recording(values[:, :channels], 30))
    assert len(oscillations(analysis)) == 1
    assert_leads(analysis, np.sqrt(12.24) / (2 * np.pi), 0.1 / 3.5, within=0.002)
    assert "combination" in analysis.modes.kinds
    assert [movement.cause for movement in analysis.modes.movements] == ["amplitude"]


@pytest.mark.parametrize("seconds", [20, 60])
def test_a_sustained_oscillation_has_one_verdict(seconds):
    record = Record(seconds, poles=[pole(0.8, 0.0)]).ring(at=5).step(5, 1).noise(0.01)
    analysis = analyse(record.recording())
    assert analysis.kind == analysis.to_dict()["events"][0]["kind"] == "sustained"
    assert findings.headline(analysis).startswith(findings.event_table(analysis).rows[0][0])


@pytest.mark.parametrize("method", [None, "esi"])
@pytest.mark.parametrize("seed", range(3))
def test_a_filters_corner_is_no_mode(method, seed):
    noise = np.random.default_rng(seed).normal(size=(2, 5400, 3))
    values = lfilter(*butter(4, 1.0, fs=30), noise[0], axis=0) + 0.01 * noise[1]
    assert not analyse(Recording(values, 30), method).modes.frequency_hz.any()


def test_a_weak_pole_that_a_movement_leaves_unplaced_is_set_aside():
    t = np.arange(1200) / 30
    size = np.exp(-0.1 * t)
    swing = size * np.cos(2 * np.pi * 0.6 * t - np.cumsum(0.35 * size**2) / 30)
    brief = 0.05 * np.exp(-1.2 * t) * np.cos(8 * t)
    noise = np.random.default_rng(1).normal(0, 0.004, (1200, 3))
    values = np.outer(swing, [1, -0.7, 0.4]) + np.outer(brief, [0.3, 1, -1]) + noise
    modes = analyse(Recording(values, 30)).modes
    assert modes.frequency_hz[0] == pytest.approx(0.6, abs=0.005)
    assert (modes.frequency_std <= 0.2 * modes.frequency_hz).all()
    assert "uncertain" in [pole.reason for pole in modes.set_aside]
