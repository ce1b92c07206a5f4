"""No command loses a file of the user's, and every command can be run again."""

import os
import shutil
import sys
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

from gridmodes.bench import load_run
from gridmodes.pmu import InputError, Recording, write
from gridmodes.pmu.saving import growing
from gridmodes.report.common.style import save_figure
from gridmodes.report.pages import write_report
from support.command import gridmodes
from support.exports import NAMES, ringdown

STORED = Path(__file__).parents[1] / "stored"
RECORDING = Recording(ringdown(np.arange(300) / 30, 0.05), 30, NAMES)


def names(folder):
    return sorted(path.name for path in folder.rglob("*") if path.is_file())


def simulate(folder, *options):
    options = "--channels", "G1.P", "--rate", 10, *options
    return gridmodes("simulate", "kundur-small", "--out", folder / "event.csv", *options)


def test_a_simulation_replaces_a_simulation_and_keeps_anything_else(tmp_path):
    (tmp_path / "event.csv").write_bytes(b"field data")
    assert "kept the earlier" in simulate(tmp_path).err
    assert "kept" not in simulate(tmp_path, "--seed", 1).err
    assert names(tmp_path) == ["event.1.csv", "event.csv", "event.truth.json"]

    (tmp_path / "event.csv").write_bytes(b"more field data")  # beside a truth that is stale now
    assert simulate(tmp_path).code == 0
    kept = [(tmp_path / f"event.{number}.csv").read_bytes() for number in (1, 2)]
    assert kept == [b"field data", b"more field data"]


@pytest.mark.parametrize(
    "options",
    [["--seed", -1], ["--load-seed", -1], ["--channels", "X*"], ["--out", __file__ + "/a.csv"]],
)
def test_options_are_checked_before_simulating(tmp_path, monkeypatch, options):
    monkeypatch.setattr("gridmodes.models.simulation.is_cached", lambda *_: False)
    monkeypatch.setattr("gridmodes.models.simulate", lambda *_: pytest.fail("it simulated"))
    assert simulate(tmp_path, *options).code == 2


def test_a_write_that_fails_halfway_leaves_the_old_file_whole(tmp_path):
    resource = pytest.importorskip("resource")
    (tmp_path / "event.csv").write_bytes(b"field data")
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (9000, limits[1]))  # as a disk that fills up
    try:
        with pytest.raises(InputError, match=r"cannot write .*nothing was replaced"):
            write(RECORDING, tmp_path / "event.csv")
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert names(tmp_path) == ["event.csv"]
    assert (tmp_path / "event.csv").read_bytes() == b"field data"


def test_a_growing_file_keeps_the_earlier_one_and_its_own_rows_when_interrupted(tmp_path):
    (path := tmp_path / "event.csv").write_bytes(b"field data")
    with suppress(KeyboardInterrupt), growing(path) as file:
        file.write(b"rows so far")
        raise KeyboardInterrupt
    assert [p.read_bytes() for p in sorted(tmp_path.iterdir())] == [b"field data", b"rows so far"]


@pytest.mark.skipif(sys.platform == "win32", reason="links and modes differ there")
def test_writing_follows_a_link_keeps_the_mode_and_makes_no_needless_copy(tmp_path):
    write(RECORDING.take([0]), tmp_path / "real.csv")
    (tmp_path / "real.csv").chmod(0o640)
    (tmp_path / "link.csv").symlink_to("real.csv")
    for _ in range(2):
        write(RECORDING, tmp_path / "link.csv")
    assert names(tmp_path) == ["link.csv", "real.1.csv", "real.csv"]
    assert (tmp_path / "link.csv").is_symlink()
    assert (tmp_path / "real.csv").stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize("suffix", ["png", "svg", "pdf"])
def test_a_figure_is_replaced_until_the_user_edits_it(tmp_path, suffix):
    path = tmp_path / f"plot.{suffix}"
    for width in (1, 2):
        save_figure(Figure((width, 1)), path)
    assert names(tmp_path) == [path.name]
    assert suffix != "png" or imread(path).shape[:2] == (150, 300)
    path.write_bytes(edited := path.read_bytes()[:40] + b" " + path.read_bytes()[40:])
    save_figure(Figure((1, 1)), path)
    assert (tmp_path / f"plot.1.{suffix}").read_bytes() == edited


@pytest.mark.skipif(sys.platform != "linux", reason="names must be Unicode elsewhere")
def test_a_report_keeps_the_users_page_and_takes_a_latin_1_name(tmp_path):
    write(RECORDING.take([0]), source := tmp_path / os.fsdecode(b"Z\xfcrich.csv"))
    (tmp_path / "report.html").write_bytes(b"mine")
    assert gridmodes("identify", source, "--report", tmp_path).code == 0
    assert "Zürich.csv" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert (tmp_path / "report.1.html").read_bytes() == b"mine"
    before = names(tmp_path)
    assert gridmodes("identify", source, "--end", 8, "--report", tmp_path).code == 0
    assert names(tmp_path) == before


def test_a_runs_report_knows_its_own_tables(tmp_path, monkeypatch):
    for drawings in ("_overview", "_exhibits"):  # figures are slow, and carry their own checksum
        monkeypatch.setattr(f"gridmodes.report.benchmark.page.{drawings}", lambda *_: [])
    run = load_run(STORED / "run")
    write_report(run, tmp_path)
    before, table = names(tmp_path), next(tmp_path.glob("tables/*.tex"))
    table.write_bytes(b"edited")
    scores = run.tables["scores"]
    write_report(type(run)(run.info, {**run.tables, "scores": scores[scores.seed > 0]}), tmp_path)
    assert set(names(tmp_path)) - set(before) == {f"{table.stem}.1.tex"}


@pytest.mark.parametrize(
    ("command", "name", "option", "output"),
    [
        ("track", "a.png", "--figure", "x/../a.png"),
        ("inertia", "a.svg", "--figure", "a.svg"),
        ("identify", "report.html", "--report", "."),
        ("identify", "fit.png", "--report", "."),
    ],
)
def test_an_input_is_never_written_over(tmp_path, command, name, option, output):
    (tmp_path / "x").mkdir()
    write(RECORDING, tmp_path / name)
    outcome = gridmodes(command, tmp_path / name, option, tmp_path / output)
    assert (outcome.code, names(tmp_path)) == (2, [name])
    assert "is an input" in outcome.err


def test_a_comparison_spares_the_runs_and_replaces_its_own_text(tmp_path):
    run = shutil.copytree(STORED / "run", tmp_path / "run")
    before = names(tmp_path)
    for name in ("scores.csv", "run.json", "data/estimates.parquet"):
        assert "is an input" in gridmodes("compare", run, run, "--markdown", run / name).err
    for options in ([], ["--all"]):
        assert gridmodes("compare", run, run, "--markdown", tmp_path / "a.md", *options).code == 0
    assert names(tmp_path) == ["a.md", *before]
