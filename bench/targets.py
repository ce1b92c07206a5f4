"""Which true poles a record can reveal, decided from the truth and the noise level alone."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..models.truth import Parents
from ..pmu.arrays import Complexes, Floats, Mask
from .bound import ambient_limit, cramer_rao, energies

PRESENT = 100.0  # noise variances of energy, summed over samples and channels
TRACE = 1.0  # a combination with less energy than this is not in the record at all
PRECISE = 0.01  # an identifiable pole's bound is under this share of |λ|,
RESOLVED = 0.25  # and under this share of the distance to the nearest present pole


@dataclass(frozen=True, eq=False)
class Targets:
    """The true poles of one record, one per conjugate pair.

    `shapes` is channels x poles, in each channel's unit, and `scales` is each channel's noise
    level. `energy` is in noise variances. `bound` is the least RMS error in 1/s, and infinite for
    a pole that is not present.
    """

    poles: Complexes
    parents: tuple[Parents, ...]
    shapes: Complexes
    scales: Floats
    energy: Floats
    bound: Floats

    @cached_property
    def present(self) -> Mask:
        return self.energy >= PRESENT

    @cached_property
    def combination(self) -> Mask:
        return np.array([pair is not None for pair in self.parents], dtype=bool)

    @cached_property
    def identifiable(self) -> Mask:
        nearest = self._distances().min(axis=1, initial=np.inf)
        return (self.bound < PRECISE * np.abs(self.poles)) & (self.bound < RESOLVED * nearest)

    @cached_property
    def scored(self) -> Mask:
        """The identifiable oscillations, linear or combination."""
        return self.identifiable & (self.poles.imag > 0)

    @cached_property
    def separated(self) -> Mask:
        """Farther from the nearest present pole than the two decay rates added."""
        if not self.present.any():
            return self.present
        distances, decay = self._distances(), np.abs(self.poles.real)
        return np.asarray(distances.min(axis=1) > decay + decay[distances.argmin(axis=1)])

    @cached_property
    def labels(self) -> list[str]:
        """A distinct name for each pole, such as `0.652 Hz` or `0.652 + 0.652 Hz`."""
        seen: Counter[str] = Counter()
        labels = []
        for name in map(label, self.poles, self.parents):
            seen[name] += 1
            labels.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
        return labels

    def _distances(self) -> Floats:
        distances = np.where(self.present, np.abs(self.poles[:, None] - self.poles), np.inf)
        np.fill_diagonal(distances, np.inf)
        return distances


def ringdown_targets(
    poles: Complexes,
    parents: Sequence[Parents],
    shapes: Complexes,
    noise_std: Floats,
    times: Floats,
    correlation: float = 0.0,
) -> Targets:
    """The targets of a free response sampled at `times`, counted from its start."""
    scales = np.where(noise_std > 0, noise_std, np.inf)  # a constant channel reveals nothing
    relative = shapes / scales[:, None]
    energy = energies(poles, relative, times)
    present = energy >= PRESENT
    bound = np.full(len(poles), np.inf)
    bound[present] = cramer_rao(poles[present], relative[:, present], times, correlation)
    real = np.flatnonzero((energy >= TRACE) | [pair is None for pair in parents])
    kept = tuple(parents[pole] for pole in real)
    return Targets(poles[real], kept, shapes[:, real], scales, energy[real], bound[real])


def ambient_targets(
    poles: Complexes, shapes: Complexes, noise_std: Floats, times: Floats
) -> Targets:
    """The targets of ambient data, where `shapes` holds √2 times each mode's RMS level."""
    scales = np.where(noise_std > 0, noise_std, np.inf)
    energy = len(times) / 2 * (np.abs(shapes / scales[:, None]) ** 2).sum(axis=0)
    bound = np.where(energy >= PRESENT, np.sqrt(2) * ambient_limit(poles, times[-1]), np.inf)
    return Targets(poles, (None,) * len(poles), shapes, scales, energy, bound)


def label(pole: complex, parents: Parents = None) -> str:
    if pole.imag == 0:
        return f"{pole.real:.3f} 1/s"
    if parents is None:
        return f"{abs(pole.imag) / (2 * np.pi):.3f} Hz"
    high, low = sorted((parent.imag / (2 * np.pi) for parent in parents), reverse=True)
    return f"{high:.3f} {'-' if low < 0 else '+'} {abs(low):.3f} Hz"
