import json

import numpy as np
import pandas as pd
import pytest

from gridmodes.bench.run import load_run
from gridmodes.pmu import Recording, write
from support.command import gridmodes
from support.runs import plugin

SMALL = ("--scenario", "kundur-small", "--seeds", 2, "--jobs", 1)


def test_a_run_writes_its_folder_and_is_not_replaced_unasked(tmp_path):
    (tmp_path / "broken.py").write_text("def (")
    raises, broken = plugin(tmp_path / "raises.py", "1 / 0"), f"{tmp_path / 'broken.py'}:Mine"
    out = tmp_path / "run"
    methods = ("--method", "esi[degree=1]", "--method", raises, "--method", broken)
    command = ("bench", *SMALL, *methods, "--out", out)

    first = gridmodes(*command)
    assert first.code == 0
    assert "esi[degree=1]" in first.out
    assert "SyntaxError" in first.err
    assert "in 2 of its trials: ZeroDivisionError: division by zero (raises.py, line" in first.err
    scores = pd.read_csv(out / "scores.csv")
    assert set(
        scores[["scenario", "method", "snr_db", "seed", "status"]].itertuples(index=False)
    ) == {
        ("kundur-small", method, 20, seed, status)
        for method, status in (("esi[degree=1]", "ok"), (raises, "error"))
        for seed in (0, 1)
    }
    info = json.loads((out / "run.json").read_text())
    assert (info["format"], list(info["scenarios"])) == (1, ["kundur-small"])
    assert info["description"] == "A variation of the suite quick."
    assert {"andes", "numpy", "gridmodes"} <= set(info["versions"])
    assert {"report.md", "report.html"} <= set(info["files"])
    assert load_run(out).experiment("quick").tables["scores"].shape == scores.shape

    def contents():
        return {file: file.read_bytes() for file in out.rglob("*") if file.is_file()}

    before = contents()
    again, other = gridmodes(*command), gridmodes(*command, "--seeds", 1)
    assert (again.code, again.out) == (0, first.out)
    assert other.code == 2
    assert "--overwrite" in other.err
    assert contents() == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--suite", "fast"], "choose from"),
        (["--scenario", "kundur"], "unknown scenario 'kundur'"),
        (["--method", "esi[degre=2]"], "no setting 'degre'"),
        (["--method", "broken.py:A"], "nothing can run: "),
        (["--method", "swing-ml", "--scenario", "synthetic"], "no inertia"),
        (["--seeds", "0"], "--seeds"),
        (["--timeout", "-1"], "--timeout must be"),
        (["--out", "broken.py"], "is a file"),
        (["--suite", "channels.toml", "--jobs", "1"], "no channel matches 'X*'"),
    ],
)
def test_bad_input_gets_one_message(tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "broken.py").write_text("raise SystemExit")
    (tmp_path / "channels.toml").write_text(
        "scenarios='kundur-small'\nmethods='esi'\nchannels='X*'"
    )
    outcome = gridmodes("bench", *arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_recording_with_known_modes_is_a_scenario(tmp_path):
    times = np.arange(600) / 30
    swing = np.exp(-0.22 * times) * np.cos(4.4 * times)
    noise = 0.002 * np.random.default_rng(0).standard_normal((600, 2))
    write(Recording(np.outer(swing, [1, -2]) + noise, 30.0), tmp_path / "event.csv")
    (tmp_path / "own.toml").write_text(
        "methods = 'pencil'\nseeds = 1\nsnr_db = [30, 'none']\n"
        "[scenario.event]\nrecording = 'event.csv'\nwindow = [0, 15]\n"
        "modes = [{frequency_hz = 0.7003, damping_ratio = 0.04994}]"
    )
    out = tmp_path / "run"
    assert gridmodes("bench", "--suite", tmp_path / "own.toml", "--jobs", 1, "--out", out).code == 0
    errors = load_run(out).tables["scores"].query("metric == 'error'")
    assert errors.scenario.tolist() == ["event", "event"]
    assert errors.value.max() < 0.2
    assert errors.rate.tolist() == [30, 30]  # the file's own, under the default of 100
    assert "event, no noise: pencil" in gridmodes("compare", out, out, "--all").out

    estimator = ("--method", "swing-ml", "--jobs", 1, "--out", tmp_path / "inertia")
    refused = gridmodes("bench", "--suite", tmp_path / "own.toml", *estimator)
    assert (refused.code, "event has no inertia" in refused.err) == (2, True)
