"""What a score is, and how it is averaged."""

from dataclasses import dataclass
from typing import Literal

Average = Literal["mean", "median", "rms", "geometric", "share"]
Row = dict[str, str | int | float | bool | None]
Tables = dict[str, list[Row]]

NORMAL_QUANTILE = 1.959964  # standard errors to each end of a 95 % interval


@dataclass(frozen=True)
class Metric:
    """One kind of score. `tolerance` is the least change, in `unit`, that matters in a comparison.

    A "share" is stored as 0 or 1 and read as a percentage. `accuracy` is false for runtime.
    """

    label: str
    unit: str
    better: Literal["lower", "higher"]
    tolerance: float
    average: Average = "mean"
    accuracy: bool = True


def score(metric: str, value: float, mode: str = "") -> Row:
    """One row of scores.csv; `mode` is empty for a score of the whole record."""
    return {"metric": metric, "mode": mode, "value": float(value)}
