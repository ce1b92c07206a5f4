"""Combination modes: poles at the sum of two others, which a nonlinear response creates."""

import math
from dataclasses import dataclass
from itertools import combinations_with_replacement, product

import numpy as np

from ...pmu.arrays import Complexes, Floats
from ..numerics.exponentials import owners

_WIDEST = 0.03  # of |λ|: no pole further than this from a sum is called one

_NARROWEST = 0.003  # of |λ|: third-order terms shift a large swing's poles by about this
_ERRORS = 3.5
_PARENTS = 3  # a sum's amplitude is a product of its parents', so only the strongest count


@dataclass(frozen=True)
class Sum:
    """poles[first] + poles[second], the latter conjugated in a difference of frequencies."""

    first: int
    second: int
    difference: bool

    def parents(self, poles: Complexes) -> tuple[complex, complex]:
        second = complex(poles[self.second])
        return complex(poles[self.first]), second.conjugate() if self.difference else second


def find_sums(poles: Complexes, strength: Floats, errors: Floats) -> dict[int, Sum]:
    """The oscillatory poles that lie, within their `errors`, at a sum of two stronger ones."""
    ranked = [
        int(i) for i in np.argsort(-strength, kind="stable") if poles[i].imag > abs(poles[i].real)
    ]
    found, values = {}, poles.tolist()  # Python's own numbers are quicker, one at a time
    for place, child in enumerate(ranked):
        by_frequency = sorted(ranked[: min(place, _PARENTS)], key=lambda i: -poles[i].imag)
        size, nearest = abs(values[child]), 1.0
        for first, second in combinations_with_replacement(by_frequency, 2):
            error = math.hypot(errors[child], errors[first] + errors[second])
            reach = min(max(_ERRORS * error, _NARROWEST * size), _WIDEST * size)
            for difference, other in enumerate((values[second], values[second].conjugate())):
                distance = abs(values[first] + other - values[child]) / reach
                if distance < nearest:
                    found[child], nearest = Sum(first, second, bool(difference)), distance
    return found


def shifted_sums(
    poles: Complexes, shifts: Complexes, errors: Floats
) -> list[tuple[complex, complex] | None]:
    """The parents of each pole that lies at a sum of stronger ones, which a large swing `shifts`.

    `poles` are strongest first. A swing large enough to shift a pole also shows third-order
    terms, such as 2λ + λ̄, whose first parent is then twice that pole.
    """
    found: list[tuple[complex, complex] | None] = [None] * len(poles)
    terms: list[tuple[complex, complex]] = []  # each stronger mode and its conjugate, with shifts
    for child, pole in enumerate(poles.tolist()):
        if pole.imag <= abs(pole.real):
            continue
        doubles = [(2 * value, 2 * shift) for value, shift in terms[::2] if shift]
        nearest = 1.0
        for (first, one), (second, other) in product(terms[::2] + doubles, terms):
            # A sum dies sooner than its parents, so it sees most of their shift.
            allowed = _ERRORS * errors[child] + (abs(one) + abs(other)) / 2
            reach = np.clip(allowed, _NARROWEST * abs(pole), _WIDEST * abs(pole))
            distance = abs(first + second + 2 / 3 * (one + other) - pole) / reach
            if distance < nearest and (one or other):
                found[child], nearest = (first, second), distance
        if not found[child] and len(terms) < 2 * _PARENTS:
            terms += [(pole, shifts[child]), (pole.conjugate(), shifts[child].conjugate())]
    return found


def tie(poles: Complexes, sums: dict[int, Sum]) -> tuple[Complexes, Floats]:
    """The poles with each combination put at its sum, and the map from the free parameters.

    Parents come before their children in `sums`, as `find_sums` gives them.
    """
    tied, owner = poles.copy(), owners(poles)
    imaginary = {int(pole): row for row, pole in enumerate(owner) if row >= len(poles)}
    ties = np.eye(len(owner))
    for child, terms in sums.items():
        sign = -1 if terms.difference else 1
        tied[child] = sum(terms.parents(tied))
        ties[child] = ties[terms.first] + ties[terms.second]
        ties[imaginary[child]] = ties[imaginary[terms.first]] + sign * ties[imaginary[terms.second]]
    return tied, ties[:, ties.any(axis=0)]


def lifted_sums(poles: Complexes, degree: int) -> Complexes:
    """The poles that monomials up to `degree` make from the first few of these, with repeats."""
    terms = np.concatenate([poles[:_PARENTS], poles[:_PARENTS].conj()])
    level, sums = terms, [terms[:0]]
    for _ in range(min(degree, 4) - 1):
        level = (level[:, None] + terms).ravel()
        sums.append(level)
    harmonics = np.outer(np.arange(2, degree + 1), poles[:1]).ravel()
    return np.concatenate([*sums, harmonics])
