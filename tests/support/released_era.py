"""The plug-in that the guide of release 0.1.0 had its users write."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gridmodes.methods import Method, Modes
from gridmodes.pmu import Recording


@dataclass(frozen=True)
class ERA(Method):
    """The Eigensystem Realization Algorithm."""

    order: int = 10
    rows: int = 30

    def identify(self, recording: Recording) -> Modes:
        step = max(1, round(recording.rate / 10))  # average down to about 10 samples/s
        y = sliding_window_view(recording.values, step, axis=0)[::step].mean(axis=2)
        y = (y - y.mean(axis=0)) / y.std(axis=0)
        hankel = np.vstack([y[row : row - self.rows].T for row in range(self.rows)])
        u, s, vt = np.linalg.svd(hankel[:, :-1], full_matrices=False)
        u, root, v = u[:, : self.order], np.sqrt(s[: self.order]), vt[: self.order].T
        a = (u / root).T @ hankel[:, 1:] @ (v / root)
        poles = np.log(np.linalg.eigvals(a).astype(complex)) * recording.rate / step
        return Modes.from_poles(poles, recording)
