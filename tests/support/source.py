"""Where the source lies in the checkout, and how it is laid out when installed."""

import shutil
from pathlib import Path

ROOT = Path(__file__).parents[2]
PACKAGES = ("pmu", "methods", "models", "bench", "report", "cli")


def source_files():
    """By module name, every source file."""
    files = {}
    for folder in ("api", *PACKAGES):
        for path in sorted((ROOT / folder).rglob("*.py")):
            parts = path.relative_to(ROOT).with_suffix("").parts
            files[".".join(["gridmodes", *(p for p in parts if p not in ("api", "__init__"))])] = (
                path
            )
    return files


def lay_out(folder):
    """Copy the source to `folder`/gridmodes, as a wheel installs it."""
    ignore = shutil.ignore_patterns("__pycache__")
    shutil.copytree(ROOT / "api", folder / "gridmodes", ignore=ignore)
    for package in PACKAGES:
        shutil.copytree(ROOT / package, folder / "gridmodes" / package, ignore=ignore)
    return folder / "gridmodes"
