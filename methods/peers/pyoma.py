"""Stochastic subspace identification from pyOMA2."""

import contextlib
import io
import logging
from dataclasses import dataclass
from typing import ClassVar, Literal

import numpy as np
from pyoma2.functions import ssi

from ...pmu.arrays import Complexes, Floats
from ..conditioned import Models
from ..numerics.preparation import Signals
from .peer import OFFSET, StochasticPeer

_SPAN_S = 1.9  # from the suite `tuning`, as is the span for ambient data

logging.getLogger("pyoma2").setLevel(logging.WARNING)


@dataclass(frozen=True, kw_only=True)
class PyomaCovariance(StochasticPeer):
    """pyOMA2's covariance-driven SSI."""

    variant: ClassVar[Literal["cov", "dat"]] = "cov"
    ambient_span_s: ClassVar[float] = 1.2

    def models(self, signals: Signals, highest: int) -> Models:
        lags = self.block_rows(signals, _SPAN_S, highest)
        top = self.top_order(signals, lags, highest)
        step = 1 if self.order is None else top + OFFSET
        transitions = self._transitions(signals, lags, top + OFFSET, step)
        return Models(
            lambda order: np.linalg.eigvals(transitions[(order + OFFSET) // step]), top, top
        )

    def diagram(self, signals: Signals, lags: int, orders: range) -> list[Complexes | Floats]:
        transitions = self._transitions(signals, lags, orders[-1], orders.step)
        return [np.linalg.eigvals(transitions[order // orders.step]) for order in orders]

    def _transitions(self, signals: Signals, lags: int, top: int, step: int) -> list[Floats]:
        """The state matrix at every `step`-th order from 0 to `top`."""
        outputs = np.ascontiguousarray(signals.values.T)
        # The low-level functions, because the high-level ones drop unstable poles.
        matrix = ssi.build_hank(outputs, outputs, lags, self.variant)[0]
        with contextlib.redirect_stderr(io.StringIO()):  # a progress bar
            return list(ssi.SSI_fast(matrix, lags, top, step)[1])


@dataclass(frozen=True, kw_only=True)
class PyomaData(PyomaCovariance):
    """pyOMA2's data-driven SSI."""

    variant: ClassVar[Literal["cov", "dat"]] = "dat"
