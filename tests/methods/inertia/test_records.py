"""What every estimator shares: units, pairing, windows, trips and excitation."""

from dataclasses import dataclass

import numpy as np
import pytest

from gridmodes.methods import Estimate, InertiaEstimator, SwingLikelihood
from gridmodes.methods.inertia import SwingRegression
from gridmodes.pmu import InputError, Recording
from support.swing import Grid, noisy

GRID = Grid()
RECORD = GRID.record(12).select("G1.*")
POWER, SPEED = RECORD.values.T
estimate = SwingRegression().estimate


def machine(power=POWER, speed=SPEED, names=("G1.P [MW]", "G1.speed [pu]")):
    return Recording(np.column_stack([power, speed]), RECORD.rate, names)


@pytest.mark.parametrize(
    ("unit", "speed", "nominal_hz"),
    [
        ("Hz", 50 * SPEED, None),
        ("Hz", 60 * (SPEED - 0.01), None),
        ("rad/s", 120 * np.pi * SPEED, None),
        ("rpm", 1800 * SPEED, None),
        ("rpm", 125 * SPEED, None),
        ("%", 100 * SPEED, None),
        ("pu", SPEED - 1, None),
        ("pu", 50 * SPEED, None),
        ("", 100 * np.pi * SPEED, None),
        ("Hz", 50 * (SPEED - 1), 50),
        ("rad/s", 120 * np.pi * (SPEED - 1), 60),
    ],
)
def test_the_unit_of_speed_does_not_matter(unit, speed, nominal_hz):
    record = machine(speed=speed, names=["G1.P [MW]", f"G1.speed [{unit}]"])
    found = estimate(record, nominal_hz=nominal_hz)
    assert found.system_m == pytest.approx(estimate(RECORD).system_m, rel=1e-3)


def test_a_speed_deviation_without_a_unit_gets_a_note():
    found = estimate(machine(speed=SPEED - 1, names=["G1.P [MW]", "G1.speed"]))
    assert "taken to be a deviation in pu" in found.notes[0]


@pytest.mark.parametrize(
    ("unit", "factor"), [("kW", 1e3), ("pu", 0.01), ("", 1e6), ("", 1), ("", 0.01)]
)
def test_the_unit_of_power_does_not_matter(unit, factor):
    found = estimate(machine(power=factor * POWER, names=[f"G1.P [{unit}]", "G1.speed [pu]"]))
    assert found.system_m == pytest.approx(estimate(RECORD).system_m)
    assert bool(found.notes) == (unit != "kW")


def test_inertia_is_on_the_stated_base():
    assert estimate(RECORD, base_mva=900).system_m == pytest.approx(estimate(RECORD).system_m / 9)


@pytest.mark.parametrize(
    ("record", "options", "remedy"),
    [
        (machine(names=["A.P [MW]", "B.speed [pu]"]), {}, r"G1\.P \[MW\]"),
        (machine(speed=SPEED - 1, names=["A.P [MW]", "A.speed [Hz]"]), {}, "--nominal-hz"),
        (machine(speed=SPEED - 1, names=["A.P [MW]", "A.speed [rpm]"]), {}, "whole speed"),
        (machine(names=["A.P [kV]", "A.speed [pu]"]), {}, "MW or pu"),
        (RECORD.between(0, 1), {}, "at least 2 s"),
        (RECORD.replace(rate=1), {}, "samples/s"),
        (RECORD, {"window_s": float("nan")}, "at least 2 s"),
        (RECORD, {"base_mva": 0}, "positive"),
    ],
)
def test_bad_input_names_its_remedy(record, options, remedy):
    with pytest.raises(InputError, match=remedy):
        estimate(record, **options)


def test_bus_frequency_is_used_with_a_warning():
    found = estimate(machine(speed=60 * SPEED, names=["G1.P [MW]", "G1.F [Hz]"]))
    assert found.system_m and "bias" in found.notes[0]


@pytest.mark.parametrize(
    ("seconds", "ends"), [(12, [4, 8, 12]), (10, [4, 8, 10]), (9, [4, 9]), (3, [3])]
)
def test_windows_cover_the_whole_record(seconds, ends):
    assert [window.end_s for window in estimate(RECORD.between(0, seconds)).windows] == ends


@pytest.mark.parametrize("afterwards", ["frozen", "runs away", "reads zero"])
@pytest.mark.parametrize("time", [16.0, 18.3, 19.5])
def test_a_trip_is_noticed_in_the_next_window(afterwards, time):
    clean = GRID.record(28, trip=(3, time))
    values, since = clean.values.copy(), np.maximum(clean.times - time, 0)
    if afterwards == "runs away":
        values[:, -1] += 0.1 * (1 - np.exp(-since))
    elif afterwards == "reads zero":
        values[since > 0, -1] = 0
    found = SwingLikelihood().estimate(noisy(clean.replace(values=values), until=15))
    assert ["G4" in window.generators for window in found.windows] == [True] * 4 + [False] * 3
    assert found.windows[4].system_m == pytest.approx(sum(GRID.inertia[:3]), rel=0.04)
    assert found.notes == (f"G4 leaves the grid at {time} s",)


def test_a_trip_is_noticed_under_heavy_noise():
    found = estimate(noisy(GRID.record(24, trip=(3, 12)), snr_db=15))
    assert list(found.generators) == ["G1", "G2", "G3"]


def test_a_fault_and_a_decayed_deviation_are_no_trips():
    faulted = np.where(abs(RECORD.times - 7.9) < 0.15, 0, POWER)
    decayed = (POWER - POWER.mean()) * np.exp(-RECORD.times)
    for power in faulted, decayed:
        assert all("G1" in window.generators for window in estimate(machine(power)).windows)


@pytest.mark.parametrize("noise", [0, 1])
def test_a_record_at_rest_gives_no_estimate(noise):
    values = [500, 1] + noise * np.random.default_rng(0).normal(size=(6000, 2)) * [1, 1e-5]
    found = SwingLikelihood().estimate(machine(*values.T))
    assert all(window.system_m is None for window in found.windows)
    assert found.system_m is None and "too little excitation" in found.note


def test_the_result_is_the_latest_estimate_when_the_record_ends_at_rest():
    resting = np.minimum(np.arange(len(POWER)), 399)
    found = estimate(machine(POWER[resting], SPEED[resting]))
    assert found.windows[-1].system_m is None
    assert found.system_m == found.windows[1].system_m > 0


def test_a_gap_costs_only_its_window():
    found = SwingLikelihood().estimate(machine(np.where(abs(RECORD.times - 6) < 1, np.nan, POWER)))
    assert [window.system_m is None for window in found.windows] == [False, True, False]
    assert found.system_m == pytest.approx(GRID.truth["G1"], rel=0.03)


def test_reversed_power_is_named():
    found = SwingLikelihood().estimate(machine(-POWER))
    assert found.system_m is None and "negative" in found.note


@dataclass(frozen=True)
class Fixed(InertiaEstimator):
    results: tuple = ()

    def follow(self, windows):
        return self.results


def test_a_plug_in_is_held_to_the_contract():
    found = Fixed((Estimate(5.0), None, Estimate(7.0))).estimate(RECORD)
    assert [window.system_m for window in found.windows] == [5, None, 7]
    assert found.system_m_std is None
    with pytest.raises(InputError, match="1 results for 3"):
        Fixed((None,)).estimate(RECORD)
    with pytest.raises(FloatingPointError):
        Fixed((Estimate(np.nan),) * 3).estimate(RECORD)
