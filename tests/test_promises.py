"""What a release promises: its interface stays, and what users stored with it still opens.

The files in tests/stored are never changed, except that `nox -s promise` adds to interface.json.
Each release wrote its own.
"""

import csv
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
from manual.examples import examples_of, type_in
from manual.pages import PAGES
from support.command import gridmodes
from support.interface import STORED, identities, interface, listed, reasons_given, resolve
from support.release import RELEASES, digest, stored
from support.source import source_files

DIGESTS = {"0.1.0": "a819488ac3bf328c", "0.2.0": "a38ac5063045d178"}

every_release = pytest.mark.parametrize("folder", RELEASES.values(), ids=RELEASES)


def released(part):
    return [
        pytest.param(folder, name, id=f"{version}-{name}")
        for version, folder in RELEASES.items()
        for name in stored(folder, "release.json")[part]
    ]


def examples_not_run_elsewhere():
    """Each released page's, unless a page of today has the very same: test_docs.py runs those."""
    seen = [examples_of(page.read_text("utf-8")) for page in PAGES]
    for version, folder in RELEASES.items():
        for page, examples in stored(folder, "examples.json").items():
            if examples not in seen:
                seen.append(examples)
                yield pytest.param(examples, id=f"{version}-{page}")


@pytest.fixture(scope="module")
def today(tmp_path_factory):
    """The present interface, and a run of the stored suite by the present code."""
    folder = tmp_path_factory.mktemp("interface")
    return interface(folder), load_run(folder / "run")


def test_the_interface_is_the_promised_one(today):
    present, _ = today
    assert not listed() - present, "these were promised, and must keep working"
    assert not present - listed(), "these are new: run `nox -s promise`, or make them private"


@every_release
def test_nothing_that_was_released_left_the_list(folder):
    assert not set(stored(folder, "release.json")["interface"]) - listed()


@pytest.mark.parametrize("examples", list(examples_not_run_elsewhere()))
def test_the_examples_of_a_released_page_still_run(examples, tmp_path):
    type_in(examples, tmp_path)


def test_the_stored_files_are_as_released():
    assert {version: digest(folder) for version, folder in RELEASES.items()} == DIGESTS


def test_the_methods_give_the_promised_reasons():
    assert set(reasons_given()) == set(REASONS)


def test_a_run_holds_only_promised_metrics(today):
    assert set(today[1].tables["scores"].metric) <= set(METRICS)


@every_release
def test_the_released_import_paths_work(folder):
    for path in stored(folder, "release.json")["imports"]:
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


@every_release
def test_released_scenarios_keep_their_fingerprints(folder):
    scenarios, promised = built_in_scenarios(), stored(folder, "release.json")["scenarios"]
    assert {name: scenarios[name].fingerprint for name in promised} == promised


@pytest.mark.parametrize(("folder", "name"), released("suites"))
def test_a_suite_of_format_1_gives_the_same_conditions(folder, name):
    promised = stored(folder, "release.json")["suites"][name]
    assert identities(folder / "suites" / f"{name}.toml") == promised


@every_release
def test_a_recording_of_format_1_opens_whole(folder):
    recording = read(folder / "recording.csv")
    table = np.loadtxt(folder / "recording.csv", delimiter=",", skiprows=1)
    np.testing.assert_allclose(recording.times, table[:, 0])
    np.testing.assert_allclose(recording.values, table[:, 1:], rtol=1e-14)
    assert [channel.header for channel in recording.channels[:2]] == ["G1.P [MW]", "G1.speed [pu]"]


@every_release
def test_a_run_of_format_1_opens_whole(folder):
    folder = folder / "run"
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
    for file in (folder / "data").glob("*.parquet"):
        assert run.tables[file.stem].shape == pyarrow.parquet.read_table(file).shape


@every_release
def test_a_run_of_format_1_is_ranked_and_reported(folder, tmp_path):
    run = load_run(folder / "run")
    errors = run.tables["scores"].query("metric == 'error' and scenario == 'synthetic'")
    expected = np.exp(np.log(errors.value).groupby(errors.method).mean())
    assert run.ranking().error.dropna().to_dict() == pytest.approx(expected.to_dict())
    assert "pencil[lags=40]" in gm.write_report(run, tmp_path).read_text("utf-8")


@every_release
def test_a_run_of_format_1_compares_with_one_of_today(folder, today):
    errors = gm.compare_runs(folder / "run", today[1]).scores.query("metric == 'error'")
    assert len(errors[["old", "new"]].dropna()) == 4  # two noise levels, two methods


@pytest.mark.parametrize("newer", [2, 99])
def test_a_run_of_a_newer_format_is_refused(tmp_path, newer):
    folder = shutil.copytree(STORED / "run", tmp_path / "run")
    info = json.loads((folder / "run.json").read_text("utf-8"))
    (folder / "run.json").write_text(json.dumps(info | {"format": newer}), "utf-8")
    outcome = gridmodes("compare", STORED / "run", folder)
    assert outcome.code == 2
    assert f"format {newer}" in outcome.err
