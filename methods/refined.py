"""Refined ESI: the maximum-likelihood poles of a ringdown, with standard errors."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from ..pmu import Recording
from ..pmu.arrays import Complexes, Floats
from .conditioned import screened_modes
from .esi import ESI, even_models
from .fitting.combinations import Sum, find_sums, tie
from .fitting.likelihood import Fit, Problem
from .fitting.optimiser import maximise, pole_covariances, standard_errors
from .fitting.screening import SetAside, splits
from .fitting.search import polish, settle_order
from .method import Method
from .modes import Modes
from .numerics.exponentials import continuous
from .numerics.preparation import Signals, decimate, reduce
from .numerics.threads import one_thread

_TIE_REJECTION = 1e-3  # the share of true combinations that the test may untie


@dataclass(frozen=True, kw_only=True)
class RefinedESI(Method):
    """ESI's poles, refined on every channel under noise that may be coloured and correlated.

    Args:
        order: The number of poles, conjugates counted. By default each pole must pass a
            likelihood-ratio test.
        bandwidth: The fastest mode of interest, in Hz. By default, from the spectrum.

    Raises:
        InputError: The order or the bandwidth is not positive.

    Example:
        >>> t = np.arange(600) / 30
        >>> noise = np.random.default_rng(0).normal(scale=0.01, size=600)
        >>> ringdown = gm.Recording(np.exp(-0.2 * t) * np.cos(4.4 * t) + noise, rate=30)
        >>> modes = gm.RefinedESI().identify(ringdown)
        >>> print(modes.damping_ratio.round(3), modes.damping_std < 0.001)
        [0.045] [ True]
    """

    order: int | None = None
    bandwidth: float | None = None

    def __post_init__(self) -> None:
        ESI(order=self.order, bandwidth=self.bandwidth)  # checks the settings

    @one_thread()
    def identify(self, recording: Recording) -> Modes:
        signals = decimate(recording, self.bandwidth)
        fit = Fit(Problem.of(signals), self._start(reduce(signals)))
        aside: list[SetAside] = []
        if self.order is None:
            fit, aside = settle_order(fit)
        else:
            fit = polish(maximise(fit, tolerance=1.0))
        fit, sums, ties = _tie_combinations(fit)
        if self.order is None:
            modes = screened_modes(fit, recording, aside)
        else:
            modes = Modes.from_poles(fit.poles, recording)
        return _annotated(modes, fit, sums, ties)

    @one_thread()
    def identify_ambient(self, recording: Recording) -> Modes:
        """Correlations are no ringdown in noise, so the standard errors would not hold there."""
        return replace(super().identify_ambient(recording), frequency_std=None, damping_std=None)

    def _start(self, signals: Signals) -> Complexes:
        models = even_models(signals, self.order)
        order = self.order or min(models.highest, models.rank + 2)
        roots = models.roots(order)
        # A negative root stands for something that dies within a sample.
        brief = (roots.imag == 0) & (roots.real < 0)
        return continuous(np.where(brief, np.abs(roots) / 4, roots), signals.rate)


def _tie_combinations(free: Fit) -> tuple[Fit, dict[int, Sum], Floats | None]:
    """Put each combination pole at its parents' sum, where the likelihood allows it."""
    if not len(free.poles):
        return free, {}, None
    fit, ties = free, None
    sums: dict[int, Sum] = {}
    for child, terms in find_sums(free.poles, free.evidence, standard_errors(free)).items():
        poles, trial_ties = tie(fit.poles, sums | {child: terms})
        trial = maximise(fit.at(poles), ties=trial_ties, tolerance=0.01)
        if trial.misfit - fit.misfit < chdtri(2, _TIE_REJECTION) and not splits(trial).any():
            fit, sums, ties = trial, sums | {child: terms}, trial_ties
    return fit, sums, ties


def _annotated(modes: Modes, fit: Fit, sums: dict[int, Sum], ties: Floats | None) -> Modes:
    """The modes, with their standard errors and the parents of those that were tied."""
    if not len(modes):
        return replace(modes, frequency_std=np.empty(0), damping_std=np.empty(0))
    index = np.abs(modes.eigenvalues[:, None] - fit.poles).argmin(axis=1)
    parents = tuple(
        sums[i].parents(fit.poles) if i in sums else label
        for i, label in zip(index.tolist(), modes.parents, strict=True)
    )
    return replace(modes, parents=parents).with_errors(pole_covariances(fit, ties)[index])
