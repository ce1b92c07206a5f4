"""Modes at the values that stand for them, once some are known to move."""

from dataclasses import replace

import numpy as np

from ...pmu.arrays import Complexes, Floats
from ..fitting.combinations import shifted_sums
from ..fitting.movement import Movement
from ..fitting.refitting import fit_shapes
from ..fitting.screening import SetAside
from ..modes import Modes

_MOST_MOVING = 4


def leaders(modes: Modes) -> list[int]:
    """The strongest oscillations that are no combination: they alone can show a movement."""
    ringing = modes.eigenvalues.imag > 2 * np.abs(modes.eigenvalues.real)
    return [int(k) for k in np.flatnonzero(ringing) if not modes.parents[k]][:_MOST_MOVING]


def with_moved_poles(
    modes: Modes,
    poles: Complexes,
    covariances: Floats,
    movements: list[Movement],
    twins: list[SetAside],
) -> Modes:
    """The modes at new poles, with the combinations that a large swing moved along."""
    shifts = {m.eigenvalue: m.first - m.eigenvalue for m in movements if m.cause == "amplitude"}
    errors = np.sqrt(np.abs(np.trace(covariances, axis1=1, axis2=2)))
    sums = shifted_sums(poles, np.array([shifts.get(pole, 0) for pole in poles.tolist()]), errors)
    parents = tuple(
        (_renamed(old[0], modes, poles), _renamed(old[1], modes, poles)) if old else new
        for old, new in zip(modes.parents, sums, strict=True)
    )
    own = [pole for pole, made in zip(poles.tolist(), parents, strict=True) if not made]
    # The third-order term 2λ + λ̄ lets steady poles follow the large swings in `fitted`.
    stand_ins = twins or [SetAside(p + 2 * p.real, "moving") for p in shifts if p in own]
    return replace(
        modes,
        eigenvalues=poles,
        parents=parents,
        set_aside=(*modes.set_aside, *stand_ins),
        movements=tuple(each for each in movements if each.eigenvalue in own),
    ).with_errors(covariances)


def with_own_shapes(modes: Modes, background: Complexes) -> Modes:
    """With the shapes fitted to the window anew, and ranked by them."""
    poles, shapes, shares = fit_shapes(modes.eigenvalues, background, modes.recording)
    order = np.abs(poles[:, None] - modes.eigenvalues).argmin(axis=1)
    parents = tuple(modes.parents[mode] for mode in order)
    ranked = replace(modes, eigenvalues=poles, shapes=shapes, energies=shares, parents=parents)
    return ranked.with_errors(modes.covariances()[order])


def _renamed(parent: complex, modes: Modes, poles: Complexes) -> complex:
    upper = complex(parent.real, abs(parent.imag))
    pole = complex(poles[np.abs(modes.eigenvalues - upper).argmin()])
    return pole.conjugate() if parent.imag < 0 else pole
