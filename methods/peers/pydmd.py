"""Dynamic mode decompositions from PyDMD."""

import warnings
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pydmd

from ...pmu.arrays import Complexes
from ..conditioned import Models, RingdownMethod
from ..numerics.preparation import Signals
from .peer import OFFSET, Peer

_SPAN_S = 7.8  # from the suite `tuning`
_MAX_GROWTH = 30.0  # of the logarithm of an amplitude, over the record
_STALL = 1e-4  # noise keeps the default tolerances from ever being met


@dataclass(frozen=True, kw_only=True)
class HankelDMD(Peer, RingdownMethod):
    """PyDMD's DMD with delays."""

    horizons: ClassVar[int] = 1

    def models(self, signals: Signals, highest: int) -> Models:
        lags = self.block_rows(signals, _SPAN_S, highest)
        top = self.top_order(signals, lags, highest)
        with warnings.catch_warnings(action="ignore"):  # of the condition number
            model = pydmd.HankelDMD(svd_rank=top + OFFSET, d=lags, exact=True).fit(signals.values.T)
        operator = model.operator.as_numpy_array
        # A leading block is the operator of a lower rank.
        return Models(
            lambda order: np.linalg.eigvals(operator[: order + OFFSET, : order + OFFSET]), top, top
        )


@dataclass(frozen=True, kw_only=True)
class OptimisedDMD(HankelDMD):
    """PyDMD's BOPDMD, started from its HankelDMD."""

    def models(self, signals: Signals, highest: int) -> Models:
        start = super().models(signals, highest)
        first = np.log(np.asarray(start.roots(start.highest), dtype=complex)) * signals.rate
        # Its rank may not exceed the rows, and rows of zeros change no fit.
        rows = np.pad(signals.values.T, ((0, max(0, len(first) - signals.values.shape[1])), (0, 0)))
        fastest = _MAX_GROWTH / signals.times[-1]
        model = pydmd.BOPDMD(
            svd_rank=len(first),
            use_proj=False,
            init_alpha=first,
            # Its own "limited" would also reset every pole that decays this fast.
            eig_constraints=lambda poles: np.minimum(poles.real, fastest) + 1j * poles.imag,
            varpro_opts_dict={"eps_stall": _STALL},
        )
        # A pole that runs away overflows, and LAPACK can then loop for ever.
        with warnings.catch_warnings(action="ignore"), np.errstate(over="raise", invalid="raise"):
            roots = _in_pairs(np.exp(model.fit(rows, signals.times).eigs / signals.rate))
        return Models(lambda _: roots, start.highest, 0)


def _in_pairs(roots: Complexes) -> Complexes:
    """BOPDMD fits complex exponentials, so a real root is real only nearly."""
    nearest = np.abs(roots[:, None].conj() - roots).argmin(axis=1)
    return np.where(nearest == np.arange(len(roots)), roots.real, roots)
