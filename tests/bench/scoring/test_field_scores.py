import numpy as np
import pytest

from gridmodes.bench.cases.field_targets import FieldTargets, driven_bound
from gridmodes.bench.scoring.field import Statement, field_rows
from support.records import pole

TRUE = np.array([pole(0.6, 0.06), pole(1.2, 0.08)])
TARGETS = FieldTargets(TRUE, np.full(2, 0.01), np.ones(2, bool), 0, np.zeros(0, complex), (60.0,))


def scores(poles, std=0.005, onsets=(60.5,)):
    errors = None if std is None else np.full(len(poles), std)
    said = Statement(np.array(poles), errors, errors, np.zeros(len(poles), bool), onsets)
    found = {}
    for row in field_rows(said, TARGETS)["scores"]:
        found.setdefault(row["metric"], []).append(row["value"])
    return found


def test_errors_coverage_and_misses():
    found = scores([pole(0.6, 0.072)])
    assert found["dominant_damping"] == pytest.approx([1.2])
    assert found["damping_covered"] == found["weaker_found"] == found["false_modes"] == [0]
    assert scores([pole(0.6, 0.069)])["damping_covered"] == [1]


@pytest.mark.parametrize(
    ("damping", "std", "alarm"),
    [(0.02, 0.01, 1), (0.02, 0.02, 0), (0.035, 0.001, 0), (0.02, None, 1)],
)
def test_a_false_alarm_is_low_and_sure(damping, std, alarm):
    found = scores([*TRUE, pole(0.9, damping)], std)
    assert (found["damping_alarm"], found["false_modes"]) == ([alarm], [1])


@pytest.mark.parametrize(("onsets", "found"), [((61.0,), 1), ((0.0,), 0), ((70.0,), 0), ((), 0)])
def test_an_event_is_found_only_where_it_begins(onsets, found):
    assert scores(TRUE, onsets=onsets)["event_found"] == [found]


def test_a_failed_trial_is_no_way_to_avoid_alarms():
    rows = {row["metric"]: row["value"] for row in field_rows(None, TARGETS)["scores"]}
    assert (rows["damping_alarm"], rows["false_modes"], rows["dominant_found"]) == (1, 1, 0)


def test_the_bound_without_sensor_noise_is_the_ambient_closed_form():
    bound = driven_bound(TRUE, np.full(2, 1e9), np.zeros(2), 300, 30)
    np.testing.assert_allclose(bound, np.sqrt(-2 * TRUE.real / 300), rtol=0.02)
