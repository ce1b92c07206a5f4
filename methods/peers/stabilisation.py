"""The stabilisation diagram, read by a rule: modes are the poles that stay as the order rises."""

from collections.abc import Sequence

import numpy as np

from ...pmu.arrays import Complexes

# This pair gave pyOMA2 its least charged error on the ambient records of the suite `tuning`.
_SAME = 0.02  # of |λ|: how far a stable pole may move
_PERSISTENT = 0.5  # of the orders tried
_MAX_DAMPING = 0.25  # as for the built-in methods: a pole damped more is the loads' own colour


def stable_poles(by_order: Sequence[Complexes]) -> Complexes:
    """The median of each column of the diagram, from the continuous-time poles at each order."""
    poles = np.concatenate(by_order)
    orders = np.repeat(np.arange(len(by_order)), [len(each) for each in by_order])
    free = (poles.imag > 0) & (np.abs(poles.real) < _MAX_DAMPING * np.abs(poles))
    distance = np.abs(poles[:, None] - poles) / np.maximum(np.abs(poles[:, None]), 1e-300)
    membership = np.eye(len(by_order))[orders]
    stable = []
    while free.any():
        near = (distance < _SAME) & free & free[:, None]
        support = ((near @ membership) > 0).sum(axis=1)
        centre = int(support.argmax())
        if support[centre] < _PERSISTENT * len(by_order):
            break
        column = poles[near[centre]]
        stable.append(complex(np.median(column.real), np.median(column.imag)))
        # Each order gives up its nearest pole, so that a column that leans is not read twice.
        for order in range(len(by_order)):
            own = np.flatnonzero(free & (orders == order) & (distance[centre] < 3 * _SAME))
            free[own[np.argsort(distance[centre, own])[:1]]] = False
    return np.array(stable, dtype=complex)
