"""Averages with intervals, and the paired test. The seed is the unit of chance throughout."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ...pmu.arrays import Floats
from ..metric import NORMAL_QUANTILE, Average

LEVEL = 0.95
SMALLEST = 1e-12  # errors below this are rounding, and their logarithms are noise


def paired_p(differences: ArrayLike) -> float:
    """Two-sided p of Student's test that differences, one per seed, have a mean of zero.

    One seed can show nothing, and gives 1. The same non-zero difference on every seed gives 0.
    """
    values = np.asarray(differences, dtype=float)
    if len(values) < 2 or not values.any():
        return 1.0
    error = values.std(ddof=1) / np.sqrt(len(values))
    return float(2 * special.stdtr(len(values) - 1, -abs(values.mean()) / error)) if error else 0.0


def on_averaging_scale(values: pd.Series, average: Average) -> pd.Series:
    """The values as their average adds them up: squared, as logarithms, or as they are."""
    if average == "geometric":
        return np.log(values.clip(lower=SMALLEST))
    return values**2 if average == "rms" else values


def averaged(scores: pd.DataFrame, by: Sequence[str], average: Average) -> pd.DataFrame:
    """For each group, its average `value`, a 95 % interval `low` to `high`, and its `seeds`.

    Scores of one seed share their noise, so the interval takes them as one cluster. No score is
    negative, so no interval is.
    """
    if average == "median":
        return _medians(scores, by)
    groups = _clustered_means(scores.assign(value=on_averaging_scale(scores.value, average)), by)
    mean, error, seeds = (groups[column].to_numpy() for column in ("value", "error", "seeds"))
    half = special.stdtrit(seeds - 1, (1 + LEVEL) / 2) * error
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if average == "share":
            columns = (mean, *_wilson(mean, _independent_cases(groups, _records(scores, by))))
        elif average == "geometric":
            columns = (np.exp(mean), np.exp(mean - half), np.exp(mean + half))
        elif average == "rms":  # a mean square is skewed: its logarithm is nearer to normal
            spread = np.exp(np.where(mean > 0, half / mean, half) / 2)
            columns = (np.sqrt(mean), np.sqrt(mean) / spread, np.sqrt(mean) * spread)
        else:
            columns = (mean, np.maximum(mean - half, 0), mean + half)
    value, low, high = columns
    return groups.assign(value=value, low=low, high=high)[[*by, "value", "low", "high", "seeds"]]


def _clustered_means(scores: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """The mean of each group, and its standard error as a ratio of sums over seeds."""
    group, values = (
        scores.groupby(list(by), sort=False).ngroup().to_numpy(),
        scores.value.to_numpy(),
    )
    size = np.bincount(group)
    mean = np.bincount(group, values) / size
    seed, drawn = pd.factorize(scores.seed)
    clusters, cluster = np.unique(group * len(drawn) + seed, return_inverse=True)
    owner = clusters // len(drawn)
    seeds = np.bincount(owner)
    squares = np.bincount(owner, np.bincount(cluster, values - mean[group]) ** 2)
    error = np.sqrt(squares * seeds / np.where(seeds > 1, seeds - 1, np.nan)) / size
    keys = scores[list(by)].iloc[np.unique(group, return_index=True)[1]].reset_index(drop=True)
    return keys.assign(value=mean, error=error, seeds=seeds, cases=size)


def _records(scores: pd.DataFrame, by: Sequence[str]) -> Floats:
    """How many independent draws of noise each group holds: one for each scenario and seed."""
    draw = [column for column in ("scenario", "seed") if column in scores]
    distinct = scores.drop_duplicates(list(dict.fromkeys([*by, *draw])))
    return np.asarray(distinct.groupby(list(by), sort=False).size(), dtype=float)


def _independent_cases(shares: pd.DataFrame, records: Floats) -> Floats:
    """How many independent cases would be as informative as these clustered ones.

    That is their count over the design effect: the variance between seeds, over the binomial one.
    Few misses or none say little of how misses cluster, so both variances are taken as if one
    more record had been lost whole. A perfect share thus counts each record once.
    """
    share, error, cases = (shares[column].to_numpy() for column in ("value", "error", "cases"))
    size = cases / records
    effect = ((error * cases) ** 2 + size**2) / (cases * share * (1 - share) + size)
    return np.asarray(cases / np.maximum(np.where(np.isnan(effect), size, effect), 1))


def _wilson(share: Floats, cases: Floats) -> tuple[Floats, Floats]:
    ratio = NORMAL_QUANTILE**2 / cases
    half = np.sqrt(ratio * share * (1 - share) + ratio**2 / 4)
    low, high = ((share + ratio / 2 + sign * half) / (1 + ratio) for sign in (-1, 1))
    return np.clip(low, 0, share), np.clip(high, share, 1)


def _medians(scores: pd.DataFrame, by: Sequence[str]) -> pd.DataFrame:
    """Woodruff's interval: the quantiles that the share of scores under the median could have."""
    groups = scores.groupby(list(by), sort=False).value
    median = groups.transform("median")
    under = (scores.value < median) + (scores.value == median) / 2
    shares = _clustered_means(scores.assign(value=under), by)
    error = np.maximum(shares.error, 0.5 / np.sqrt(shares.cases))  # as if all were independent
    half = special.stdtrit(shares.seeds - 1, (1 + LEVEL) / 2) * error
    ends = [
        np.quantile(values.to_numpy(), np.clip([0.5, 0.5 - width, 0.5 + width], 0, 1))
        if np.isfinite(width)
        else [values.median(), np.nan, np.nan]
        for (_, values), width in zip(groups, half, strict=True)
    ]
    shares[["value", "low", "high"]] = np.reshape(ends, (-1, 3))
    return shares[[*by, "value", "low", "high", "seeds"]]
