"""Compare runs score by score, over the seeds that they share."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
import pandas as pd

from ..._display import ShownAsTable
from ...pmu import InputError
from ..cases.synthetic import SYNTHETIC
from ..metric import Metric
from ..run import Run
from ..running.tasks import OK
from ..scoring.metrics import METRICS
from .statistics import LEVEL, averaged, on_averaging_scale, paired_p
from .summary import counted


class Verdict(StrEnum):
    NEWLY_FAILING = "newly failing"
    WORSE = "worse"
    NOT_COMPARABLE = "not comparable"
    MISSING = "missing"
    FIXED = "fixed"
    BETTER = "better"
    SLOWER = "slower"
    FASTER = "faster"
    NEW = "new"
    UNCHANGED = "unchanged"


RUNTIME_TOLERANCE = 0.25  # relative; a machine's speed varies by itself

SERIES = ["condition", "method"]
SCORE = [*SERIES, "metric", "mode"]


@dataclass(frozen=True)
class Gate:
    """What makes a comparison fail. `tolerance` is the least relative change that counts."""

    tolerance: float
    allow_missing: bool
    runtime: bool

    @property
    def failing(self) -> list[Verdict]:
        lacking = [] if self.allow_missing else [Verdict.MISSING, Verdict.NOT_COMPARABLE]
        slower = [Verdict.SLOWER] if self.runtime else []
        return [Verdict.NEWLY_FAILING, Verdict.WORSE, *lacking, *slower]


@dataclass(frozen=True, eq=False)
class Comparison(ShownAsTable):
    """The last run against the first.

    `scores` has a row a score: the columns of SCORE, `old`, `new`, `p`, `verdict`, whether it
    `fails` the gate, and whether it is in `doubt`: worse beyond the tolerances, but not
    significantly. `trend` has the same rows, and the score's value in each run. `notes`
    say what was left out.
    """

    runs: Sequence[Run]
    scores: pd.DataFrame
    trend: pd.DataFrame
    notes: Sequence[str] = ()

    @property
    def passed(self) -> bool:
        return not self.scores.fails.any()

    @property
    def regressed(self) -> bool:
        """Whether `gridmodes compare` would exit with 1."""
        return not self.passed


def compare(runs: Sequence[Run], gate: Gate) -> Comparison:
    """Runs are given oldest first."""
    if not 0 <= gate.tolerance < np.inf:
        raise InputError(f"the tolerance must be zero or more, not {gate.tolerance}")
    (first, *later), notes = _scored_alike(runs)
    *between, last = (_judge(first, run, gate.tolerance) for run in later)
    last["fails"] = last.verdict.isin(gate.failing)
    told_why = (last.verdict == Verdict.NOT_COMPARABLE).any() and not gate.allow_missing
    if not (last.paired.any() or told_why):
        raise InputError(
            "the runs have nothing in common: no scenario, defined and measured alike, "
            "has the same method and seed in both; run the same suite for each"
        )
    steps = [last[SCORE].merge(step, how="left", on=SCORE).new for step in between]
    trend = pd.concat([last.old, *steps, last.new], axis=1, ignore_index=True)
    return Comparison(runs, last.drop(columns="paired"), trend, notes)


def _scored_alike(runs: Sequence[Run]) -> tuple[list[Run], list[str]]:
    """The runs without the scores that they define differently, and a note on those."""
    if len({run.info.get("scoring", 1) for run in runs}) == 1:
        return list(runs), []
    alike = []
    for run in runs:
        scores = run.tables["scores"]
        # `counted` works the charged error out again, from what every run holds.
        kept = scores[~scores.metric.isin(["bound_ratio", "charged_error", "error_bar_score"])]
        alike.append(Run(run.info, {**run.tables, "scores": kept}))
    return alike, [
        "RMS / bound (bound_ratio) is skipped: an older run read it against another bound"
    ]


def _judge(old: Run, new: Run, tolerance: float) -> pd.DataFrame:
    rows = _side_by_side(old, new)
    scores = (
        rows.groupby(SCORE, sort=False)[["was", "now", "paired", "lost", "broke", "mended"]]
        .any()
        .join(_changes(rows, tolerance))
        .reset_index()
    )
    rules = {
        Verdict.NOT_COMPARABLE: scores.condition.isin(_redefined(old, new)),
        Verdict.NEWLY_FAILING: scores.broke,
        Verdict.WORSE: scores.change == Verdict.WORSE,
        Verdict.MISSING: scores.lost,
        Verdict.SLOWER: scores.change == Verdict.SLOWER,
        Verdict.FIXED: scores.mended,
        Verdict.BETTER: scores.change == Verdict.BETTER,
        Verdict.FASTER: scores.change == Verdict.FASTER,
        Verdict.NEW: ~scores.was,
    }
    scores["verdict"] = np.select(list(rules.values()), list(rules), Verdict.UNCHANGED)
    scores.loc[rules[Verdict.NOT_COMPARABLE], ["old", "new", "p"]] = np.nan
    scores["paired"] &= ~rules[Verdict.NOT_COMPARABLE]
    scores["doubt"] &= scores.verdict == Verdict.UNCHANGED
    position = {name: place for place, name in enumerate(METRICS)}
    scores = scores.assign(series=scores.groupby(SERIES, sort=False).ngroup())
    scores = scores.assign(place=scores.metric.map(position))
    scores = scores.sort_values(["series", "place"], ignore_index=True)
    return scores[[*SCORE, "old", "new", "p", "verdict", "doubt", "paired"]]


def _redefined(old: Run, new: Run) -> list[str]:
    """The conditions whose scenario has one name and two definitions."""
    before, after = old.info["scenarios"], new.info["scenarios"]
    changed = {name for name in before.keys() & after.keys() if before[name] != after[name]}
    return _conditions_of(changed, old, new)


def _conditions_of(scenarios: Container[str], old: Run, new: Run) -> list[str]:
    conditions = {**old.info["conditions"], **new.info["conditions"]}
    return [name for name, columns in conditions.items() if columns["scenario"] in scenarios]


def _side_by_side(old: Run, new: Run) -> pd.DataFrame:
    """A row for each score and seed of either run, with what became of its trial."""
    trial = [*SERIES, "seed"]
    before, after = (
        counted(scores[scores.metric.isin(METRICS)])
        for scores in (old.tables["scores"], new.tables["scores"])
    )
    rows = _united(before, after, [*SCORE, "seed"], "value").rename(
        columns={"value_old": "old", "value_new": "new"}
    )
    trials = _united(before.drop_duplicates(trial), after.drop_duplicates(trial), trial, "status")
    rows = rows.merge(trials, how="left", on=trial)
    worked, works = rows.status_old == OK, rows.status_new == OK
    paired = rows.status_old.notna() & rows.status_new.notna()
    was, now = rows.old.notna(), rows.new.notna()
    # A synthetic seed has modes of its own, so their scores are pooled.
    pooled = _conditions_of([SYNTHETIC.name], old, new)
    return rows.assign(
        mode=rows["mode"].mask(rows.condition.isin(pooled), ""),
        was=was,
        now=now,
        paired=paired,
        sound=worked & works & was & now,
        lost=was & ~now & (~paired | (worked & works)),
        broke=paired & worked & ~works,
        mended=paired & ~worked & works,
    )


def _united(old: pd.DataFrame, new: pd.DataFrame, keys: list[str], column: str) -> pd.DataFrame:
    """An outer join that keeps the runs' own order."""
    rows = pd.concat([old[keys], new[keys]]).drop_duplicates()
    for side, table in ("old", old), ("new", new):
        values = table[[*keys, column]].rename(columns={column: f"{column}_{side}"})
        rows = rows.merge(values, how="left", on=keys)
    return rows


def _changes(rows: pd.DataFrame, tolerance: float) -> pd.DataFrame:
    """Each score's averages and their `change`, over the seeds that worked in both runs.

    A score with no such seed, and the share of failures, is averaged over all that there are.
    """
    any_sound = rows.groupby(SCORE).sound.transform("any")
    shown = rows[rows.sound | ~any_sound | (rows.metric == "failed")]
    parts = []
    for name, part in shown.groupby("metric", sort=False):
        metric = METRICS[name]
        averages = pd.concat(
            {side: _average(part, side, metric) for side in ("old", "new")}, axis=1
        )
        if name == "failed":  # judged trial by trial, with no tolerance
            parts.append(averages.assign(p=np.nan, change=Verdict.UNCHANGED, doubt=False))
            continue
        direction = _beyond_tolerances(averages.old, averages.new, metric, tolerance)
        p = _p_values(part[part.sound], direction.index[direction != Verdict.UNCHANGED], metric)
        p = p.reindex(averages.index)
        tested = part.groupby(SCORE).sound.any().reindex(averages.index)
        # One seed allows no test. The tolerances then decide alone, so that a gate still shuts.
        counts = tested & ~(p >= 1 - LEVEL)
        change = direction.where(counts, Verdict.UNCHANGED)
        doubt = (direction == Verdict.WORSE) & tested & ~counts
        parts.append(averages.assign(p=p, change=change, doubt=doubt))
    return pd.concat(parts)


def _average(rows: pd.DataFrame, side: str, metric: Metric) -> pd.Series:
    values = rows.assign(value=rows[side]).dropna(subset="value")
    if values.empty:
        return values.set_index(SCORE).value
    return averaged(values, SCORE, metric.average).set_index(SCORE).value


def _beyond_tolerances(
    old: pd.Series, new: pd.Series, metric: Metric, relative: float
) -> pd.Series:
    if metric.better == "higher":  # at best 1: what changes in proportion is the shortfall
        old, new = 1 - old, 1 - new
    verdicts = [Verdict.WORSE, Verdict.BETTER]
    if not metric.accuracy:
        relative, verdicts = max(relative, RUNTIME_TOLERANCE), [Verdict.SLOWER, Verdict.FASTER]
    least = np.maximum(metric.tolerance, relative * old.abs())
    beyond = [new - old > least, old - new > least]
    return pd.Series(np.select(beyond, verdicts, Verdict.UNCHANGED), old.index)


def _p_values(rows: pd.DataFrame, scores: pd.Index, metric: Metric) -> pd.Series:
    """The paired test of each of these scores that has two seeds or more."""
    scale = "geometric" if metric.average == "median" else metric.average  # one outlier hides all
    old, new = (on_averaging_scale(rows[side], scale) for side in ("old", "new"))
    rows = rows.assign(difference=new - old)[pd.MultiIndex.from_frame(rows[SCORE]).isin(scores)]
    by_seed = rows.groupby([*SCORE, "seed"]).difference.mean()
    return by_seed.groupby(SCORE).agg(lambda d: paired_p(d) if len(d) > 1 else np.nan)
