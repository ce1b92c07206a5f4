"""The tables that compare methods."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from ...bench.scoring.field import FIELD_METRICS
from ...bench.scoring.inertia import INERTIA_METRICS
from ...bench.scoring.sources import SOURCE_METRICS
from ...bench.verdicts.contest import Contest
from ...bench.verdicts.summary import BOUND, median_estimates, summarise
from ..common.table import Cell, Number, Table
from .wording import SETTING_LABELS, heading, number, rank_text, setting, settings_line

MODAL = (
    *("charged_error", "error", "bound_ratio", "frequency_error", "damping_error", "mac"),
    *("found", "false_modes", "failed", "runtime"),
)
INERTIA = (*INERTIA_METRICS, "failed", "runtime")
RECORDS = (
    *("charged_error", *FIELD_METRICS, "damping_covered", "frequency_covered"),
    *("false_modes", "failed", "runtime"),
)
SOURCES = (*SOURCE_METRICS, "failed", "runtime")
RANKING = {"modes": MODAL, "inertia": INERTIA, "sources": SOURCES, "records": RECORDS}
_LIMIT = (
    *("bound_ratio", "found_bound_ratio", "found", "false_modes", "false_combination"),
    *("frequency_covered", "damping_covered", "error_bar_score"),
)
_RINGDOWN_MODE = (
    *("median_error", "rms_error", "bound_ratio", "found_bound_ratio"),
    *("mac", "found", "sign_right"),
)
_AMBIENT_MODE = (
    *("rms_error", "decay_ratio", "found_decay_ratio", "mac", "found"),
    *("frequency_covered", "damping_covered"),
)
_COMBINATION = (
    *("median_combination_error", "combination_found", "combination_labelled"),
    *("combination_close", "combination_precise", "combination_participation_error"),
)
_PARTICIPATION = ("participation_error", "generator_participation_error", "leader_right")

_MISSES = "A miss or a failed trial counts as an error of 5 %."
_RANKS = {
    "modes": f"Error is the geometric mean over identifiable modes and seeds. {_MISSES} Ranks go "
    f"by the charged error, in which each false mode costs what a miss costs. {BOUND} is what an "
    "unbiased estimator at the statistical limit would score.",
    "inertia": "Errors are medians; ranks compare the geometric mean of the system's error. A "
    "missing estimate counts as an error of 100 %.",
    "sources": "Ranks go by the records with any error, and one with a wrong name counts twice. A "
    "failed trial counts as a wrong name, or as a false alarm.",
    "records": "Ranks go by the charged error, in which a miss or a false mode counts as 5 %. The "
    "RMS error and the coverage are of the modes found. A false alarm is an estimate under 3 % "
    "whose interval ends under 5 %, where no true mode is under 5 %.",
}


def ranking_table(contest: Contest) -> Table:
    """All of the contest's conditions pooled."""
    table = _ranked(contest, "all", contest.ranking)
    scenarios = ", ".join(contest.conditions.scenario.unique())
    return replace(table, name="ranking", title="Ranking", caption=f"{scenarios}. {table.caption}")


def head_to_head_table(contest: Contest) -> Table:
    return _ranked(contest, "condition", contest.rankings)


def detail_tables(contest: Contest) -> Iterator[Table]:
    """Those of the tables that have a row."""
    if contest.inertia:
        tables = [_generators(contest)]
    elif contest.task == "sources":
        tables = [_sources(contest)]
    elif contest.task == "records":
        tables = [_biases(contest)]
    else:
        tables = [_limit(contest), _modes(contest), _combinations(contest), _participation(contest)]
    return (table for table in tables if table.rows)


def key_header(contest: Contest) -> list[str]:
    return [SETTING_LABELS[column] for column in ["scenario", *contest.varied]]


def key_cells(contest: Contest) -> dict[str, list[Cell]]:
    """The leading cells of each condition's rows."""
    columns = ["scenario", *contest.varied]
    keys: dict[str, list[Cell]] = {
        condition: [setting(column, row[column]) for column in columns]
        for condition, row in contest.conditions.iterrows()
    }
    return keys | {"all": ["all"] * len(columns)}


def _ranked(contest: Contest, by: str, ranks: pd.DataFrame) -> Table:
    figures = _Figures(contest, contest.scores, [by], RANKING[contest.task])
    placed: dict[tuple[str, ...], Any] = {
        (row[by], row["method"]): row for row in ranks.to_dict("records")
    }
    order = {key: position for position, key in enumerate(placed)}
    pooled, keys = by == "all", key_cells(contest)
    rows: list[list[Cell]] = []
    for group in ["all"] if pooled else contest.conditions.index:
        entrants = [key for key in figures.keys if key[0] == group]
        for key in sorted(entrants, key=lambda key: order.get(key, -1)):
            place = placed.get(key)
            rank = rank_text(place["best"], place["worst"]) if place else ""
            rows.append([*([] if pooled else keys[group]), rank, key[1], *figures.cells(key)])
    header = [*([] if pooled else key_header(contest)), "Rank", "Method", *figures.header]
    ties = "Methods tie where their paired difference is not significant at 5 %."
    return _table(
        contest, "head-to-head", "Head to head", f"{_RANKS[contest.task]} {ties}", header, rows
    )


def _limit(contest: Contest) -> Table:
    scores = contest.scores.assign(group=contest.scores.condition)
    if len(contest.conditions) > 1:
        scores = pd.concat([scores.assign(group="all"), scores], ignore_index=True)
    note = (
        f"Pooled over identifiable modes. {_MISSES} It also counts as not covered by the method's "
        "own 95 % interval. The error bars' score is least where they are neither too wide nor too "
        "narrow."
    )
    header, rows = _grid(contest, scores, ["group"], _LIMIT)
    return _table(
        contest, "limit", "Distance from the bound, false modes and error bars", note, header, rows
    )


def _modes(contest: Contest) -> Table:
    fixed = contest.scores.condition.isin(contest.table("truth").condition)  # not synthetic
    statistics = _AMBIENT_MODE if contest.ambient else _RINGDOWN_MODE
    header, rows = _grid(contest, contest.scores[fixed], ["condition", "mode"], statistics)
    return _table(contest, "modes", "Each identifiable mode", _MISSES, header, rows)


def _combinations(contest: Contest) -> Table:
    figures = _Figures(contest, contest.scores, ["condition", "mode"], _COMBINATION)
    rows: list[list[Cell]] = []
    if figures.keys:
        true = _eigenvalues(contest.table("truth"), ["condition", "mode"])
        estimates = contest.table("estimates")
        found = (
            _eigenvalues(median_estimates(estimates), ["condition", "mode", "method"])
            if len(estimates)
            else {}
        )
        keys = key_cells(contest)
        rows = [
            [*keys[key[0]], key[1], true[key[:2]], key[2], found.get(key), *figures.cells(key)]
            for key in figures.keys
        ]
    header = [
        *key_header(contest),
        "Mode",
        "Normal form",
        "Method",
        "Median estimate",
        *figures.header,
    ]
    note = f"Labelled means reported as a combination of the right parents. {_MISSES}"
    return _table(contest, "combinations", "Identifiable combination modes", note, header, rows)


def _participation(contest: Contest) -> Table:
    header, rows = _grid(contest, contest.scores, ["condition", "mode"], _PARTICIPATION)
    note = "Mean total variation, in the identifiable and well-separated modes. A miss counts as 1."
    return _table(contest, "participation", "Participation", note, header, rows)


def _generators(contest: Contest) -> Table:
    statistics = ("inertia_generator_error", "inertia_covered")
    header, rows = _grid(contest, contest.scores, ["condition", "mode"], statistics, "Generator")
    return _table(contest, "generators", "Each generator", "Errors are medians.", header, rows)


def _sources(contest: Contest) -> Table:
    rows: list[list[Cell]] = []
    if len(sources := contest.table("sources")):
        for key, right in sources.groupby(["grid", "device", "method"]).right:
            rows.append([*key, f"{right.sum()} of {len(right)}"])
    note = "Right is the source's name, or none for an unmeasured one. Failed trials are left out."
    header = ["Grid", "Device", "Method", "Right"]
    return Table("sources", "Each grid and device", note, header, rows, 2)


def _biases(contest: Contest) -> Table:
    rows: list[list[Cell]] = []
    if len(found := contest.table("dampings")):
        dominant = found[found.dominant]
        for key, errors in dominant.groupby(["scenario", "method"], sort=False).damping_error:
            rows.append([*key, str(len(errors)), f"{errors.mean():+.2f}", f"{errors.sem():.2f}"])
    note = "The mean error in the dominant mode's damping, in points, where it was found."
    header = ["Scenario", "Method", "Records", "Bias", "Standard error"]
    return Table("bias", "Bias of the damping", note, header, rows, 2)


class _Figures:
    """A summary, looked up by group and method. Statistics that no method has are left out."""

    def __init__(
        self, contest: Contest, scores: pd.DataFrame, by: list[str], wanted: Sequence[str]
    ) -> None:
        self._numbers: dict[tuple[str, ...], dict[str, Number]] = {}
        summary = summarise(scores, by, wanted)
        for row in summary.to_dict("records"):
            key = tuple(row[column] for column in [*by, "method"])
            self._numbers.setdefault(key, {})[row["statistic"]] = number(row)
        self._statistics = list(summary.statistic.unique())
        self.header = [heading(statistic) for statistic in self._statistics]
        groups, methods = ["all", *contest.conditions.index], [BOUND, *contest.methods]
        self.keys = sorted(
            self._numbers,
            key=lambda key: (groups.index(key[0]), _natural(key[1:-1]), methods.index(key[-1])),
        )

    def cells(self, key: tuple[str, ...]) -> list[Cell]:
        return [self._numbers[key].get(statistic) for statistic in self._statistics]


def _natural(labels: tuple[str, ...]) -> list[tuple[int, str]]:
    return [(len(label), label) for label in labels]  # G2 before G10


def _grid(
    contest: Contest,
    scores: pd.DataFrame,
    by: list[str],
    statistics: Sequence[str],
    noun: str = "Mode",
) -> tuple[list[str], list[list[Cell]]]:
    figures, keys = _Figures(contest, scores, by, statistics), key_cells(contest)
    header = [*key_header(contest), *[noun] * (len(by) - 1), "Method", *figures.header]
    return header, [[*keys[key[0]], *key[1:], *figures.cells(key)] for key in figures.keys]


def _eigenvalues(rows: pd.DataFrame, by: list[str]) -> dict[tuple[str, ...], str]:
    return {
        tuple(row[column] for column in by): f"{row['real']:.3f} + j{row['imag']:.3f}"
        for row in rows.to_dict("records")
    }


def _table(
    contest: Contest, name: str, title: str, note: str, header: list[str], rows: list[list[Cell]]
) -> Table:
    caption = f"Settings: {settings_line(contest)}. {note} Ranges are 95 % intervals."
    keys = header.index("Rank" if "Rank" in header else "Method")
    return Table(name, title, caption, header, rows, keys)
