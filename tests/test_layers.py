"""The architecture: imports run one way, and heavy libraries load only when needed."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def test_imports_run_one_way(tmp_path):
    # The linter sees the packages only as they are laid out when installed.
    shutil.copytree(ROOT / "api", tmp_path / "gridmodes")
    for package in ("pmu", "methods", "models", "bench", "report", "cli"):
        shutil.copytree(ROOT / package, tmp_path / "gridmodes" / package)
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    code = "from importlinter.cli import lint_imports as lint; exit(lint(no_cache=True))"
    done = subprocess.run([sys.executable, "-c", code], cwd=tmp_path, capture_output=True)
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
