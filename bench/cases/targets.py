"""Which true poles a record can reveal, decided from the truth and the noise level alone."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...models.truth import Parents, Truth
from ...pmu.arrays import Complexes, Floats, Mask
from .bound import ambient_limit, cramer_rao, energies

PRESENT = 100.0  # noise variances of energy, summed over samples and channels
TRACE = 1.0  # a combination with less energy than this is not in the record at all
PRECISE = 0.01  # an identifiable pole's bound is under this share of |λ|,
RESOLVED = 0.25  # and under this share of the distance to the nearest present pole
USUAL_DB = 20.0
RINGING = 0.5  # the damping ratio under which a pole counts towards a given order
LIGHT = 0.3  # the damping ratio under which an oscillation lasts long enough to be estimated


@dataclass(frozen=True, eq=False)
class Targets:
    """The true poles of one record, one per conjugate pair.

    `shapes` is channels x poles, in each channel's unit, and `scales` is each channel's noise
    level. `energy` is in noise variances. `bound` is the least RMS error in 1/s where every present
    pole is unknown, and decides which are `identifiable`. Errors are read against `tight_bound`,
    where only the lightly damped linear oscillations and the identifiable ones are unknown: no
    method estimates the others, so `bound` can be beaten. Both are infinite for a pole that they
    leave out.
    """

    poles: Complexes
    parents: tuple[Parents, ...]
    shapes: Complexes
    scales: Floats
    energy: Floats
    bound: Floats
    identifiable: Mask
    tight_bound: Floats

    @cached_property
    def present(self) -> Mask:
        return self.energy >= PRESENT

    @cached_property
    def combination(self) -> Mask:
        return np.array([pair is not None for pair in self.parents], dtype=bool)

    @cached_property
    def scored(self) -> Mask:
        """The identifiable oscillations, linear or combination."""
        return self.identifiable & (self.poles.imag > 0)

    @cached_property
    def separated(self) -> Mask:
        """Farther from the nearest present pole than the two decay rates added."""
        if not self.present.any():
            return self.present
        distances, decay = _distances(self.poles, self.present), np.abs(self.poles.real)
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

    @property
    def order(self) -> int:
        """Two poles for each present oscillation, and two in all for those that do not ring."""
        poles = self.poles[self.present]
        ringing = (poles.imag > 0) & (-poles.real < RINGING * np.abs(poles))
        return 2 * max(1, int(ringing.sum()) + int(not ringing.all()))


def ringdown_targets(
    truth: Truth, noise_std: Floats, times: Floats, correlation: float, snr_db: float
) -> Targets:
    """The targets of a free response sampled at `times`, counted from its start.

    In a quiet record, weak poles become present beside the strong ones and loosen their bounds.
    But a method could add noise, so the record reveals all that it would at each 10 dB step down
    to USUAL_DB.
    """
    scales = np.where(noise_std > 0, noise_std, np.inf)  # a constant channel reveals nothing
    amplitudes = truth.amplitudes / scales[:, None]
    energy = energies(truth.eigenvalues, amplitudes, times)
    real = np.flatnonzero((energy >= TRACE) | [pair is None for pair in truth.parents])
    poles, amplitudes, energy = truth.eigenvalues[real], amplitudes[:, real], energy[real]

    def bound_of(unknown: Mask, louder: float) -> Floats:
        bound, relative = np.full(len(poles), np.inf), amplitudes[:, unknown] / np.sqrt(louder)
        bound[unknown] = cramer_rao(poles[unknown], relative, times, correlation)
        return bound

    least, tight = np.full((2, len(poles)), np.inf)
    identifiable = np.zeros(len(poles), dtype=bool)
    parents = tuple(truth.parents[pole] for pole in real)
    # A combination is its parents' sum. As a free pole beside them, it would loosen their bounds.
    linear = np.array([pair is None for pair in parents], dtype=bool)
    light = linear & (poles.imag > 0) & (-poles.real < LIGHT * np.abs(poles))
    for louder in 10.0 ** np.arange(1 + max(0, (snr_db - USUAL_DB) // 10)):
        present = energy >= PRESENT * louder
        bound = bound_of(present, louder)
        least = np.minimum(least, bound)
        identifiable |= _identifiable(poles, present, bound)
        ringing = light | (identifiable & (poles.imag > 0))
        tight = np.minimum(tight, bound_of(present & ringing, louder))
    shapes = truth.shapes[:, real]
    return Targets(poles, parents, shapes, scales, energy, least, identifiable, tight)


def ambient_targets(truth: Truth, noise_std: Floats, times: Floats) -> Targets:
    """The targets of ambient data, whose true shapes hold √2 times each mode's RMS level."""
    poles, shapes = truth.eigenvalues, truth.shapes
    scales = np.where(noise_std > 0, noise_std, np.inf)
    energy = len(times) / 2 * (np.abs(shapes / scales[:, None]) ** 2).sum(axis=0)
    bound = np.where(energy >= PRESENT, np.sqrt(2) * ambient_limit(poles, times[-1]), np.inf)
    identifiable = _identifiable(poles, energy >= PRESENT, bound)
    return Targets(poles, truth.parents, shapes, scales, energy, bound, identifiable, bound)


def _identifiable(poles: Complexes, present: Mask, bound: Floats) -> Mask:
    nearest = _distances(poles, present).min(axis=1, initial=np.inf)
    return np.asarray(bound < np.minimum(PRECISE * np.abs(poles), RESOLVED * nearest))


def _distances(poles: Complexes, present: Mask) -> Floats:
    """From each pole to each other pole that is present."""
    distances = np.where(present, np.abs(poles[:, None] - poles), np.inf)
    np.fill_diagonal(distances, np.inf)
    return distances


def label(pole: complex, parents: Parents = None) -> str:
    if pole.imag == 0:
        return f"{pole.real:.3f} 1/s"
    if parents is None:
        return f"{abs(pole.imag) / (2 * np.pi):.3f} Hz"
    high, low = sorted((parent.imag / (2 * np.pi) for parent in parents), reverse=True)
    if low == 0:
        return f"{high:.3f} Hz + real"
    return f"{high:.3f} {'-' if low < 0 else '+'} {abs(low):.3f} Hz"
