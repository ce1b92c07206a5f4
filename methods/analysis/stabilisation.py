"""The poles of a window at every model order. A mode stays put while the order rises."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ...pmu import InputError, Recording
from ...pmu.arrays import Complexes
from ..ambient.stochastic import block_rows, stochastic_poles
from ..esi import ESI
from ..numerics.exponentials import continuous
from ..numerics.hankel import gram
from ..numerics.preparation import condition
from ..numerics.threads import one_thread

HIGHEST_ORDER = 40
SAME_FREQUENCY = 0.01  # of itself
SAME_DAMPING, NEAR_DAMPING = 0.1, 0.002  # of itself, or as a ratio
_MAX_DAMPING = 0.3


@dataclass(frozen=True)
class OrderedPole:
    """An oscillation of one order's model, and what it kept of a pole of the order before."""

    order: int
    eigenvalue: complex
    same_frequency: bool
    same_damping: bool


@one_thread()
def stabilisation(window: Recording, *, ambient: bool) -> list[OrderedPole]:
    """The oscillations of subspace models of every even order, with nothing screened out."""
    found: list[OrderedPole] = []
    before = np.zeros(0, dtype=complex)
    try:
        for order, poles in (_ambient_poles if ambient else _free_poles)(window):
            poles = poles[(poles.imag > 0) & (abs(poles.real) < _MAX_DAMPING * abs(poles))]
            found += [_compared(order, pole, before) for pole in poles.tolist()]
            before = poles
    except InputError:  # the window allows no higher order
        pass
    return found


def _free_poles(window: Recording) -> Iterator[tuple[int, Complexes]]:
    signals = condition(window, None, None)
    models = ESI(degree=1, order=HIGHEST_ORDER).models(signals, HIGHEST_ORDER)
    for order in range(2, min(models.highest, HIGHEST_ORDER) + 1, 2):
        yield order, continuous(models.roots(order), signals.rate)


def _ambient_poles(window: Recording) -> Iterator[tuple[int, Complexes]]:
    signals = condition(window, None, None)
    rows = block_rows(signals)
    products = gram(signals.values, rows)
    for order in range(2, HIGHEST_ORDER + 1, 2):
        yield order, stochastic_poles(products, signals, order, rows // 2).eigenvalues


def _compared(order: int, pole: complex, before: Complexes) -> OrderedPole:
    damping = pole.real / abs(pole)
    near = before[abs(before.imag - pole.imag) < SAME_FREQUENCY * pole.imag]
    alike = abs(near.real / abs(near) - damping) < max(SAME_DAMPING * abs(damping), NEAR_DAMPING)
    return OrderedPole(order, pole, bool(len(near)), bool(alike.any()))
