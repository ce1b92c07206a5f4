"""Scenarios on a user's own case file or recording, and simulations that fail."""

import shutil
from dataclasses import replace
from importlib.metadata import distribution

import numpy as np
import pytest

from gridmodes.models import Sensors, measure, simulate
from gridmodes.models.simulation import is_cached
from gridmodes.pmu import InputError, Recording, write
from support.scenarios import pulse, scenario


def copy_case(name, folder):
    return shutil.copy(distribution("andes").locate_file(f"andes/cases/{name}"), folder)


def unfitted_misfit(simulation):
    """How far the linearised model alone is from the simulation, in each default channel."""
    measured = measure(simulation, Sensors(snr_db=None), 0)
    predicted = replace(measured.truth, amplitudes=measured.truth.shapes)
    times = measured.recording.times - measured.recording.start
    return (predicted.response(times) - measured.clean).std(axis=0) / measured.clean.std(axis=0)


def test_npcc_from_a_users_file_matches_its_own_simulation(tmp_path):
    copy_case("npcc/npcc.xlsx", tmp_path)  # its own line trip at 1 s must not fire
    events = [pulse("torque", "G5", 0.01)]
    simulation = simulate(
        scenario("npcc", tmp_path, case="npcc.xlsx", events=events, window=[0.4, 3])
    )
    assert len(simulation.truth.inertia) == 48
    assert unfitted_misfit(simulation).max() < 0.01


def test_a_raw_and_dyr_pair_with_a_line_opened_and_reclosed(tmp_path):
    files = [copy_case(f"kundur/{name}", tmp_path) for name in ("kundur.raw", "kundur_full.dyr")]
    event = {"kind": "open", "site": "Line_5", "start": 0.1, "duration": 0.02}
    simulation = simulate(scenario(case=files, events=[event], window=[0.2, 2]))
    assert unfitted_misfit(simulation).max() < 0.01


def test_all_zero_filters_and_equal_lags_give_no_false_mode():
    """The stock 39-bus case has both. ANDES's own routine finds six poles near +1 in it."""
    events = [pulse("voltage", "G5", 0.001)]
    stock = scenario(case="andes:ieee39/ieee39_full.xlsx", events=events, window=[0.4, 2])
    simulation = simulate(stock)
    assert simulation.truth.eigenvalues.real.max() < 0
    assert unfitted_misfit(simulation).max() < 0.01


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"events": [pulse("torque", "G1", 60)]}, "lose synchronism|does not converge"),
        ({"events": [pulse("torque", "G9", 1)]}, "'G9' is not a generator; choose from G1"),
        ({"events": [{"kind": "open", "site": "Line_11", "start": 0}]}, "splits the network"),
        ({"set": {"PQ": {"p0": 90}}}, "power flow does not converge"),
        ({"set": {"GENROU": {"xq2": 0.55}}}, "fail to initialise"),
        ({"set": {"GENROU": {"H": 3}}}, "GENROU has no parameter H"),
        ({"set": {"GENROU": {"D": [1, 2]}}}, "has 2 values; give 1 or 4"),
        ({"set": {"TGOV1": {"VMIN": 0.9}}}, "G1's TGOV1 needs 7.*beyond its VMIN"),
        ({"add": {"IEEEG1": {}}}, "second controller of its kind, beside TGOV1"),
        ({"add": {"REGF1": {}}}, "finds no generator that lacks one"),
        ({"remove": ["TGOV"]}, "TGOV, which is no model .did you mean TGOV1"),
        ({"pmus": ["B1", "B99"]}, "'B99' is not a bus"),
        ({"set": {"GENROU": {"fn": [50, 60, 60, 60]}}}, "rated at 50 and 60 Hz"),
    ],
)
def test_a_failed_simulation_is_an_error_and_is_not_cached(change, message):
    table = {"grid": "kundur", "events": [pulse("torque", "G1", 0.1)], "window": [0.4, 2]}
    failing = scenario("mine", **table | change)
    with pytest.raises(InputError, match=f"scenario mine: .*({message})"):
        simulate(failing)
    assert not is_cached(failing)


def test_a_response_that_the_modes_cannot_describe_is_refused():
    """The exciters hit their ceilings all through the window."""
    limits = {"SEXS": {"K": 200, "EMAX": 2.15, "EMIN": 1.85}}
    events = [pulse("torque", "G1", 3)]
    with pytest.raises(InputError, match="cannot serve as truth"):
        simulate(scenario(grid="kundur", set=limits, events=events, window=[0.4, 3]))


def test_an_unreadable_case_is_named(tmp_path):
    (tmp_path / "case.xlsx").write_text("not a workbook", encoding="utf-8")
    broken = scenario(folder=tmp_path, case="case.xlsx", kind="ambient", window=[0, 1])
    with pytest.raises(InputError, match=r"cannot read .*case\.xlsx"):
        simulate(broken)


@pytest.fixture
def recorded(tmp_path):
    times = np.arange(900) / 30
    ringing = np.exp((-0.3 + 4j) * (times - 5)) * (times >= 5)
    noise = 0.01 * np.random.default_rng(0).standard_normal((900, 2))
    values = 100 + np.outer(ringing, [2, -1j]).real + noise
    write(Recording(values, 30, ["North.P [MW]", "South.P [MW]"]), tmp_path / "event.csv")
    mode = {"frequency_hz": 2 / np.pi, "damping_ratio": 0.3 / abs(-0.3 + 4j)}
    return {"folder": tmp_path, "recording": "event.csv", "window": [6, 20], "modes": [mode]}


def test_a_recording_with_known_modes(recorded):
    measured = measure(simulate(scenario(**recorded)), Sensors(snr_db=None), 0)
    assert (measured.recording.rate, measured.recording.start) == pytest.approx((30, 6))
    assert measured.truth.eigenvalues == pytest.approx([-0.3 + 4j])
    expected = np.array([2, -1j]) * np.exp(-0.3 + 4j)
    assert measured.truth.amplitudes[:, 0] == pytest.approx(expected, abs=0.01)
    assert measured.noise_std == pytest.approx([0.01, 0.01], rel=0.1)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"window": [6, 60]}, "inside the recording"),
        ({"recording": "lost.csv"}, "not a file"),
        ({"modes": [{"frequency_hz": 0.7, "damping_ratio": 6.6}]}, "0.05 for 5 %"),
        ({"modes": [{"frequency_hz": 20, "damping_ratio": 0.1}]}, "half the recording's rate"),
        ({"channels": ["East*"]}, "no channel matches"),
    ],
)
def test_a_bad_recording_scenario_is_refused(recorded, change, message):
    with pytest.raises(InputError, match=f"scenario test: .*{message}"):
        simulate(scenario(**recorded | change))
