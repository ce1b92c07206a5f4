import json

import numpy as np
import pytest

from gridmodes.methods import MatrixPencil, RefinedESI, analyse
from gridmodes.pmu import InputError, Recording
from support.records import POLES, Record, pole


def assert_both_modes(analysis, tolerance=0.005):
    found = analysis.modes.eigenvalues[:2]
    np.testing.assert_allclose(found[found.imag.argsort()], POLES, rtol=tolerance)


@pytest.fixture(scope="module")
def fault():
    return Record(40).step(10, -20, until=10.5).ring(10.5).noise(0.01).recording()


def test_a_ringdown_is_fitted_after_the_switching(fault):
    analysis = analyse(fault)
    assert (analysis.kind, analysis.method, analysis.notes) == ("ringdown", "driven-ml", ())
    assert 10.5 < analysis.window[0] < 11.5
    assert analysis.explained > 0.98
    assert_both_modes(analysis)


def test_ambient_data_gets_modes_with_standard_errors():
    analysis = analyse(Record(400).ambient(1).noise(0.1).recording())
    assert (analysis.kind, analysis.method, analysis.explained) == ("ambient", "driven-ml", None)
    assert_both_modes(analysis, tolerance=0.03)
    assert (analysis.modes.damping_std > 0).all()


@pytest.mark.parametrize("seconds", [20, 200])
def test_pure_noise_has_no_mode(seconds):
    document = analyse(Record(seconds).noise(1).recording()).to_dict()
    assert (document["modes"], document["events"]) == ([], [])


@pytest.mark.parametrize(("damping", "kind"), [(-0.02, "growing"), (0, "sustained")])
def test_an_oscillation_that_does_not_decay_is_named(damping, kind):
    analysis = analyse(Record(30, poles=[pole(0.7, damping)]).ring().noise(0.05).recording())
    assert analysis.kind == kind
    assert analysis.modes.damping_ratio[0] == pytest.approx(damping, abs=1e-3)
    assert any("forced" in note for note in analysis.notes) == (kind == "sustained")
    assert analysis.to_dict()["modes"][0]["possibly_forced"] == (kind == "sustained")


def test_a_window_and_a_method_are_used_as_given(fault):
    analysis = analyse(fault, MatrixPencil(order=4), start=12, end=17)
    assert analysis.window == pytest.approx((12, 17))
    assert analysis.method.startswith("MatrixPencil(order=4")
    assert_both_modes(analysis, tolerance=0.01)


def test_a_window_that_starts_in_the_switching_is_moved_past_it(fault):
    analysis = analyse(fault, start=9.5, end=25)
    assert 10.5 < analysis.window[0] < 11.5
    assert analysis.window[1] == pytest.approx(25)
    assert "holds switching at 10.0, 10.5 s" in analysis.notes[0]
    assert_both_modes(analysis)


def test_switching_in_the_middle_of_a_given_window_is_warned_of(fault):
    analysis = analyse(fault, "pencil", start=2, end=19)
    assert analysis.window == pytest.approx((2, 19))
    assert "can distort the modes" in analysis.notes[0]


def test_the_quiet_part_of_a_record_is_ambient_unless_told_otherwise(fault):
    assert analyse(fault, end=9).kind == "ambient"
    told = analyse(fault, end=9, treat_as="ringdown")
    assert told.kind == "ringdown"
    assert "no oscillation was significant" in told.notes[0]


def test_a_channel_with_a_gap_is_left_out():
    analysis = analyse(Record(20).ring().noise(0.01).gap(2, 6, channels=1).recording())
    assert analysis.modes.recording.names == ("S0.P", "S2.P", "S3.P")
    assert "S1.P" in analysis.notes[0]
    assert_both_modes(analysis)


def test_a_gap_in_a_given_window_is_never_bridged():
    analysis = analyse(Record(20).ring().noise(0.01).gap(12, 14).recording(), start=0, end=20)
    assert analysis.window == pytest.approx((0, 12), abs=0.05)
    assert "never bridged" in analysis.notes[0]


def test_a_lone_angles_drift_is_kept_out_of_the_modes():
    record = Record(20, channels=3).ring().noise(0.005)
    record.values[:, :2] += (40 * np.sin(record.times / 7))[:, None] * [np.pi / 180, 1]
    analysis = analyse(Recording(record.values, 30, ["A.VA [rad]", "A.IA [deg]", "A.P [MW]"]))
    assert analysis.modes.recording.names == ("A.IA", "A.P")
    assert analysis.modes.energies[:2].sum() > 0.99
    assert_both_modes(analysis)


def test_the_document_is_strict_json_with_swings_and_generators(fault):
    names = ["G1.P", "G2.P", "G1.speed", "G2.speed"]
    document = json.loads(
        json.dumps(analyse(fault.replace(names=names)).to_dict(), allow_nan=False)
    )
    assert document["events"] == [{"kind": "ringdown", "window": document["window"], "strength": 1}]
    assert document["modes"][0]["swing"]["kind"] == "speed"
    assert sum(document["modes"][0]["generator_participation"].values()) == pytest.approx(1)


def test_the_spectrum_integrates_to_the_variance():
    frequencies, measured, _ = analyse(Record(100).noise(3).recording()).spectra()
    assert measured.sum() * frequencies[0] == pytest.approx(1, rel=0.03)


@pytest.mark.parametrize(
    ("record", "options", "message"),
    [
        (Record(1.5).ring(), {}, "too short for modes"),
        (Record(20).ring(), {"start": 30}, "holds no samples"),
        (Record(20).ring().gap(5, 10), {"start": 6, "end": 9}, "lies in a gap"),
        (Record(20), {}, "every channel is constant"),
        (Record(5).noise(1), {}, "no ringdown was found"),
        (Record(20).ring(), {"treat_as": "fault"}, "choose ringdown or ambient"),
    ],
)
def test_bad_input_is_refused(record, options, message):
    with pytest.raises(InputError, match=message):
        analyse(record.recording(), **options)


def test_standard_errors_allow_for_the_load_noise_that_drives_a_ringdown():
    misses = []
    for seed in range(12):
        record = Record(90, seed=seed).ambient(0.08).step(60, -20, until=60.5).ring(60.5)
        modes = analyse(record.noise(0.01).recording(), start=61.5, end=70).modes
        nearest = abs(modes.eigenvalues - POLES[0]).argmin()
        misses.append((modes.damping_ratio[nearest] - 0.05) / modes.damping_std[nearest])
    assert 0.5 < np.sqrt(np.mean(np.square(misses))) < 1.6


def test_sensor_noise_alone_leaves_the_standard_errors_much_as_they_were():
    analysis = analyse(Record(90).step(60, -20, until=60.5).ring(60.5).noise(0.05).recording())
    alone = RefinedESI().identify(analysis.modes.recording)
    np.testing.assert_allclose(analysis.modes.damping_std, alone.damping_std, rtol=0.4)


def test_a_cyclic_load_is_named_as_the_reason_for_no_window():
    record = Record(300).ambient(0.3).noise(0.05)
    record.values += 3 * np.sign(np.sin(2 * np.pi * 0.1 * record.times + 0.1))[:, None]
    with pytest.raises(InputError, match=r"switches \d+ times.*--treat-as ringdown"):
        analyse(record.recording())


@pytest.mark.parametrize("seconds", [60, 120])
def test_growth_into_a_limit_cycle_is_not_taken_for_ambient_data(seconds):
    record = Record(seconds, channels=1).noise(0.01)
    record.values[:, 0] += np.sin(4 * record.times) / np.sqrt(1 + 1e4 * np.exp(-0.4 * record.times))
    analysis = analyse(record.recording())
    assert analysis.kind in ("growing", "sustained")
    assert analysis.modes.eigenvalues[0].imag == pytest.approx(4, rel=0.005)


def test_a_slow_damped_mode_in_a_short_window_is_a_ringdown():
    record = Record(15, poles=[pole(0.1, 0.02)]).ring().noise(0.001)
    assert analyse(record.recording(), treat_as="ringdown").kind == "ringdown"


def test_a_slow_rate_is_warned_of():
    record = Record(200, rate=1, poles=[pole(0.05, 0.05)]).ring().noise(0.01)
    assert "above 0.5 Hz shows at a false frequency" in analyse(record.recording()).notes[0]


def test_a_harmonic_is_not_given_a_swing():
    record = Record(20, poles=POLES[:1]).ring()
    record.values += 0.2 * record.values**2
    analysis = analyse(record.noise(0.002).recording())
    assert analysis.swings[0] is not None
    assert analysis.swings[analysis.modes.kinds.index("combination")] is None


def test_a_meter_reading_neither_hides_the_event_nor_inflates_its_errors():
    record = Record(90).ambient(0.02).step(60, -20, until=60.5).ring(60.5).noise(0.01)
    record.values[:, 0] = record.times
    assert analyse(record.recording()).modes.damping_std[:2].max() < 0.01


def test_switching_too_late_for_a_ringdown_is_mentioned():
    record = Record(200).ambient(0.1).step(198, -20).noise(0.01)
    analysis = analyse(record.recording())
    assert analysis.kind == "ambient"
    assert "no ringdown stands out after the switching at 19" in analysis.notes[0]


def test_the_tail_of_a_slow_mode_is_not_taken_for_load_noise():
    record = Record(60, poles=[pole(0.07, 0.02), pole(1.2, 0.03)]).ring(5).noise(0.01)
    assert analyse(record.recording()).modes.damping_std.max() < 0.002
