import json

import pytest

import gridmodes as gm
from support.command import gridmodes


def test_a_simulated_forcing_is_timed_named_and_reported(tmp_path):
    file = tmp_path / "forced.csv"
    assert gridmodes("simulate", "kundur-forced", "--rate", 30, "--out", file).code == 0
    [truth] = json.loads(file.with_suffix(".truth.json").read_text("utf-8"))["forcings"]
    document = json.loads(gridmodes("locate", file, "--json").out)
    assert document == gm.locate(gm.read(file)).to_dict()
    found = document["oscillations"][0]
    assert (found["kind"], found["source"]) == ("forced", truth["site"])
    assert found["frequency_hz"] == pytest.approx(truth["frequency_hz"], abs=1e-3)
    assert found["window"] == pytest.approx([truth["start"], 310], abs=5)

    outcome = gridmodes("locate", file, "--report", tmp_path / "report")
    assert outcome.out.startswith("G3 is the source of a forced oscillation at 0.620 Hz")
    assert "G3 is the source" in (tmp_path / "report/report.html").read_text("utf-8")
    assert {path.stem for path in tmp_path.glob("report/*.png")} == {
        "sites",
        "energy",
        "spectrogram",
    }
