"""The architecture: imports run one way, and heavy libraries load only when needed."""

import ast
import shutil
import subprocess
import sys
from collections import Counter

import pytest

from support.source import ROOT, lay_out, source_files

MOST_FILES = 18  # in one folder: about what a reader takes in at a glance


def test_imports_run_one_way(tmp_path):
    lay_out(tmp_path)  # the linter sees the packages only as they are installed
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    code = "from importlinter.cli import lint_imports as lint; exit(lint(no_cache=True))"
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout.decode(errors="replace")


@pytest.mark.parametrize(
    ("modules", "unwanted"),
    [
        ("gridmodes", {"numpy", "pandas", "scipy", "andes", "matplotlib"}),
        ("gridmodes.cli.main", {"numpy", "pandas", "scipy"}),
        ("gridmodes.methods, gridmodes.models, gridmodes.bench", {"andes", "dask", "matplotlib"}),
    ],
)
def test_heavy_libraries_wait_until_they_are_needed(modules, unwanted):
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not unwanted & set(loaded)


def test_no_folder_is_crowded():
    counts = Counter(path.parent.relative_to(ROOT) for path in source_files().values())
    assert not {folder: count for folder, count in counts.items() if count > MOST_FILES}


def test_no_two_classes_share_a_name():
    names = Counter(
        node.name
        for path in source_files().values()
        for node in ast.walk(ast.parse(path.read_bytes()))
        if isinstance(node, ast.ClassDef)
    )
    assert not [name for name, count in names.items() if count > 1]
