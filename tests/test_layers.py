"""The architecture: imports run one way, and heavy libraries load only when needed."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def test_imports_run_one_way():
    code = "from importlinter.cli import lint_imports as lint; exit(lint(no_cache=True))"
    done = subprocess.run([sys.executable, "-c", code], cwd=ROOT, capture_output=True)
    assert done.returncode == 0, done.stdout.decode(errors="replace")


@pytest.mark.parametrize(
    ("modules", "unwanted"),
    [
        ("gridmodes.cli.main", {"numpy", "pandas", "scipy"}),
        ("gridmodes.methods, gridmodes.models, gridmodes.bench", {"andes", "dask", "matplotlib"}),
    ],
)
def test_heavy_libraries_wait_until_they_are_needed(modules, unwanted):
    code = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert not unwanted & set(loaded)
