"""Each mode's number and flags, carried from window to window."""

from dataclasses import dataclass

import numpy as np

from ...pmu.arrays import Complexes, Floats, Mask
from .estimator import WindowModes
from .results import Reading

_VAGUE_DAMPING = 0.02  # an estimate with a larger standard error raises no flag
_FREQUENCY_GATE = 0.1  # of the frequency: how far a mode may move between sightings
_OTHER_KIND = 0.3  # of the largest cost of a pairing: a line beside a mode may look just like it
_MOST_REMEMBERED = 100  # modes; beyond them, the one unseen for longest is forgotten


@dataclass(frozen=True, eq=False)
class _Sighting:
    reading: Reading
    shape: Complexes  # of norm 1, in units of each channel's spread
    names: tuple[str, ...]

    def shape_in(self, names: tuple[str, ...]) -> Complexes:
        if names == self.names:
            return self.shape
        known = dict(zip(self.names, self.shape, strict=True))
        return np.array([known.get(name, 0) for name in names], dtype=complex)


class ModeHistory:
    """Remembers how each mode was last seen."""

    def __init__(self, damping_limit: float) -> None:
        self._limit = damping_limit
        self._last: dict[int, _Sighting] = {}  # by the mode's number; the latest at the end
        self._count = 0

    def readings(self, found: WindowModes) -> tuple[Reading, ...]:
        """The modes of the next window."""
        modes, names = found.modes, found.modes.recording.names
        shapes = modes.shapes / found.spread[:, None]
        shapes /= np.linalg.norm(shapes, axis=0) + 1e-300
        readings = []
        for index, number in enumerate(
            self._numbers(modes.frequency_hz, shapes, found.steady, names)
        ):
            last = self._last.pop(number, None)
            frequency_std, damping_std = (
                None if std is None else float(std[index])
                for std in (modes.frequency_std, modes.damping_std)
            )
            damping = float(modes.damping_ratio[index]) + 0.0  # a line has 0, and not -0
            was_low = last is not None and last.reading.low_damping
            reading = Reading(
                mode=number,
                frequency_hz=float(modes.frequency_hz[index]),
                frequency_std=frequency_std,
                damping_ratio=damping,
                damping_std=damping_std,
                energy=float(modes.energies[index]),
                strongest=names[np.argmax(np.abs(shapes[:, index]))],
                low_damping=not found.forced[index] and self._is_low(damping, damping_std, was_low),
                possibly_forced=bool(found.steady[index]),
            )
            self._last[number] = _Sighting(reading, shapes[:, index].copy(), names)
            readings.append(reading)
        for number in list(self._last)[:-_MOST_REMEMBERED]:
            del self._last[number]
        return tuple(readings)

    def _is_low(self, damping: float, std: float | None, was_low: bool) -> bool:
        """A flag that is up needs clearer evidence to come down."""
        if was_low:
            return damping < self._limit + (std or 0)
        return damping < self._limit and (std or 0) < _VAGUE_DAMPING

    def _numbers(
        self, frequencies: Floats, shapes: Complexes, steady: Mask, names: tuple[str, ...]
    ) -> list[int]:
        """Number the modes from 1, pairing them one to one with those seen before."""
        numbers, pairs = list(self._last), {}
        if numbers and len(frequencies):
            seen = self._last.values()
            unlike = 1 - np.abs(np.conj([each.shape_in(names) for each in seen]) @ shapes) ** 2
            before = np.array([[each.reading.frequency_hz] for each in seen])
            was_steady = np.array([[each.reading.possibly_forced] for each in seen])
            moved = (before / frequencies - 1) / _FREQUENCY_GATE
            pairs = _cheapest_pairs(moved**2 + unlike + _OTHER_KIND * (was_steady != steady))
        new = [index for index in range(len(frequencies)) if index not in pairs]
        given = {index: self._count + place for place, index in enumerate(new, 1)}
        self._count += len(new)
        return [given.get(index) or numbers[pairs[index]] for index in range(len(frequencies))]


def _cheapest_pairs(cost: Floats) -> dict[int, int]:
    """The row of each column that has one at a cost under 1."""
    possible = cost < 1
    rows, columns = np.nonzero(possible)
    if max(possible.sum(axis=0).max(), possible.sum(axis=1).max()) > 1:
        from scipy.optimize import linear_sum_assignment  # slow to import, and seldom needed

        rows, columns = linear_sum_assignment(np.minimum(cost, 1.0))
    return {int(j): int(i) for i, j in zip(rows, columns, strict=True) if possible[i, j]}
