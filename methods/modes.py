"""What a method returns."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..pmu import Recording
from ..pmu.arrays import Complexes, Floats


@dataclass(frozen=True)
class SetAside:
    """A pole that a method found and does not report as a mode."""

    eigenvalue: complex
    reason: str


@dataclass(frozen=True, eq=False)
class Modes:
    """Modes of a recording, strongest first, one per conjugate pair.

    With t counted from the first sample, y(t) = offset + Re Σ shapes[:, j] exp(eigenvalues[j] t).
    """

    recording: Recording
    eigenvalues: Complexes
    shapes: Complexes  # channels x modes, in each channel's unit
    energies: Floats  # shares that sum to 1
    parents: tuple[tuple[complex, complex] | None, ...]  # the two poles that sum to this one
    frequency_std: Floats | None = None
    damping_std: Floats | None = None
    set_aside: tuple[SetAside, ...] = ()

    @classmethod
    def from_poles(
        cls, poles: ArrayLike, recording: Recording, set_aside: Sequence[SetAside] = ()
    ) -> "Modes":
        found = np.asarray(poles, dtype=complex)
        found = found[found.imag >= 0]
        basis = np.exp(np.outer(recording.times - recording.start, found))
        design = np.column_stack([basis.real, -basis.imag, np.ones(len(basis))])
        fit = np.linalg.lstsq(design, recording.values, rcond=None)[0]
        shapes = (fit[: len(found)] + 1j * fit[len(found) : -1]).T
        scale = recording.values.std(axis=0)[:, None] + 1e-300
        energy = (abs(shapes / scale) ** 2).sum(axis=0) * (abs(basis) ** 2).sum(axis=0)
        rank = np.argsort(-energy)
        return cls(
            recording,
            found[rank],
            shapes[:, rank],
            energy[rank] / energy.sum(),
            (None,) * len(found),
            set_aside=tuple(set_aside),
        )

    @property
    def frequency_hz(self) -> Floats:
        return self.eigenvalues.imag / (2 * np.pi)

    @property
    def damping_ratio(self) -> Floats:
        return -self.eigenvalues.real / abs(self.eigenvalues)

    @property
    def kinds(self) -> tuple[str, ...]:
        return tuple(
            "combination" if parents else "linear" if pole.imag else "aperiodic"
            for pole, parents in zip(self.eigenvalues, self.parents, strict=True)
        )
