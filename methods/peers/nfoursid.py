"""N4SID from the nfoursid package."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
from nfoursid.nfoursid import NFourSID

from ...pmu.arrays import Complexes, Floats
from ..conditioned import Models
from ..numerics.preparation import Signals
from .peer import OFFSET, StochasticPeer

_SPAN_S = 3.0  # from the suite `tuning`


@dataclass(frozen=True, kw_only=True)
class N4SID(StochasticPeer):
    """nfoursid's N4SID, without inputs."""

    ambient_span_s: ClassVar[float] = 1.2  # pyOMA2's: this library is too slow to tune there
    most_samples: ClassVar[float] = 8000  # it builds a matrix of samples x samples: 0.5 GB

    def models(self, signals: Signals, highest: int) -> Models:
        lags = self.block_rows(signals, _SPAN_S, highest)
        top = self.top_order(signals, lags, highest)
        model = _identified(signals, lags)
        return Models(
            lambda order: np.linalg.eigvals(model.system_identification(order + OFFSET)[0].a),
            min(top, model.num_block_rows * signals.values.shape[1] - OFFSET),
            top,
        )

    def diagram(self, signals: Signals, lags: int, orders: range) -> list[Complexes | Floats]:
        # Each call takes seconds. The states are orthogonal, so a leading block is a lower order.
        transition = _identified(signals, lags).system_identification(orders[-1])[0].a
        return [np.linalg.eigvals(transition[:order, :order]) for order in orders]


def _identified(signals: Signals, lags: int) -> NFourSID:
    # It needs as many columns as rows, so a short record allows fewer lags.
    lags = max(2, min(lags, len(signals.values) // (2 * signals.values.shape[1] + 2)))
    frame = pd.DataFrame(signals.values).rename(columns=str)
    model = NFourSID(frame, list(frame.columns), num_block_rows=lags)
    model.subspace_identification()
    return model
