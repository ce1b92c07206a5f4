"""Choose among a method's models of several orders."""

from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from ...pmu.arrays import Complexes
from ..numerics.exponentials import order_of
from .likelihood import Fit
from .screening import confirm, indispensable, pruned_cost, splits

_HOPELESS = 1.5  # times the best cost: an order that leaves this much lacks a mode
_PATIENCE = 2  # orders in a row that bring nothing, after which the search goes no further that way


def select_order(
    start: Fit, orders: Sequence[int], poles_at: Callable[[int], Complexes]
) -> tuple[int, Fit]:
    """The order whose significant poles explain the data best, and the fit of those poles.

    The noise is estimated from the best fit so far. Coloured noise makes a high order look good
    at first, and the choice falls as the estimate takes that noise in.
    """
    fit_at = cache(lambda order: start.at(poles_at(order)))
    order, best = _best(start, orders, fit_at)
    for _ in range(4):
        again = confirm(best).with_own_noise()
        if again.problem.noise.white and abs(np.log(again.misfit / best.misfit)) < 0.2:
            break
        before, nearby = best.poles, [n for n in orders if n <= order + 4]
        if nearby and _only_rescaled(best, again, fit_at(nearby[-1])):
            return order, confirm(again)
        order, best = _best(again, nearby, fit_at)
        if np.array_equal(before, best.poles):
            break
    return order, confirm(best)


def _only_rescaled(best: Fit, again: Fit, highest: Fit) -> bool:
    """Whether the noise is still white, and its new level neither drops a pole nor shows one."""
    if not (best.problem.noise.white and again.problem.noise.white):
        return False
    counts = {order_of(pruned_cost(fit)[0]) for fit in (again, highest.on(again.problem))}
    return counts == {order_of(best.poles)}


def _best(start: Fit, orders: Sequence[int], fit_at: Callable[[int], Fit]) -> tuple[int, Fit]:
    """The highest order shows how many poles there are to find. The search spreads from there."""
    if not orders:
        return 0, start
    tried = _Tried(start, fit_at)
    *lower, top = orders
    tried.add(top)
    needed = order_of(tried.poles[top])
    idle = 0
    for order in (n for n in lower if n >= needed):
        tried.add(order)
        idle = 0 if tried.is_best_up_to(order) else idle + 1
        if idle >= _PATIENCE and tried.is_settled():
            break
    idle = 0
    for order in (n for n in reversed(lower) if n < needed):
        if order < tried.fewest_states():
            break
        hopeless = tried.leader() and tried.misfit(order) > _HOPELESS * tried.costs[tried.leader()]
        idle = idle + 1 if hopeless else 0
        if idle >= _PATIENCE:
            break
        if not hopeless:
            tried.add(order)
    order = tried.leader()
    return order, tried.pruned(order) if order else start


class _Tried:
    """The orders tried so far, each with its significant poles and their penalised misfit."""

    def __init__(self, start: Fit, fit_at: Callable[[int], Fit]) -> None:
        self._problem, self._fit_at = start.problem, fit_at
        self.poles: dict[int, Complexes] = {}
        self.costs: dict[int, float] = {}
        self._whole: dict[int, Fit] = {}
        self._sound: dict[int, Fit] = {}

    def misfit(self, order: int) -> float:
        """With every pole of the order. Pruning can only raise it."""
        return self._fit(order).misfit

    def add(self, order: int) -> None:
        self.poles[order], self.costs[order] = pruned_cost(self._fit(order))

    def pruned(self, order: int) -> Fit:
        return self._sound.get(order) or self._fit(order).at(self.poles[order])

    def is_best_up_to(self, order: int) -> bool:
        return all(self.costs[order] < cost - 1 for n, cost in self.costs.items() if n < order)

    def leader(self) -> int:
        """Ties go to the lower order, and one that splits a mode is too high. 0 if none is left."""
        while True:
            order, least = 0, np.inf
            for size, cost in sorted(self.costs.items()):
                if cost < least - 1:
                    order, least = size, cost
            if not order or order in self._sound:
                return order
            if splits(fit := self.pruned(order)).any():  # dear, so asked only of one that would win
                del self.costs[order]
            else:
                self._sound[order] = fit

    def fewest_states(self) -> int:
        """An order below this must lack a pole that the best one cannot do without."""
        if not (best := self.leader()):
            return 0
        return order_of(self._sound[best].poles[indispensable(self._sound[best])])

    def is_settled(self) -> bool:
        """Whether the orders between could only estimate the same poles again.

        That is so if the highest order finds no more poles and fits no better, and what the best
        one leaves is white noise.
        """
        best, top = self.leader(), max(self.poles)
        if best in (0, top) or order_of(self.poles[top]) > order_of(self.poles[best]):
            return False
        return self._sound[best].with_own_noise().problem.noise.white

    def _fit(self, order: int) -> Fit:
        if order not in self._whole:
            self._whole[order] = self._fit_at(order).on(self._problem)
        return self._whole[order]
