"""The score that ranks modal methods: their error, with each false mode charged as a miss."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ...pmu.arrays import Floats
from .matching import RADIUS

MISS = 100 * RADIUS  # % of |λ|: the error of a mode that was not found
_FOUND_BELOW = MISS * (1 - 1e-9)  # a stored miss is rounded
_RECORD = ["condition", "method", "seed"]


def charged(errors: ArrayLike, false_modes: int) -> Floats:
    """One record's errors, in % of |λ|, once each false mode has forfeited a mode that was found.

    Which mode is forfeited is left to chance, so on the logarithmic scale of the averages each
    moves the same share of the way to a miss. A record can lose no more than all that was found.
    It then scores as a failed trial does, and so giving up on a record never gains.
    """
    values = np.asarray(errors, dtype=float)
    return _forfeited(values, false_modes, np.sum(values < _FOUND_BELOW))


def with_charges(scores: pd.DataFrame) -> pd.DataFrame:
    """Scores with a `charged_error` beside each `error`, also in runs that were stored without.

    Where it is lacking, it follows from the `error` and `false_modes` of the same record.
    """
    errors = scores[scores.metric == "error"]
    records = pd.MultiIndex.from_frame(errors[_RECORD])
    stored = pd.MultiIndex.from_frame(scores[scores.metric == "charged_error"][_RECORD])
    lacking = ~records.isin(stored)
    if not lacking.any():
        return scores
    errors, records = errors[lacking], records[lacking]
    counts = scores[scores.metric == "false_modes"].groupby(_RECORD).value.sum()
    found = errors.assign(found=errors.value < _FOUND_BELOW).groupby(_RECORD).found.transform("sum")
    values = _forfeited(errors.value.to_numpy(), counts.reindex(records, fill_value=0), found)
    return pd.concat(
        [scores, errors.assign(metric="charged_error", value=values)], ignore_index=True
    )


def _forfeited(errors: Floats, false_modes: ArrayLike, found: ArrayLike) -> Floats:
    share = np.minimum(np.asarray(false_modes) / np.maximum(np.asarray(found), 1), 1)
    return np.asarray(errors ** (1 - share) * MISS**share)
