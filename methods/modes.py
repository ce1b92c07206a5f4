"""What a method returns."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._display import ShownAsTable
from ..pmu import Recording
from ..pmu.arrays import Complexes, Floats, Mask
from .fitting.labelling import Parents, label_combinations
from .fitting.movement import Movement
from .fitting.participation import output_participation
from .fitting.refitting import background_poles, fit_shapes, free_response, one_per_pair
from .fitting.screening import SetAside
from .numerics.spread import channel_spread

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = (
    *("frequency_hz", "damping_ratio", "eigenvalue", "energy", "frequency_std", "damping_std"),
    *("kind", "parents", "shape", "participation"),
)


@dataclass(frozen=True, eq=False)
class Modes(ShownAsTable):
    """Modes of a recording, strongest first, one per conjugate pair. Build it with `from_poles`.

    With t counted from the first sample, y(t) = offset + Re Σ shapes[:, j] exp(eigenvalues[j] t).

    Args:
        recording: The samples that the modes describe.
        eigenvalues: Continuous-time, in 1/s; one for each mode.
        shapes: Channels x modes: complex amplitudes, in each channel's unit.
        energies: Shares that sum to 1. Each channel counts by its own variance.
        parents: For each mode, the two poles that sum to it, or None.
        frequency_std: Standard errors in Hz, where the method gives them.
        damping_std: Standard errors of the damping ratios, likewise.
        set_aside: The poles that are not reported as modes, each with its reason.
        movements: The modes whose pole moved during the record, where the method looks for that.

    Example:
        >>> t = np.arange(600) / 30
        >>> ringdown = gm.Recording(np.exp(-0.2 * t) * np.cos(2 * np.pi * 0.7 * t), rate=30)
        >>> modes = gm.Modes.from_poles([-0.2 + 1.4j * np.pi], ringdown)
        >>> print(modes.frequency_hz.round(2), abs(modes.shapes).round(2), modes.kinds)
        [0.7] [[1.]] ('linear',)
    """

    recording: Recording
    eigenvalues: Complexes
    shapes: Complexes
    energies: Floats
    parents: tuple[Parents, ...]
    frequency_std: Floats | None = None
    damping_std: Floats | None = None
    set_aside: tuple[SetAside, ...] = ()
    movements: tuple[Movement, ...] = ()

    @classmethod
    def from_poles(
        cls, poles: ArrayLike, recording: Recording, set_aside: Sequence[SetAside] = ()
    ) -> "Modes":
        """Fit shapes and energies to poles, rank them, and label combinations.

        Args:
            poles: Continuous-time, in 1/s. Conjugates are optional. Every pole becomes a mode.
            recording: The free response that they were found in.
            set_aside: Poles that are no modes. Those that are in the data, such as a trend, stay
                in the fit.

        Raises:
            InputError: A pole is not finite, or the recording has a gap.
        """
        recording.require_complete()
        background = background_poles(set_aside)
        eigenvalues, shapes, shares = fit_shapes(one_per_pair(poles), background, recording)
        parents = label_combinations(eigenvalues, shares, background, recording)
        return cls(recording, eigenvalues, shapes, shares, parents, set_aside=tuple(set_aside))

    def with_errors(self, covariances: Floats) -> "Modes":
        """With standard errors, from each pole's covariance (modes x 2 x 2; real, imaginary)."""
        poles = self.eigenvalues
        slope = np.column_stack([-(poles.imag**2), poles.real * poles.imag])
        slope /= np.abs(poles)[:, None] ** 3
        return replace(
            self,
            frequency_std=np.sqrt(covariances[:, 1, 1]) / (2 * np.pi),
            damping_std=np.sqrt(np.einsum("mi,mij,mj->m", slope, covariances, slope)),
        )

    def covariances(self) -> Floats:
        """What `with_errors` takes, with each pole's two parts taken as independent."""
        poles, unknown = self.eigenvalues, np.zeros(len(self))
        speed = 2 * np.pi * (unknown if self.frequency_std is None else self.frequency_std)
        damping = (unknown if self.damping_std is None else self.damping_std) * np.abs(poles) ** 3
        decay = np.maximum(damping**2 - (poles.real * poles.imag * speed) ** 2, 0)
        decay /= np.maximum(poles.imag**4, 1e-300)
        return np.asarray(np.column_stack([decay, speed**2])[:, None] * np.eye(2))

    def without(self, dropped: Mask, set_aside: Sequence[SetAside]) -> "Modes":
        """Without the modes at which `dropped` is true, and with more poles set aside."""
        if not dropped.any():
            return self
        kept = np.flatnonzero(~dropped)
        return replace(
            self,
            eigenvalues=self.eigenvalues[kept],
            shapes=self.shapes[:, kept],
            energies=self.energies[kept] / (self.energies[kept].sum() or 1),
            parents=tuple(self.parents[mode] for mode in kept),
            frequency_std=None if self.frequency_std is None else self.frequency_std[kept],
            damping_std=None if self.damping_std is None else self.damping_std[kept],
            set_aside=(*self.set_aside, *set_aside),
            movements=tuple(m for m in self.movements if m.eigenvalue in self.eigenvalues[kept]),
        )

    def __len__(self) -> int:
        return len(self.eigenvalues)

    @property
    def frequency_hz(self) -> Floats:
        """Each mode's damped frequency, Im λ / 2π."""
        return self.eigenvalues.imag / (2 * np.pi)

    @property
    def damping_ratio(self) -> Floats:
        """Each mode's −Re λ / |λ|: a ratio, negative for a mode that grows."""
        decay: Floats = 0.0 - self.eigenvalues.real  # so that a line has 0, and not -0
        return decay / np.maximum(np.abs(self.eigenvalues), 1e-300)

    @property
    def kinds(self) -> tuple[str, ...]:
        """For each mode, "linear", "aperiodic", or "combination" if it has parents."""
        return tuple(
            "combination" if parents else "linear" if pole.imag else "aperiodic"
            for pole, parents in zip(self.eigenvalues, self.parents, strict=True)
        )

    @cached_property
    def participation(self) -> Floats:
        """Channels x modes: each measurement's participation, summing to 1 in each mode."""
        return output_participation(self.eigenvalues, self.shapes, self.recording)

    def fitted(self) -> Floats:
        """Samples x channels: the free response of these modes that is nearest the recording."""
        poles = np.concatenate([self.eigenvalues, background_poles(self.set_aside)])
        return free_response(poles, self.recording)

    @cached_property
    def explained(self) -> float:
        """The share of a channel's variance that `fitted` explains, averaged over channels."""
        spread = channel_spread(self.recording)
        misses = ((self.recording.values - self.fitted()).std(axis=0) / spread)[np.isfinite(spread)]
        return float(1 - np.mean(misses**2)) if len(misses) else 0.0

    def to_frame(self) -> "pd.DataFrame":
        """One row per mode, with the columns of the JSON; complex numbers stay complex."""
        import pandas as pd

        return pd.DataFrame(self._rows(), columns=list(_COLUMNS))

    def to_dict(self) -> dict[str, Any]:
        """The `modes`, `set_aside` and `movements` of the JSON document."""
        aside = [{"eigenvalue": p.eigenvalue, "reason": p.reason} for p in self.set_aside]
        parts = {"modes": self._rows(), "set_aside": aside}
        return dict(_plain(parts | {"movements": [asdict(each) for each in self.movements]}))

    def _rows(self) -> list[dict[str, Any]]:
        names, unknown = self.recording.names, [None] * len(self)
        # Relative to the channel that the mode fills most, which no unit changes.
        reference = (np.abs(self.shapes) / channel_spread(self.recording)[:, None]).argmax(axis=0)
        pivots = self.shapes[reference, np.arange(len(self))]
        shapes = self.shapes / np.where(pivots == 0, 1, pivots)
        columns: list[Any] = [
            self.frequency_hz.tolist(),
            self.damping_ratio.tolist(),
            self.eigenvalues.tolist(),
            self.energies.tolist(),
            unknown if self.frequency_std is None else self.frequency_std.tolist(),
            unknown if self.damping_std is None else self.damping_std.tolist(),
            self.kinds,
            self.parents,
            [dict(zip(names, shape, strict=True)) for shape in shapes.T.tolist()],
            [dict(zip(names, share, strict=True)) for share in self.participation.T.tolist()],
        ]
        return [dict(zip(_COLUMNS, row, strict=True)) for row in zip(*columns, strict=True)]


def _plain(value: Any) -> Any:
    """A value that JSON can hold: complex numbers as pairs, and no NaN."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return _plain([float(value.real), float(value.imag)])
    return None if isinstance(value, float) and not np.isfinite(value) else value
