"""The fingerprint of gridmodes itself."""

from pathlib import Path

import pytest

from gridmodes.bench.planning.provenance import code_digest
from support.source import ROOT

SCORED = ("pmu", "methods", "models", "bench")


def test_every_file_that_a_score_depends_on_is_read(monkeypatch):
    seen, read = set(), Path.read_bytes
    monkeypatch.setattr(Path, "read_bytes", lambda path: seen.add(path.resolve()) or read(path))
    code_digest()
    files = {
        path.resolve()
        for folder in SCORED
        for path in (ROOT / folder).rglob("[!.]*.*")
        if path.suffix not in (".pyc", ".typed")
    }
    assert seen == files


@pytest.mark.parametrize(
    ("name", "counts"),
    [
        ("pmu/recording.py", True),
        ("methods/numerics/subspace.py", True),
        ("models/grids.toml", True),
        ("bench/metric.py", True),
        ("bench/scoring/modes.py", True),
        ("report/plotting.py", False),
    ],
)
def test_an_edit_changes_the_digest(monkeypatch, name, counts):
    before, read, edited = code_digest(), Path.read_bytes, (ROOT / name).resolve()
    assert edited.is_file()
    monkeypatch.setattr(Path, "read_bytes", lambda p: read(p) + b"#" * (p.resolve() == edited))
    assert (code_digest() != before) == counts
