"""Collects each case's figures, prints them, and writes them to results/speed.csv."""

import csv

import pytest

FIGURES = []


@pytest.fixture(autouse=True)
def collect_figures(request, benchmark):
    yield
    case = request.node.name.removeprefix("test_")
    FIGURES.extend((case, name, f"{value:.3g}") for name, value in benchmark.extra_info.items())


def pytest_terminal_summary(terminalreporter, config):
    if not FIGURES:
        return
    terminalreporter.section("figures")
    for case, name, value in FIGURES:
        terminalreporter.line(f"{case:56} {name:36} {value:>8}")
    path = config.rootpath / "results" / "speed.csv"
    path.parent.mkdir(exist_ok=True)
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file, lineterminator="\n").writerows([("case", "figure", "value"), *FIGURES])
