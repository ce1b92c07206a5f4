import numpy as np
import pytest

from gridmodes.pmu.events.find import survey
from support.records import Record, pole

SUSTAINED, GROWING = [pole(0.8, 0)], [pole(0.65, -0.03)]


@pytest.fixture(params=[(1, 30), (4, 60), (12, 25)], ids=str)
def record(request):
    channels, rate = request.param
    return lambda seconds, **rest: Record(seconds, rate, channels, seed=channels, **rest)


def events_of(record):
    return survey(record.recording()).events


@pytest.mark.parametrize("noise", [0, 0.01, 0.1])
def test_a_record_that_rings_from_its_first_sample_is_used_from_there(record, noise):
    [event] = events_of(record(20).ring().noise(noise))
    assert (event.kind, event.start) == ("ringdown", 0)
    assert event.end > 8


def test_the_window_starts_once_a_fault_is_cleared(record):
    [event] = events_of(record(20).step(1, -20, until=1.3).ring(1.3).noise(0.02))
    assert 1.3 < event.start < 2.1


def test_a_ringdown_in_ambient_data_ends_at_the_floor(record):
    [event] = events_of(record(200).ring(100).ambient(0.03).noise(0.01))
    assert event.kind == "ringdown"
    assert 100 < event.start < 101.5
    assert 108 < event.end < 130  # the slower mode sinks to the ambient level in 14 s


def test_two_events_are_ranked_and_the_first_stops_before_the_second(record):
    second, first = events_of(record(60).ring(10, 0.3).ring(20).noise(0.003))
    assert 10 < first.start < 11
    assert 19 < first.end < 20 < second.start < 21
    assert second.strength == 1
    assert 0.03 < first.strength < 0.3


def test_a_step_or_a_gap_ends_the_window(record):
    stepped = events_of(record(60).ring(10).step(22, 3).noise(0.01))[0]
    cut = events_of(record(60).ring(10).noise(0.01).gap(22, 30))[0]
    assert 21 < stepped.end < 22
    assert 21 < cut.end < 22


@pytest.mark.parametrize("channels", [2, 3, 8])
def test_a_gap_in_one_channel_does_not_end_the_window(channels):
    [event] = events_of(Record(20, channels=channels).ring().noise(0.002).gap(3, 10, channels=0))
    assert (event.start, round(event.end)) == (0, 20)


def test_a_wandering_angle_does_not_hide_its_ringdown(record):
    angles = record(100).ring(40).noise(0.01)
    angles.values += (3 * angles.times + 20 * np.sin(angles.times / 15))[:, None]
    [event] = events_of(angles)
    assert 40 < event.start < 41.5


def test_a_current_angle_that_leaps_is_no_switching():
    record = Record(20, channels=2).ring().noise(0.01)
    record.values[record.times > 6, 1] += 180
    [event] = survey(record.recording().replace(names=["A.P", "A.IA"])).events
    assert (event.start, round(event.end)) == (0, 20)


def test_a_fast_mode_is_found(record):
    [event] = events_of(record(20, poles=[pole(4.8, 0.01)]).ring(5).noise(0.03))
    assert 5 < event.start < 6
    assert event.end > 10


def test_the_lull_between_beats_does_not_end_the_window(record):
    [event] = events_of(record(30, poles=[pole(0.6, 0.02), pole(0.68, 0.02)]).ring(1).noise(0.02))
    assert event.end > 25


def test_growing_and_sustained_oscillations_are_told_apart(record):
    [growing] = events_of(record(30, poles=GROWING).ring().noise(0.3))
    [steady] = events_of(record(60, poles=SUSTAINED).ring().noise(0.2))
    assert (growing.kind, round(growing.end)) == ("growing", 30)
    assert (steady.kind, steady.start, round(steady.end)) == ("sustained", 0, 60)


def test_a_spell_of_forced_oscillation_is_bounded_at_both_ends(record):
    [event] = events_of(record(200, poles=SUSTAINED).ring(70, until=120).noise(0.1))
    assert event.kind == "sustained"
    assert 70 < event.start < 73
    assert 117 < event.end < 120


def test_noise_ambient_data_and_coarse_rounding_hold_no_event(record):
    rounded = record(120).noise(0.2)
    rounded.values = rounded.values.round()
    light = record(300, poles=[pole(0.65, 0.026)]).ambient(1).noise(0.1)
    for quiet in record(20).noise(1), record(60).ambient(1).noise(0.1), light, rounded:
        found = survey(quiet.recording())
        assert found.events == ()
        assert found.calm == (pytest.approx((0, quiet.times[-1])),)


def test_a_step_in_ambient_data_is_switching_and_no_ringdown(record):
    found = survey(record(200).ambient(1).noise(0.1).step(50, 30).recording())
    assert found.events == ()
    assert found.switchings == pytest.approx([50] * len(found.switchings), abs=0.3)
    assert 50 < found.calm[0][0] < 51


def test_units_offsets_channel_order_and_time_origin_do_not_matter():
    recording = Record(60).ring(10).ambient(0.02).noise(0.01).recording()
    changed = recording.replace(values=recording.values[:, ::-1] * [1e-6, 1, -3, 1e6], start=1000)
    [event], [moved] = survey(recording).events, survey(changed).events
    assert (moved.start - 1000, moved.end - 1000) == pytest.approx((event.start, event.end))
