"""The reading options reach the reader, and a bad file ends a command with one message."""

import gzip
import io
import json
from datetime import timedelta

import numpy as np
import pytest

from support.command import gridmodes
from support.exports import CLOCK, NAMES, ringdown, save, write_comtrade

TIMES = np.arange(600) / 30
VALUES = ringdown(TIMES, 0.05).tolist()


def test_a_window_may_be_given_in_clock_times_across_midnight(tmp_path):
    rows = [[CLOCK + timedelta(seconds=t), *row] for t, row in zip(TIMES, VALUES, strict=True)]
    path = save(tmp_path / "event.csv", [["Timestamp", *NAMES], *rows])
    window = ["--start", "23:59:59", "--end", "00:00:10"]
    result = json.loads(gridmodes("identify", path, *window, "--channels", "n*", "--json").out)
    assert result["window"] == pytest.approx([1, 12])
    assert list(result["modes"][0]["shape"]) == ["North.P"]


def test_a_file_without_times_needs_the_rate(tmp_path):
    path = save(tmp_path / "event.csv", [NAMES, *VALUES])
    refused = gridmodes("identify", path)
    assert (refused.code, refused.out) == (2, "")
    assert "--rate" in refused.err
    result = json.loads(gridmodes("identify", path, "--rate", 30, "--json").out)
    assert result["modes"][0]["frequency_hz"] == pytest.approx(0.62, abs=0.002)


@pytest.mark.parametrize("command", ["identify", "inertia", "track"])
def test_every_command_refuses_a_missing_file_and_point_on_wave_data(tmp_path, command):
    wave = np.sin(2 * np.pi * 60 * np.arange(4800) / 1200)[:, None]
    write_comtrade(tmp_path / "wave.cfg", wave, 1200, ["VA [kV]"])
    for name, cause in [("nothing.csv", "no such file"), ("wave.cfg", "point-on-wave")]:
        outcome = gridmodes(command, tmp_path / name)
        assert (outcome.code, outcome.err.count("\n")) == (2, 1)
        assert cause in outcome.err


def test_several_files_and_a_pipe(tmp_path, monkeypatch):
    rows = [[t, *row] for t, row in zip(TIMES, VALUES, strict=True)]
    first = save(tmp_path / "a.csv", [["t", *NAMES], *rows[:200]])
    rest = gzip.compress(save(tmp_path / "b.csv", [["t", *NAMES], *rows[200:]]).read_bytes())
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(rest)))
    outcome = gridmodes("identify", first, "-", "--table", "Sheet1", "--json")
    assert json.loads(outcome.out)["modes"][0]["frequency_hz"] == pytest.approx(0.62, abs=0.002)
    assert "joined a, standard input in time" in outcome.err
    assert "--table has no effect" in outcome.err


def test_a_damping_limit_given_as_a_ratio_is_pointed_out(tmp_path):
    assert "for 3 %, give 3" in gridmodes("track", tmp_path / "a.csv", "--damping-limit", 0.03).err


def test_memory_is_named_when_it_runs_out(tmp_path, monkeypatch):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("gridmodes.pmu.formats.splitting._Parser.parse", exhausted)
    outcome = gridmodes("identify", save(tmp_path / "a.csv", [NAMES, *VALUES]), "--rate", 30)
    assert outcome.code == 2
    assert "not enough memory" in outcome.err
