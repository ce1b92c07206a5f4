import os
import sys
from pathlib import Path

import pytest

from gridmodes.bench import load_run
from gridmodes.bench.planning.entrant import Entrant
from gridmodes.bench.planning.suite import load_suite
from gridmodes.methods import ERA, ESI
from gridmodes.methods.plugins import probe, registry
from gridmodes.methods.plugins.files import local_sources
from gridmodes.methods.plugins.spec import Spec, with_settings
from gridmodes.pmu import InputError
from support.command import gridmodes
from support.runs import plan_of, plugin, run


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("esi-ml", Spec("esi-ml", None, {})),
        ("esi[ degree = 3, order=None ]", Spec("esi", None, {"degree": 3, "order": None})),
        (
            r"C:\my [old] work\a.py:A[x=1e-3]",
            Spec("A", Path(r"C:\my [old] work\a.py"), {"x": 1e-3}),
        ),
        (
            "a[b=(1,2),c=true,d=qr,e='x,y']",
            Spec("a", None, {"b": (1, 2), "c": True, "d": "qr", "e": "x,y"}),
        ),
        ("a[b=print(1)]", Spec("a", None, {"b": "print(1)"})),
    ],
)
def test_a_spec_is_parsed_and_written_back(text, expected):
    assert Spec.parse(text) == expected
    assert Spec.parse(with_settings("x", expected.settings)).settings == expected.settings


def test_settings_reach_the_method():
    assert registry.load_method("esi[degree=2,order=12]") == ESI(degree=2, order=12)


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("pronny", r"unknown method 'pronny' \(did you mean prony"),
        ("esi[degre=2]", "no setting 'degre'; choose from"),
        ("esi[degree=high]", "degree of esi must be int"),
        ("esi[degree=99]", "degree"),
        ("esi[degree=1,degree=2]", "sets degree twice"),
        ("esi[degree]", "key=value"),
        ("esi[degree=1", "cannot read"),
        ("mine.py", "file.py:Class"),
        ("absent.py:Mine", "does not exist"),
        ("mine.py:Other", "has no class Other; it defines Mine"),
        ("mine.py:np", "not a method"),
        ("mine.py:Method", "define its method identify"),
        ("swing-ml", "estimates inertia, not modes"),
    ],
)
def test_a_bad_spec_is_explained(tmp_path, monkeypatch, spec, message):
    monkeypatch.chdir(tmp_path)
    plugin(tmp_path / "mine.py")
    with pytest.raises(InputError, match=message):
        registry.load_method(spec)


def test_each_plug_in_gets_its_own_neighbours(tmp_path):
    for value in (2.0, 3.0):
        folder = tmp_path / str(value)
        header = "from shared import VALUE\nclass Probe(MatrixPencil): value = VALUE"
        plugin(folder / "mine.py", header=header)
        (folder / "shared.py").write_text(f"from deeper.leaf import ONE\nVALUE = {value} * ONE")
        (folder / "deeper").mkdir()
        (folder / "deeper" / "leaf.py").write_text("ONE = 1")
        (folder / "unrelated.py").touch()
        assert registry.load(f"{folder / 'mine.py'}:Probe").value == value
    assert list(local_sources(folder / "mine.py")) == ["deeper/leaf.py", "mine.py", "shared.py"]


def test_a_run_keeps_the_code_that_it_began_with(tmp_path):
    header = "class Probe(MatrixPencil): value = {}"
    plugin(tmp_path / "mine.py", header=header.format(1))
    entrant = Entrant.from_spec("mine.py:Probe", tmp_path)
    plugin(tmp_path / "mine.py", header=header.format(2))
    assert entrant.factory(tmp_path)().value == 1


def install(site, monkeypatch, **entries):
    (site / "theirs-1.0.dist-info").mkdir()
    (site / "theirs-1.0.dist-info" / "METADATA").write_text("Name: theirs\nVersion: 1.0\n")
    lines = ["[gridmodes.methods]", *(f"{name} = {target}" for name, target in entries.items())]
    (site / "theirs-1.0.dist-info" / "entry_points.txt").write_text("\n".join(lines))
    monkeypatch.syspath_prepend(site)


def test_a_plug_in_that_is_installed_meanwhile_is_found(tmp_path, monkeypatch):
    os.utime(tmp_path, (0, 0))  # a file system's clock may be coarser than this test
    monkeypatch.syspath_prepend(tmp_path)
    assert "late" not in registry.names()
    install(tmp_path, monkeypatch, late="theirs_late:Mine")
    del sys.path[0]  # the path is as it was before
    assert "late" in registry.names()


def test_an_installed_plug_in_keeps_a_name_that_was_free_in_the_release(tmp_path, monkeypatch):
    assert type(registry.load("era")) is ERA
    plugin(tmp_path / "site" / "theirs_era.py")
    install(tmp_path / "site", monkeypatch, era="theirs_era:Mine", esi="theirs_era:Mine")
    assert type(registry.load("era[scale=2]")).__name__ == "Mine"
    assert registry.load("gridmodes.era[lags=9]") == ERA(lags=9)
    assert registry.load("esi") == ESI()
    assert {"era", "gridmodes.era"} <= set(registry.names())
    assert "gridmodes.era" in load_suite("quick").experiments[0].methods

    options = ("--scenario", "synthetic", "--seeds", 1, "--jobs", 1, "--out", tmp_path / "out")
    outcome = gridmodes("bench", "--method", "era[scale=2]", "--method", "gridmodes.era", *options)
    assert "the built-in method of that name is gridmodes.era" in outcome.err
    found = load_run(tmp_path / "out").ranking().found
    assert (found["era[scale=2]"], found["gridmodes.era"]) == (0, 1)


@pytest.mark.parametrize(
    ("header", "cause"),
    [("while True: time.sleep(1)", "timed out"), ("os._exit(0)", "ends the process")],
)
def test_a_plug_in_whose_import_never_returns_is_left_out(tmp_path, monkeypatch, header, cause):
    if cause == "timed out":
        monkeypatch.setattr(probe, "IMPORT_TIMEOUT_S", 1.0)
    stuck = plugin(tmp_path / "stuck.py", header=header)
    plan = plan_of([stuck, "pencil"], timeout_s=1.0)
    assert cause in plan.unavailable[stuck]
    assert [series.entrant.label for series in plan.series] == ["pencil"]
    assert cause in gridmodes("check", stuck).err


def test_a_peer_without_its_library_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "pydmd", None)
    monkeypatch.delitem(sys.modules, "gridmodes.methods.peers.pydmd", raising=False)
    with pytest.raises(InputError, match=r"pydmd.*its \[peers\] extra"):
        registry.load("bopdmd")


def test_installed_plug_ins_run_and_a_broken_one_breaks_nothing(tmp_path, monkeypatch):
    site = tmp_path / "site"
    plugin(site / "theirs_sound.py")
    (site / "theirs_broken.py").write_text("import a_library_that_is_absent")
    install(site, monkeypatch, sound="theirs_sound:Mine", broken="theirs_broken:Mine")
    monkeypatch.setattr(registry, "names", lambda: ["esi", "sound", "broken"])  # no slow peers

    listed = gridmodes("list")
    available, _, unavailable = listed.out.partition("Not available")
    assert listed.code == 0
    assert "sound" in available
    assert "a_library_that_is_absent" in unavailable

    result = run(tmp_path / "out", ["broken", "sound[scale=1.01]"], seeds=1)
    assert set(result.tables["scores"].status) == {"ok"}
    assert list(result.info["unavailable"]) == ["broken"]
    assert result.info["versions"]["theirs"] == "1.0"

    before = Entrant.from_spec("sound", tmp_path)
    plugin(site / "theirs_sound.py", "pass")
    assert Entrant.from_spec("sound", tmp_path).fingerprint != before.fingerprint
    with pytest.raises(InputError, match="other code for sound"):
        before.factory(tmp_path)
