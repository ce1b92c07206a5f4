"""The steps around a pole estimator that the built-in methods and the peers share."""

from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..pmu import InputError, Recording
from ..pmu.arrays import Complexes, Floats, Mask
from .ambient.correlations import SPAN_S, identify_from_correlations
from .fitting.combinations import lifted_sums
from .fitting.likelihood import Fit, Problem
from .fitting.order import select_order
from .fitting.screening import (
    SetAside,
    cross_examine,
    indispensable,
    prune,
    trends,
    uncertain,
    weak,
)
from .method import Method
from .modes import Modes
from .numerics.exponentials import continuous
from .numerics.preparation import Signals, condition
from .numerics.threads import one_thread
from .settings import require_count, require_positive

MAX_AUTOMATIC_ORDER = 40
_NEAR_SUM = 0.05  # of |λ|


@dataclass(frozen=True)
class Models:
    """A family of models from one decomposition: what `ConditionedMethod.models` returns.

    Args:
        roots: Gives the discrete-time poles at an order, for a step of 1 / `Signals.rate` seconds.
        highest: The highest order that `roots` can give.
        rank: How many directions stand above white noise. Orders up to a little more are tried.
        degree: Of the dictionary, where the signals were lifted.

    Example:
        >>> from gridmodes.methods import Models
        >>> step = np.diag([0.9, 0.5])
        >>> models = Models(lambda n: np.linalg.eigvals(step[:n, :n]), highest=2, rank=1)
        >>> print(models.roots(1))
        [0.9]
    """

    roots: Callable[[int], Complexes | Floats]
    highest: int
    rank: int
    degree: int = 1


@dataclass(frozen=True, kw_only=True)
class ConditionedMethod(Method):
    """A method with the shared preparation, choice of order and screening of poles.

    A subclass supplies `models` alone, so that only the estimator differs from the built-in ones.

    Args:
        order: The number of poles, conjugates counted. By default it is chosen from the data,
            and poles that are not significant are set aside.
        bandwidth: The fastest mode of interest, in Hz. By default, from the spectrum.
        components: How many principal components to keep. By default, those above the noise.

    Raises:
        InputError: A setting is out of range.

    Example:
        >>> from gridmodes.methods import ConditionedMethod, Models
        >>> class Shift(ConditionedMethod):
        ...     def models(self, signals, highest):
        ...         hankel = np.vstack([signals.values[k : k - 20].T for k in range(20)])
        ...         u = np.linalg.svd(hankel, full_matrices=False)[0]
        ...         def roots(n):
        ...             return np.linalg.eigvals(np.linalg.pinv(u[:-1, :n]) @ u[1:, :n])
        ...         return Models(roots, highest=min(highest, 19), rank=3)
        >>> t = np.arange(600) / 30
        >>> ringdown = gm.Recording(np.exp(-0.2 * t) * np.cos(2 * np.pi * 0.7 * t), rate=30)
        >>> print(f"{Shift().identify(ringdown).frequency_hz[0]:.2f} Hz")
        0.70 Hz
    """

    order: int | None = None
    bandwidth: float | None = None
    components: int | None = None

    def __post_init__(self) -> None:
        require_count("order", self.order, 1, optional=True)
        require_positive("bandwidth", self.bandwidth, optional=True)
        require_count("components", self.components, 1, optional=True)

    @abstractmethod
    def models(self, signals: Signals, highest: int) -> Models:
        """The method itself: its models of the signals, up to order `highest` if it can."""

    @one_thread()
    def identify(self, recording: Recording) -> Modes:
        return self._modes(recording, condition(recording, self.bandwidth, self.components))

    def _modes(self, recording: Recording, signals: Signals) -> Modes:
        models = self.family(signals)
        if self.order is not None and models.degree == 1:
            return Modes.from_poles(self._poles(models, signals, self.order), recording)
        models = replace(models, roots=cache(models.roots))
        order, fit = self._choose(models, signals)
        sums = lifted_sums(fit.poles[np.argsort(-fit.evidence)], models.degree)
        suspect = _near(fit.poles, sums) & (fit.poles.imag > np.abs(fit.poles.real))
        if suspect.any() and not indispensable(fit)[suspect].all():
            fit = fit.at(fit.poles[~suspect | cross_examine(fit)[1]])
        dropped = np.setdiff1d(self._poles(models, signals, order), fit.poles)
        lifted = _near(dropped, sums)
        aside = [SetAside(complex(pole), "lifting") for pole in dropped[lifted]]
        if self.order is not None:
            return Modes.from_poles(np.r_[fit.poles, dropped[~lifted]], recording, aside)
        aside += [SetAside(complex(pole), "noise") for pole in dropped[~lifted]]
        return screened_modes(fit, recording, aside)

    def family(self, signals: Signals) -> Models:
        """The models up to the order that was given, or to the highest worth trying."""
        models = self.models(signals, highest_order(signals, self.order))
        if self.order is not None and self.order > models.highest:
            raise InputError(
                f"order {self.order} is more than this record and these settings allow, which is "
                f"{models.highest}; lower `order`, or give a longer window or more lags"
            )
        return models

    def _choose(self, models: Models, signals: Signals) -> tuple[int, Fit]:
        start = Fit(Problem.of(signals), np.empty(0, dtype=complex))
        if self.order is not None:
            fit = start.at(self._poles(models, signals, self.order))
            return self.order, prune(fit.with_own_noise())
        top = min(models.highest, models.rank + 4)
        orders = [n for n in range(1, top + 1) if n <= 12 or (top - n) % 2 == 0]
        return select_order(start, orders, lambda order: self._poles(models, signals, order))

    @staticmethod
    def _poles(models: Models, signals: Signals, order: int) -> Complexes:
        return continuous(models.roots(order), signals.rate)


@dataclass(frozen=True, kw_only=True)
class RingdownMethod(ConditionedMethod):
    """A method that is made for free responses, and so gets the correlations of ambient data.

    Args:
        span: How many seconds of the correlations.
    """

    span: float = SPAN_S

    def __post_init__(self) -> None:
        super().__post_init__()
        require_positive("span", self.span)

    @one_thread()
    def identify_ambient(self, recording: Recording) -> Modes:
        """The modes of ambient data: those of its output correlations."""
        return identify_from_correlations(self.identify, recording, self.span)


def highest_order(signals: Signals, given: int | None) -> int:
    """The order that was given, or the highest worth trying."""
    return given or min(MAX_AUTOMATIC_ORDER, len(signals.values) // 4)


def _near(poles: Complexes, sums: Complexes) -> Mask:
    return np.asarray((np.abs(poles[:, None] - sums) < _NEAR_SUM * np.abs(sums)).any(axis=1))


def screened_modes(fit: Fit, recording: Recording, aside: list[SetAside]) -> Modes:
    """The modes among significant poles. The others are set aside, and stay in the fit."""
    poles = fit.poles
    if not len(poles):
        return Modes.from_poles(poles, recording, aside)
    faults = {"trend": trends(fit), "uncertain": uncertain(fit), "weak": weak(fit)}
    reasons = np.select(list(faults.values()), list(faults), "")
    rest = [SetAside(complex(p), str(why)) for p, why in zip(poles, reasons, strict=True) if why]
    return Modes.from_poles(poles[reasons == ""], recording, rest + aside)
