import json

import numpy as np
import pytest

from gridmodes.pmu import write
from support.ambient import ambient, pole
from support.command import gridmodes


@pytest.fixture(scope="module")
def falling(tmp_path_factory):
    path = tmp_path_factory.mktemp("track") / "falling.csv"
    write(ambient([pole(0.7, np.linspace(0.08, 0.01, 9000))], 900, rate=10)[0], path)
    return path


def test_json_holds_windows_and_alarms(falling):
    outcome = gridmodes("track", falling, "--window", 120, "--step", 60, "--json")
    found = json.loads(outcome.out)
    assert found["format"] == 1
    assert [window["end_s"] for window in found["windows"]] == list(range(120, 901, 60))
    first, *_, last = (window["modes"][0] for window in found["windows"])
    assert (first["low_damping"], last["low_damping"], last["mode"]) == (False, True, 1)
    assert found["alarms"][-1]["last_s"] == 900
    assert "damping under 3 %" in outcome.err


def test_table_and_figure(falling, tmp_path):
    outcome = gridmodes("track", falling, "--damping-limit", 5, "--figure", tmp_path / "modes.svg")
    assert "low damping" in outcome.out and "damping under 5 %" in outcome.out
    assert "<svg" in (tmp_path / "modes.svg").read_text(encoding="utf-8")


def test_a_steady_stretch_is_called_clear(falling):
    assert "No mode is flagged" in gridmodes("track", falling, "--end", 300).out


def test_a_short_record_is_refused(falling):
    outcome = gridmodes("track", falling, "--end", 10)
    assert outcome.code == 2 and "identify" in outcome.err


@pytest.mark.parametrize(("method", "has_bars"), [("yule-walker", True), ("era[span=8]", False)])
def test_another_method_follows_the_same_fall(falling, tmp_path, method, has_bars):
    options = ("--window", 180, "--step", 360, "--method", method)
    windows = json.loads(gridmodes("track", falling, *options, "--json").out)["windows"]
    first, _, last = (window["modes"][0] for window in windows)
    assert last["frequency_hz"] == pytest.approx(0.7, rel=0.02)
    assert (first["low_damping"], last["low_damping"]) == (False, True)
    assert (last["damping_std"] is not None) == has_bars
    shown = gridmodes("track", falling, *options, "--figure", tmp_path / "modes.png")
    assert shown.code == 0 and "low damping" in shown.out


def test_an_inertia_estimator_cannot_track(falling):
    outcome = gridmodes("track", falling, "--method", "swing-ml")
    assert outcome.code == 2 and "estimates inertia" in outcome.err
