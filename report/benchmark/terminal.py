"""The head-to-head table, as plain text for a terminal."""

import textwrap
from collections.abc import Iterator, Sequence

from ...bench.run import Run
from ...bench.verdicts.contest import Contest, contests
from ..common.table import Cell, Number
from ..common.text import plain, shorten
from .score_tables import head_to_head_table, ranking_table
from .wording import condition_title, contest_title, heading, settings_line

WIDTH = 80
_LONGEST_NAME = 28  # with a name this long, the table is still under 100 columns
_MOST_CONDITIONS = 8

_SHORT = {
    "charged_error": ("Charged", "err. %"),
    "error": ("Error", "%"),
    "bound_ratio": ("RMS /", "bound"),
    "frequency_error": ("Freq.", "%"),
    "damping_error": ("Damp.", "points"),
    "mac": ("Shape", "MAC"),
    "found": ("Found", "%"),
    "event_found": ("Events", "%"),
    "weaker_found": ("Weaker", "%"),
    "dominant_damping": ("Damp.", "points"),
    "damping_covered": ("Cover", "%"),
    "damping_alarm": ("Alarms", "%"),
    "false_modes": ("False", "modes"),
    "inertia_error": ("System", "err. %"),
    "inertia_generator_error": ("Each", "err. %"),
    "inertia_ringdown": ("In 3 %", "%"),
    "inertia_window_5": ("In 5 %", "win. 5"),
    "inertia_after_2": ("In 5 %", "trip+2"),
    "inertia_after_4": ("In 5 %", "trip+4"),
    "verdict_error": ("Errors", "%"),
    "source_detected": ("Found", "%"),
    "source_named": ("Named", "%"),
    "source_none": ("None", "%"),
    "source_wrong": ("Wrong", "%"),
    "false_alarm": ("Alarms", "%"),
    "runtime": ("Time", "ms"),
}
_KEY = (
    "Error: typical distance from the true eigenvalue, as a share of its size; a miss counts as "
    "5 %. Charged error, which ranks: the same, with each false mode costing a miss. (bound): the "
    "statistical limit."
)


def head_to_head(run: Run) -> str:
    """The ranking of each experiment; and, for a run of few conditions, that of each condition."""
    every = list(contests(run))
    in_detail = sum(len(contest.conditions) for contest in every) <= _MOST_CONDITIONS
    blocks = [block for contest in every for block in _blocks(contest, in_detail)]
    key = f"{_KEY} " if any(contest.task == "modes" for contest in every) else ""
    key += "Tied: no significant paired difference."
    if any(contest.seeds == 1 for contest in every):
        key += " With one seed, all methods tie."
    return "\n\n".join([*blocks, _wrapped(key)])


def _blocks(contest: Contest, in_detail: bool) -> Iterator[str]:
    yield _wrapped(f"{contest_title(contest)}: {settings_line(contest)}")
    if in_detail and len(contest.conditions) > 1:
        table = head_to_head_table(contest)
        for condition, (_, rows) in zip(contest.conditions.index, table.groups, strict=True):
            yield _block(condition_title(contest, condition), table.header[table.keys :], rows)
    table, scenarios = ranking_table(contest), contest.conditions.scenario.unique()
    pooled = "Pooled: " if len(contest.conditions) > 1 else ""
    yield _block(pooled + ", ".join(scenarios), table.header, table.rows)


def _block(title: str, header: Sequence[str], rows: Sequence[Sequence[Cell]]) -> str:
    columns = dict(zip(header, zip(*rows, strict=True), strict=True))
    names = [shorten(plain(str(name)), _LONGEST_NAME) for name in columns["Method"]]
    words = [["", "Rank", *map(str, columns["Rank"])], ["", "Method", *names]]
    figures = [
        [*short, *map(_brief, columns[heading(statistic)])]
        for statistic, short in _SHORT.items()
        if heading(statistic) in columns
    ]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in words]
    padded += [[cell.rjust(max(map(len, column))) for cell in column] for column in figures]
    gap = "  " if sum(len(column[0]) + 2 for column in padded) - 2 <= WIDTH else " "
    lines = [gap.join(cells) for cells in zip(*padded, strict=True)]
    lines.insert(2, "-" * len(lines[0]))
    failures = [
        _wrapped(f"{name} failed in {share} % of its trials")
        for name, share in zip(names, columns[heading("failed")], strict=True)
        if isinstance(share, Number) and share.value
    ]
    if not any(columns["Rank"]):
        title += " (no mode is identifiable)"
    return "\n".join([_wrapped(title), *lines, *failures])


def _brief(cell: Cell) -> str:
    if not isinstance(cell, Number):
        return "-"
    return (
        str(cell)
        if len(str(cell)) <= 6
        else f"{cell.value:.4f}"
        if 1e-4 <= cell.value < 1
        else f"{cell.value:.0e}"
    )


def _wrapped(text: str) -> str:
    return textwrap.fill(plain(text), WIDTH, break_on_hyphens=False)
