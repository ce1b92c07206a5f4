"""Stochastic subspace identification from pyOMA2."""

import contextlib
import io
import logging
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from pyoma2.functions import ssi

from ..conditioned import Models
from ..esi import SPAN_S
from ..numerics.preparation import Signals
from .peer import OFFSET, Peer

logging.getLogger("pyoma2").setLevel(logging.WARNING)


@dataclass(frozen=True, kw_only=True)
class PyomaCovariance(Peer):
    """pyOMA2's covariance-driven SSI."""

    variant: ClassVar[Literal["cov", "dat"]] = "cov"

    def models(self, signals: Signals, highest: int) -> Models:
        lags = self.block_rows(signals, SPAN_S, highest)
        top = self.top_order(signals, lags, highest)
        outputs = np.ascontiguousarray(signals.values.T)
        # The low-level functions, because the high-level ones drop unstable poles.
        matrix = ssi.build_hank(outputs, outputs, lags, self.variant)[0]
        step = 1 if self.order is None else top + OFFSET
        with contextlib.redirect_stderr(io.StringIO()):  # a progress bar
            transitions = ssi.SSI_fast(matrix, lags, top + OFFSET, step)[1]
        return Models(
            lambda order: np.linalg.eigvals(transitions[(order + OFFSET) // step]), top, top
        )


@dataclass(frozen=True, kw_only=True)
class PyomaData(PyomaCovariance):
    """pyOMA2's data-driven SSI."""

    variant: ClassVar[Literal["cov", "dat"]] = "dat"
