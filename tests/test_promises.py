"""What a release promises: its interface stays, and what users stored with it still opens.

The files in tests/stored are never changed, except that `nox -s promise` adds to interface.json.
release.json was written by release 0.1.0 itself.
"""

import csv
import hashlib
import json
import shutil
import subprocess
import sys

import numpy as np
import pyarrow.parquet
import pytest

import gridmodes as gm
from gridmodes._moved import MOVED
from gridmodes.bench import load_run
from gridmodes.bench.planning.suite import built_in_scenarios
from gridmodes.bench.scoring.metrics import METRICS
from gridmodes.pmu import read
from gridmodes.report.recording.findings import REASONS
from support.command import gridmodes
from support.interface import STORED, identities, interface, listed, reasons_given, resolve
from support.source import source_files

RELEASE = json.loads((STORED / "release.json").read_text("utf-8"))


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    """The present interface, and a run of the stored suite by the present code."""
    folder = tmp_path_factory.mktemp("interface")
    return interface(folder), load_run(folder / "run")


def test_the_interface_is_the_promised_one(today):
    present, _ = today
    assert not listed() - present, "these were promised, and must keep working"
    assert not present - listed(), "these are new: run `nox -s promise`, or make them private"


def test_nothing_that_was_released_left_the_list():
    assert not set(RELEASE["interface"]) - listed()


def test_the_stored_files_are_as_released():
    names = ["release.json", "recording.csv", "suite.toml", "run/**/*.*", "suites/*.toml"]
    files = [file for name in names for file in sorted(STORED.glob(name))]
    content = b"".join(file.read_bytes() for file in files)
    assert hashlib.sha256(content).hexdigest()[:16] == "1ed5e7c58322b831"


def test_the_methods_give_the_promised_reasons():
    assert set(reasons_given()) == set(REASONS)


def test_a_run_holds_only_promised_metrics(today):
    assert set(today[1].tables["scores"].metric) <= set(METRICS)


@pytest.mark.parametrize("path", RELEASE["imports"])
def test_a_released_import_path_works(path):
    assert resolve(path) is not None


def test_an_old_path_gives_the_very_module_at_the_new_one():
    for old, new in MOVED.items():
        if f"gridmodes.{old}" not in source_files():  # unless it has become a package
            assert resolve(f"{old}.__name__") == f"gridmodes.{new}"


def test_old_modules_are_attributes_of_their_package():
    code = (
        "import gridmodes.methods as m; assert m.contract.check is m.check; m.analysis.TREATMENTS"
    )
    subprocess.run([sys.executable, "-c", code], check=True)


def test_released_scenarios_keep_their_fingerprints():
    scenarios = built_in_scenarios()
    assert {k: scenarios[k].fingerprint for k in RELEASE["scenarios"]} == RELEASE["scenarios"]


@pytest.mark.parametrize("name", RELEASE["suites"])
def test_a_suite_of_format_1_gives_the_same_conditions(name):
    assert identities(STORED / "suites" / f"{name}.toml") == RELEASE["suites"][name]


def test_a_recording_of_format_1_opens_whole():
    recording = read(STORED / "recording.csv")
    table = np.loadtxt(STORED / "recording.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(recording.times, table[:, 0])
    np.testing.assert_allclose(recording.values, table[:, 1:], rtol=1e-14)
    assert [channel.header for channel in recording.channels[:2]] == ["G1.P [MW]", "G1.speed [pu]"]


def test_a_run_of_format_1_opens_whole():
    folder = STORED / "run"
    run = load_run(folder)
    assert run.info == json.loads((folder / "run.json").read_bytes())
    rows = list(csv.DictReader((folder / "scores.csv").read_text("utf-8").splitlines()))
    for column in rows[0]:
        for row, loaded in zip(rows, run.tables["scores"][column], strict=True):
            if row[column] == "":
                assert np.isnan(loaded)
            elif isinstance(loaded, str):
                assert loaded == row[column]
            else:
                assert loaded == pytest.approx(float(row[column]), rel=1e-12)
    estimates = pyarrow.parquet.read_table(folder / "data" / "estimates.parquet")
    for column in ("condition", "method", "seed", "real", "imag", "kind"):
        assert run.tables["estimates"][column].tolist() == estimates[column].to_pylist()


def test_a_run_of_format_1_is_ranked_and_reported(tmp_path):
    run = load_run(STORED / "run")
    errors = run.tables["scores"].query("metric == 'error'")
    expected = np.exp(np.log(errors.value).groupby(errors.method).mean())
    assert run.ranking().error.to_dict() == pytest.approx(expected.to_dict())
    assert "pencil[lags=40]" in gm.write_report(run, tmp_path).read_text("utf-8")


def test_a_run_of_format_1_compares_with_one_of_today(today):
    errors = gm.compare_runs(STORED / "run", today[1]).scores.query("metric == 'error'")
    assert len(errors) == 4  # two noise levels, two methods
    assert errors[["old", "new"]].notna().all(axis=None)


@pytest.mark.parametrize("newer", [2, 99])
def test_a_run_of_a_newer_format_is_refused(tmp_path, newer):
    folder = shutil.copytree(STORED / "run", tmp_path / "run")
    info = json.loads((folder / "run.json").read_text("utf-8"))
    (folder / "run.json").write_text(json.dumps(info | {"format": newer}), "utf-8")
    outcome = gridmodes("compare", STORED / "run", folder)
    assert outcome.code == 2
    assert f"format {newer}" in outcome.err
