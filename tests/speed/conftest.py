"""Collects each case's figures, prints them, and writes them to results/speed.csv."""

import csv
from pathlib import Path

import pytest

from support.speed import PUBLISHED, stored_figures

FIGURES = []


@pytest.fixture(autouse=True)
def collect_figures(request, benchmark):
    yield
    case = request.node.name.removeprefix("test_")
    FIGURES.extend((case, name, _rounded(value)) for name, value in benchmark.extra_info.items())


def _rounded(value):
    """Three digits, and no exponent: the docs copy it as it is."""
    return f"{float(f'{value:.3g}'):,g}"


def _earlier_figures(path):
    """Those of the cases that still exist but were not run, so that a part can be run alone."""
    newest = max((each for each in (PUBLISHED, path) if each.exists()), key=_changed_at)
    code = "".join(file.read_text("utf-8") for file in Path(__file__).parent.glob("test_*.py"))
    run = {case for case, *_ in FIGURES}
    return [
        row
        for row in stored_figures(newest)
        if row[0] not in run and f"def test_{row[0].partition('[')[0]}(" in code
    ]


def _changed_at(path):
    return path.stat().st_mtime


def pytest_terminal_summary(terminalreporter, config):
    if not FIGURES:
        return
    terminalreporter.section("figures")
    for case, name, value in FIGURES:
        terminalreporter.line(f"{case:56} {name:36} {value:>8}")
    path = config.rootpath / "results" / "speed.csv"
    rows = sorted([*_earlier_figures(path), *FIGURES], key=lambda row: row[0])
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([("case", "figure", "value"), *rows])
