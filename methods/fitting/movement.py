"""A mode whose pole moves: the value to report for it, and how far it went."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from ...pmu.arrays import Complexes, Floats, Mask

MOVES = float(chdtri(2, 1e-3))  # the misfit that a movement must save
_SAME_SHAPE = 0.9  # MAC
_HARMONIC = 0.03  # of its frequency: how far a large swing may move it
_CLEAR = 6.0  # the misfit by which one cause must beat the other
_SURE_GROWTH = 6.0  # standard errors: a decaying mode is not called unstable on less
_HIGHER_ORDERS = 0.2  # of the shift with amplitude: what a first-order law may miss of it


@dataclass(frozen=True)
class Movement:
    """How far a mode's pole moved while it was seen.

    Args:
        eigenvalue: The mode, as it is reported, in 1/s.
        cause: "amplitude" if the pole follows the size of the swing; the mode is then reported
            at its small-signal value. "drift" if it follows time; the mode is then reported
            at its average, and its errors cover the range.
        first: The pole at the largest swing, or at the start of the drift.
        last: The pole at the smallest swing, or at the end of the drift.

    Example:
        >>> t = np.arange(900) / 30
        >>> rising = gm.Recording(np.exp(-0.1 * t) * np.cos(4.4 * t + 0.005 * t**2), rate=30)
        >>> [movement] = gm.analyse(rising).modes.movements
        >>> print(movement.cause, round(movement.first.imag, 1), round(movement.last.imag, 1))
        drift 4.4 4.7
    """

    eigenvalue: complex
    cause: str
    first: complex
    last: complex


@dataclass(frozen=True, eq=False)
class Trend:
    """A fit in which a pole is `pole + change * course`, where the course runs over `span`.

    `covariance` (2 x 2) is that of `pole`, and `gain` the misfit that the change saves.
    """

    cause: str
    pole: complex
    change: complex
    span: tuple[float, float]
    covariance: Floats
    gain: float


def settled(
    pole: complex, covariance: Floats, trends: Sequence[Trend], nonlinear: bool
) -> tuple[complex, Floats, Movement | None]:
    """The pole to report, its covariance and its movement, from a steady fit and some trends.

    A response that is known to be `nonlinear` shifts its poles, even where noise hides by how much.
    """
    best, *others = sorted(trends, key=lambda trend: -trend.gain)
    if best.gain < MOVES:
        shifts = [each.pole - pole for each in trends if nonlinear and each.cause == "amplitude"]
        return pole, covariance + _squares(sum(shifts)), None
    first, last = (best.pole + best.change * place for place in best.span)
    if best.cause == "drift":
        widened = covariance + _squares((last - first) / 4)
        return pole, widened, Movement(pole, best.cause, first, last)
    if pole.real < 0 < best.pole.real < _SURE_GROWTH * np.sqrt(abs(best.covariance[0, 0])):
        return pole, covariance + _squares((best.pole - pole) / 2), None
    doubt = 0.5 if any(best.gain - each.gain < _CLEAR for each in others) else _HIGHER_ORDERS
    widened = best.covariance + _squares(doubt * (best.pole - pole))
    return best.pole, widened, Movement(best.pole, best.cause, first, last)


def look_alikes(poles: Complexes, shapes: Complexes, duration: float) -> Mask:
    """Poles x poles: which oscillations lie within each other's band, with the same shape."""
    shapes = shapes / (np.linalg.norm(shapes, axis=0) + 1e-300)
    widths = np.maximum(np.abs(poles.real), np.pi / duration)
    near = np.abs(poles.imag[:, None] - poles.imag) < 1.5 * (widths[:, None] + widths)
    oscillates = poles.imag > np.abs(poles.real)
    same = np.abs(shapes.conj().T @ shapes) ** 2 > _SAME_SHAPE
    return np.asarray(
        near & same & oscillates & oscillates[:, None] & ~np.eye(len(poles), dtype=bool)
    )


def higher_orders(pole: complex, poles: Complexes) -> Mask:
    """Which of a pole's look-alikes would be its terms 2λ + λ̄, 3λ + 2λ̄ and so on.

    These die at least three times as fast. They are believed only beside the harmonic 2λ.
    """
    return np.asarray((poles.real < 2 * pole.real) & (pole.real < 0) & has_harmonic(pole, poles))


def has_harmonic(pole: complex, poles: Complexes) -> bool:
    """Whether one of the poles has twice this one's frequency."""
    return bool((np.abs(poles.imag - 2 * pole.imag) < _HARMONIC * 2 * pole.imag).any())


def _squares(shift: complex) -> Floats:
    return np.diag([shift.real**2, shift.imag**2])
