"""The ranking as a DataFrame."""

import pandas as pd

from ...bench.run import Run
from ...bench.verdicts.contest import Contest, contests
from ...bench.verdicts.summary import summarise
from .score_tables import RANKING
from .wording import contest_title


def ranking_frame(run: Run) -> pd.DataFrame:
    """The rankings of all contests, one after another, indexed by method."""
    frame = pd.concat([_ranking(contest) for contest in contests(run)])
    return frame[[*frame.columns.drop("contest"), "contest"]]


def _ranking(contest: Contest) -> pd.DataFrame:
    ranks = contest.ranking.set_index("method")[["best", "worst", "tied"]]
    ranks = ranks.rename(columns={"best": "rank", "worst": "worst_rank"})
    # Where no mode is identifiable no method has a rank, but each still has scores.
    methods = pd.Index(dict.fromkeys([*ranks.index, *contest.methods]).keys(), name="method")
    statistics = RANKING[contest.task]
    summary = summarise(contest.scores, ["all"], statistics)
    scores = summary.pivot(index="method", columns="statistic", values="value")
    scores = scores[[name for name in statistics if name in scores]].astype(float)
    return ranks.reindex(methods).join(scores).assign(contest=contest_title(contest))
