"""Rank methods by paired differences, and say where the seeds cannot tell two apart."""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from ..scoring.metrics import RANKED_BY
from .statistics import LEVEL, on_averaging_scale, paired_p


def rank(scores: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """By group, least error first: a method's `best` and `worst` rank, and who is `tied`.

    A method's best rank counts those significantly better than it, and its worst rank all that
    are not significantly worse. The two are equal where it ties with none.
    """
    ranked = scores[scores.metric.isin(RANKED_BY)]
    logarithms = ranked.assign(value=on_averaging_scale(ranked.value, "geometric"))
    rows = [
        dict(zip(by, key, strict=True)) | row
        for key, group in logarithms.groupby(list(by), sort=False)
        for row in _rank_group(group)
    ]
    return pd.DataFrame(rows, columns=[*by, "method", "best", "worst", "tied"])


def _rank_group(scores: pd.DataFrame) -> list[dict[str, object]]:
    totals = scores.groupby(["seed", "method"]).value.sum().unstack()
    methods = list(totals.mean().sort_values(kind="stable").index)
    tied: dict[str, list[str]] = {method: [] for method in methods}
    beaten_by = dict.fromkeys(methods, 0)
    by_seed = {method: totals[method].to_numpy() for method in methods}
    for better, worse in combinations(methods, 2):
        # Rounded, so that two routes to one estimate tie.
        if paired_p(np.round(by_seed[better] - by_seed[worse], 6)) < 1 - LEVEL:
            beaten_by[worse] += 1
        else:
            tied[better].append(worse)
            tied[worse].append(better)
    return [
        {
            "method": method,
            "best": 1 + beaten_by[method],
            "worst": 1 + beaten_by[method] + len(tied[method]),
            "tied": tied[method],
        }
        for method in methods
    ]
