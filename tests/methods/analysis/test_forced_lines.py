"""A forced line in `analyse`: it is listed as a line, and the modes keep their damping."""

import numpy as np
import pytest

from gridmodes.methods import analyse, locate
from gridmodes.pmu import Recording
from support.records import POLES, Record, pole

BESIDE_HZ = 0.645  # 4 % above the first mode


def forced(record, frequency, size, start=0.0, end=np.inf, channels=slice(None)):
    phases = 2 * np.pi * frequency * record.times[:, None] + np.arange(record.values.shape[1])
    present = (record.times >= start) & (record.times < end)
    record.values[:, channels] += (size * np.cos(phases) * present[:, None])[:, channels]
    return record


def ambient(**options):
    return Record(300, **options).ambient(1).noise(0.1)


def fault():
    return Record(120).ambient(0.005).step(60, -20, until=60.5).ring(60.5).noise(0.005)


def the_line(analysis, frequency):
    [index] = np.flatnonzero(analysis.possibly_forced)
    assert analysis.modes.frequency_hz[index] == pytest.approx(frequency, abs=2e-3)
    assert abs(analysis.modes.damping_ratio[index]) < 1e-3
    assert "gridmodes locate" in analysis.notes[-1]
    return index


def assert_true_damping(analysis):
    modes = analysis.modes
    nearest = abs(modes.eigenvalues - POLES[0]).argmin()
    assert abs(modes.damping_ratio[nearest] - 0.05) < 3 * modes.damping_std[nearest] < 0.05


@pytest.mark.parametrize(("size", "kind"), [(0.7, "ambient"), (20, "sustained")])
def test_a_mode_beside_a_line_keeps_its_damping(size, kind):
    analysis = analyse(forced(ambient(), BESIDE_HZ, size).recording())
    assert analysis.kind == kind
    line = the_line(analysis, BESIDE_HZ)
    assert_true_damping(analysis)
    np.testing.assert_allclose(abs(analysis.modes.shapes[:, line]), size, atol=0.3)
    assert analysis.modes.energies.sum() == pytest.approx(1)


@pytest.mark.parametrize("window", [{}, {"start": 160, "end": 290}])
def test_the_window_holds_a_line_that_starts_late(window):
    recording = forced(ambient(), BESIDE_HZ, 20, start=150).recording()
    analysis = analyse(recording, **window)
    line = the_line(analysis, BESIDE_HZ)
    assert_true_damping(analysis)
    assert analysis.window[0] >= 150
    assert not any("switching at" in note for note in analysis.notes)
    measured = recording.between(*analysis.window).values
    np.testing.assert_allclose(analysis.modes.recording.values, measured)
    phases = 2 * np.pi * BESIDE_HZ * analysis.window[0] + np.arange(4)
    np.testing.assert_allclose(analysis.modes.shapes[:, line], 20 * np.exp(1j * phases), atol=1.5)


def test_a_line_in_one_channel_of_twenty_is_found():
    the_line(analyse(forced(ambient(channels=20), 1.7, 0.3, channels=[3]).recording()), 1.7)


@pytest.mark.parametrize("size", [0.03, 0.3])
def test_a_line_that_runs_through_a_fault_is_found(size):
    recording = forced(fault(), 0.663, size).recording()
    analysis = analyse(recording)
    assert [event.kind for event in analysis.events] == ["ringdown"]
    line = the_line(analysis, 0.663)
    assert_true_damping(analysis)
    np.testing.assert_allclose(abs(analysis.modes.shapes[:, line]), size, rtol=0.1)
    [found] = locate(recording).oscillations
    assert (found.kind, round(found.frequency_hz, 3)) == ("forced", 0.663)


def test_a_line_under_a_short_ringdown_is_flagged():
    record = Record(30).step(5, -20, until=5.5).ring(5.5).noise(0.01)
    the_line(analyse(forced(record, 0.9, 0.1).recording()), 0.9)


def test_a_spell_too_brief_for_the_whole_record_is_flagged():
    the_line(analyse(forced(ambient(), 0.9, 20, start=100, end=125).recording()), 0.9)


def test_a_barely_damped_mode_and_a_fault_are_no_lines():
    assert not analyse(ambient(poles=[pole(0.7, 0.006)]).recording()).possibly_forced.any()
    assert not analyse(fault().recording()).possibly_forced.any()


def test_a_line_is_restored_against_a_lone_angle():
    record = forced(ambient(), 0.9, 5)
    names = ["A.VA [deg]", "A.IA [deg]", "A.P [MW]", "A.Q [Mvar]"]
    analysis = analyse(Recording(record.values, 30, names))
    assert analysis.modes.recording.names == ("A.IA", "A.P", "A.Q")
    current = analysis.modes.shapes[0, the_line(analysis, 0.9)]
    assert current == pytest.approx(5 * (np.exp(1j) - 1), abs=0.3)


def test_any_method_gets_the_record_without_the_line():
    analysis = analyse(forced(ambient(), BESIDE_HZ, 20).recording(), "esi-ml")
    the_line(analysis, BESIDE_HZ)
    assert abs(analysis.modes.eigenvalues - POLES[0]).min() < 0.15
