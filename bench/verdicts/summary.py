"""From the scores of single trials to the figures that tables show."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

from ..metric import Average, Metric
from ..scoring.charge import MISS, with_charges
from ..scoring.metrics import METRICS
from .statistics import averaged

BOUND = "(bound)"  # in the place of a method; no SPEC can be written so
# Each average of a complex Gaussian error, over its RMS.
_AT_THE_BOUND = {
    "charged_error": np.exp(-np.euler_gamma / 2),
    "error": np.exp(-np.euler_gamma / 2),
    "median_error": np.sqrt(np.log(2)),
    "rms_error": 1.0,
    "bound_ratio": 1.0,
}

_TRIAL = ["condition", "method", "seed"]
_WITHOUT_AN_INTERVAL = {"frequency_covered": 0.0, "damping_covered": 0.0, "error_bar_score": MISS}

# Other averages of a stored score: the score, the label and the average.
_VIEWS: dict[str, tuple[str, str, Average]] = {
    "median_error": ("error", "Median error", "median"),
    "rms_error": ("error", "RMS error", "rms"),
    "median_combination_error": ("combination_error", "Median error", "median"),
    "found_bound_ratio": ("bound_ratio", "RMS / bound, misses apart", "rms"),
    "found_decay_ratio": ("decay_ratio", "Real part, RMS / limit, misses apart", "rms"),
}
STATISTICS: dict[str, Metric] = METRICS | {
    name: replace(METRICS[metric], label=label, average=average)
    for name, (metric, label, average) in _VIEWS.items()
}


def counted(scores: pd.DataFrame) -> pd.DataFrame:
    """The scores with nothing left out that should count against a method.

    A failed trial takes the method's worst runtime and count of false modes in that condition.
    Where a method gives intervals, a mode with none is one that they did not cover.
    """
    scores = with_charges(scores.assign(mode=scores["mode"].fillna("").astype(str)))
    by_metric = dict(list(scores.groupby("metric", sort=False)))
    none = scores.iloc[:0]
    failed = by_metric.get("failed", none).query("value == 1")
    if "runtime" in by_metric:
        by_metric["runtime"] = _at_worst(_filled(by_metric["runtime"], failed), failed)
    if "false_modes" in by_metric:
        by_metric["false_modes"] = _at_worst(by_metric["false_modes"], failed)
    for metric, worst in _WITHOUT_AN_INTERVAL.items():
        if metric in by_metric and "found" in by_metric:  # whole records have no `found`
            by_metric[metric] = _filled(by_metric[metric], by_metric["found"], worst)
    return pd.concat(by_metric.values() or [none], ignore_index=True)


def summarise(scores: pd.DataFrame, by: Sequence[str], statistics: Iterable[str]) -> pd.DataFrame:
    """One row for each group, method and statistic: `value`, `low`, `high` and `seeds`.

    `scores` must be `counted`. The method BOUND shows what an estimator at the bound would score.
    """
    keys = [*by, "method"]
    by_metric = dict(list(scores.groupby("metric", sort=False)))
    bounds = cache(lambda: _bounds(by_metric, by))
    parts = []
    for name in statistics:
        rows = _rows_of(name, by_metric)
        if rows is not None and len(rows):
            part = averaged(rows, keys, STATISTICS[name].average)
            if name == "mac":
                part["high"] = part.high.clip(upper=1)
            parts.append(part.assign(statistic=name))
        if name in _AT_THE_BOUND and "bound_ratio" in by_metric:
            bound = averaged(bounds(), keys, STATISTICS[name].average)
            value = 1.0 if name == "bound_ratio" else bound.value * _AT_THE_BOUND[name]
            parts.append(bound.assign(statistic=name, value=value, low=np.nan, high=np.nan))
    columns = [*keys, "statistic", "value", "low", "high", "seeds"]
    return pd.concat(parts, ignore_index=True)[columns] if parts else pd.DataFrame(columns=columns)


def median_estimates(estimates: pd.DataFrame) -> pd.DataFrame:
    """For each condition, true mode and method, the median `real` and `imag` of its matches."""
    matched = estimates[estimates["mode"].fillna("") != ""]
    groups = matched.groupby(["condition", "mode", "method"], sort=False)
    return groups[["real", "imag"]].median().reset_index()


def _rows_of(statistic: str, by_metric: dict[str, pd.DataFrame]) -> pd.DataFrame | None:
    rows = by_metric.get(_VIEWS[statistic][0] if statistic in _VIEWS else statistic)
    if rows is not None and statistic.startswith("found_"):
        return rows.merge(by_metric["found"].query("value == 1")[[*_TRIAL, "mode"]])
    return rows


def _bounds(by_metric: dict[str, pd.DataFrame], by: Sequence[str]) -> pd.DataFrame:
    """The bound of each scored mode in each record, as a share of |λ|: an error over its ratio.

    A group that pools records without noise has none: its errors would seem to beat it.
    """
    record = ["condition", "seed", "mode"]
    errors = by_metric["error"]
    unbounded = errors[~errors.condition.isin(by_metric["bound_ratio"].condition.unique())]
    ratios = by_metric["bound_ratio"].query("value > 0").drop_duplicates(record)
    both = errors[~_among(errors, unbounded, list(by))].merge(
        ratios[[*record, "method", "value"]].rename(columns={"value": "ratio"})
    )
    return both.assign(value=both.value / both.ratio, method=BOUND)


def _filled(given: pd.DataFrame, wanted: pd.DataFrame, value: float = 0.0) -> pd.DataFrame:
    """`given`, and `value` for each `wanted` row that it lacks, of the methods that it holds."""
    lacking = wanted[wanted.method.isin(given.method) & ~_among(wanted, given, [*_TRIAL, "mode"])]
    return pd.concat(
        [given, lacking.assign(metric=given.metric.iloc[0], value=value)], ignore_index=True
    )


def _at_worst(rows: pd.DataFrame, failed: pd.DataFrame) -> pd.DataFrame:
    worst = rows.groupby(["condition", "method"]).value.transform("max")
    rows = rows.assign(value=rows.value.mask(_among(rows, failed, _TRIAL), worst))
    return rows[(rows.metric != "runtime") | (rows.value > 0)]  # no trial finished: no time


def _among(rows: pd.DataFrame, others: pd.DataFrame, keys: list[str]) -> "pd.Series[bool]":
    return pd.Series(
        pd.MultiIndex.from_frame(rows[keys]).isin(pd.MultiIndex.from_frame(others[keys])),
        rows.index,
    )
