"""The site's build fails on a broken link, and the reference holds what is promised."""

import re
import subprocess
import sys
import tomllib

import pytest
import yaml

from manual import reference
from manual.pages import ROOT
from support.interface import REACHED, exports, resolve

BUILD = (
    "import sys; from pathlib import Path; from manual.site import build;"
    "sys.exit(not build(*map(Path, sys.argv[1:])))"
)


@pytest.mark.parametrize(
    ("links", "faults"),
    [
        ("[a](index.md#home) [b](data.csv)", []),
        ("[a](lost.md) [b](index.md#nowhere) [c](lost.csv) ![d](lost.png)", ["lost", "nowhere"]),
    ],
)
def test_the_build_fails_on_a_broken_link_alone(links, faults, tmp_path):
    (source := tmp_path / "source").mkdir()
    (source / "index.md").write_text(f"# Home\n\n{links}\n")
    (source / "data.csv").write_text("1\n")
    words = [sys.executable, "-c", BUILD, source, tmp_path / "site"]
    done = subprocess.run(words, cwd=ROOT / "tools", capture_output=True, encoding="utf-8")
    assert done.returncode == bool(faults), done.stderr
    assert done.stderr.count("WARNING") == (4 if faults else 0)
    assert all(fault in done.stderr for fault in faults)


def test_the_reference_holds_each_promised_name_once():
    documented = [entry.value for entries in reference.sections().values() for entry in entries]
    assert set(documented) == {*exports().values(), *map(resolve, REACHED)}
    assert len(documented) == len(set(documented))


def test_the_reference_page_follows_the_docstrings():
    page = reference.INDEX.read_text("utf-8")
    assert page == reference.index(reference.source_of), "run `nox -s promise`"
    assert not re.search(r"\|  \|$", page, re.MULTILINE), "a name has no docstring"


def test_the_citation_is_of_this_version():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text("utf-8"))
    assert (citation["version"], citation["license"]) == (project["version"], project["license"])
