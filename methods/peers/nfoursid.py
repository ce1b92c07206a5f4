"""N4SID from the nfoursid package."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from nfoursid.nfoursid import NFourSID

from ..conditioned import Models
from ..esi import SPAN_S
from ..numerics.preparation import Signals
from .peer import OFFSET, Peer


@dataclass(frozen=True, kw_only=True)
class N4SID(Peer):
    """nfoursid's N4SID, without inputs."""

    def models(self, signals: Signals, highest: int) -> Models:
        lags = self.block_rows(signals, SPAN_S, highest)
        top = self.top_order(signals, lags, highest)
        # It needs as many columns as rows, so a short record allows fewer lags.
        lags = max(2, min(lags, len(signals.values) // (2 * signals.values.shape[1] + 2)))
        frame = pd.DataFrame(signals.values).rename(columns=str)
        model = NFourSID(frame, list(frame.columns), num_block_rows=lags)
        model.subspace_identification()
        return Models(
            lambda order: np.linalg.eigvals(model.system_identification(order + OFFSET)[0].a),
            min(top, lags * frame.shape[1] - OFFSET),
            top,
        )
