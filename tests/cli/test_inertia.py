import json

import numpy as np
import pandas as pd
import pytest

from gridmodes.pmu import write
from support.command import gridmodes
from support.samples import sample
from support.swing import Grid, noisy

GRID = Grid(governor="reheat", nominal_hz=50)


@pytest.fixture(scope="module")
def trip(tmp_path_factory):
    path = tmp_path_factory.mktemp("inertia") / "trip.csv"
    write(noisy(GRID.record(28, trip=(3, 20)), until=19), path)
    return path


def test_json_holds_the_machines_connected_at_the_end(trip):
    outcome = gridmodes("inertia", trip, "--json")
    found = json.loads(outcome.out)
    assert (found["format"], found["base_mva"]) == (1, 100)
    assert found["generators"] == pytest.approx({"G1": 90, "G2": 50, "G3": 120}, rel=0.04)
    assert found["system_m"] == pytest.approx(260, abs=2 * found["system_m_std"])
    assert found["generators_std"].keys() == found["generators"].keys()
    assert found["windows"][4]["end_s"] == 20
    assert found["windows"][4]["system_m"] == pytest.approx(295, rel=0.03)
    assert "G4 leaves the grid at 20.0 s" in outcome.err


def test_table_and_figure(trip, tmp_path):
    figure = tmp_path / "inertia.png"
    outcome = gridmodes("inertia", trip, "--base-mva", 1000, "--window", 7, "--figure", figure)
    assert "on 1000 MVA" in outcome.out and " off" in outcome.out
    assert float(outcome.out.splitlines()[-1].split()[1]) == pytest.approx(26, rel=0.03)
    assert figure.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize("damping", [0.3, -0.5])
def test_ten_noise_free_seconds_with_uneven_steps(tmp_path, damping):
    grid = Grid(governor="reheat", nominal_hz=50, damping=damping)
    record = grid.record(10, rate=500, ambient=0, pulse=(1, 1.1))
    rows = np.cumsum(np.random.default_rng(0).integers(1, 25, size=600))
    rows = rows[rows < len(record.values)]
    names = [c.header.replace("speed [pu]", "speed [rpm]") for c in record.channels]
    table = pd.DataFrame(record.values[rows] * np.repeat([1, 3000], 4), record.times[rows], names)
    table.to_csv(tmp_path / "event.csv", index_label="time [s]")
    found = json.loads(gridmodes("inertia", tmp_path / "event.csv", "--json").out)
    assert found["generators"] == pytest.approx(grid.truth, rel=0.02)


def test_a_noise_free_trip_survives_cleaning(tmp_path):
    write(GRID.record(12, ambient=0, trip=(3, 2)), tmp_path / "trip.csv")
    found = json.loads(gridmodes("inertia", tmp_path / "trip.csv", "--json").out)
    assert found["generators"] == pytest.approx({"G1": 90, "G2": 50, "G3": 120}, rel=0.02)


def test_another_simulators_line_trip_gives_a_steady_estimate():
    found = json.loads(gridmodes("inertia", sample("public/psse-line-trip.csv"), "--json").out)
    estimates = [window["system_m"] for window in found["windows"]]
    assert max(estimates) < 1.02 * min(estimates)


@pytest.mark.parametrize(
    ("options", "remedy"),
    [
        (["--channels", "*.P"], "G1.speed [pu]"),
        (["--method", "prony"], "not inertia"),
        (["--window", "0"], "at least 2 s"),
        (["--method", "swing-regression", "--figure", "inertia.docx"], ".png"),
    ],
)
def test_bad_usage_exits_with_a_remedy(trip, options, remedy):
    outcome = gridmodes("inertia", trip, *options)
    assert outcome.code == 2 and remedy in outcome.err
