"""What a method returns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ..pmu import InputError, Recording
from ..pmu.arrays import Complexes, Floats
from .fitting.combinations import find_sums
from .fitting.likelihood import Fit, Problem
from .fitting.optimiser import standard_errors
from .fitting.participation import output_participation
from .fitting.screening import SetAside, cross_examine
from .numerics.exponentials import amplitudes, energies, fit_response
from .numerics.preparation import MIN_SAMPLES, condition

if TYPE_CHECKING:
    import pandas as pd

Parents = tuple[complex, complex] | None

_BACKGROUND = ("trend", "uncertain", "weak")
_COLUMNS = (
    *("frequency_hz", "damping_ratio", "eigenvalue", "energy", "frequency_std", "damping_std"),
    *("kind", "parents", "shape", "participation"),
)


@dataclass(frozen=True, eq=False)
class Modes:
    """Modes of a recording, strongest first, one per conjugate pair.

    With t counted from the first sample, y(t) = offset + Re Σ shapes[:, j] exp(eigenvalues[j] t).
    """

    recording: Recording
    eigenvalues: Complexes
    shapes: Complexes  # channels x modes, in each channel's unit
    energies: Floats  # shares that sum to 1; each channel counts by its own variance
    parents: tuple[Parents, ...]  # the two poles that sum to this one
    frequency_std: Floats | None = None
    damping_std: Floats | None = None
    set_aside: tuple[SetAside, ...] = ()

    @classmethod
    def from_poles(
        cls, poles: ArrayLike, recording: Recording, set_aside: Sequence[SetAside] = ()
    ) -> "Modes":
        """Fit shapes and energies to continuous-time poles, rank them, and label combinations.

        Conjugates are optional. Every pole given becomes a mode.
        """
        recording.require_complete()
        found = _one_per_pair(poles)
        modelled = _with_background(found, set_aside)
        times = np.arange(len(recording.values)) / recording.rate
        columns, coefficients = fit_response(modelled, times, recording.values)
        energy = energies(modelled, columns, coefficients / channel_spread(recording))[: len(found)]
        rank = np.argsort(-energy, kind="stable")
        shapes = amplitudes(modelled, times, coefficients)[:, rank]
        shares = energy[rank] / (energy.sum() or 1)
        parents = _label(found[rank], shares, modelled[len(found) :], recording)
        return cls(recording, found[rank], shapes, shares, parents, set_aside=tuple(set_aside))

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

    def __len__(self) -> int:
        return len(self.eigenvalues)

    @property
    def frequency_hz(self) -> Floats:
        return self.eigenvalues.imag / (2 * np.pi)

    @property
    def damping_ratio(self) -> Floats:
        return -self.eigenvalues.real / np.maximum(np.abs(self.eigenvalues), 1e-300)

    @property
    def kinds(self) -> tuple[str, ...]:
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
        values = self.recording.values
        poles = _with_background(self.eigenvalues, self.set_aside)
        times = np.arange(len(values)) / self.recording.rate
        columns, coefficients = fit_response(poles, times, values)
        response: Floats = values.mean(axis=0) + columns @ coefficients
        return response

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
        """The `modes` and `set_aside` of the JSON document."""
        aside = [{"eigenvalue": p.eigenvalue, "reason": p.reason} for p in self.set_aside]
        return {"modes": _plain(self._rows()), "set_aside": _plain(aside)}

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


def _one_per_pair(poles: ArrayLike) -> Complexes:
    given = np.asarray(poles, dtype=complex).ravel()
    if not np.isfinite(given).all():
        raise InputError("a pole is NaN or infinite; give finite continuous-time poles, in 1/s")
    given = np.where(np.abs(given.imag) < 1e-9 * np.abs(given), given.real, given)
    upper = given[given.imag >= 0]
    mirrored = given[given.imag < 0].conj()
    paired = np.isclose(mirrored[:, None], upper, rtol=1e-6, atol=0).any(axis=1)
    kept = np.concatenate([upper, mirrored[~paired]])
    return kept[np.sort(np.unique(kept, return_index=True)[1])]


def _with_background(poles: Complexes, set_aside: Sequence[SetAside]) -> Complexes:
    background = [pole.eigenvalue for pole in set_aside if pole.reason in _BACKGROUND]
    return np.concatenate([poles, np.array(background, dtype=complex)])


def channel_spread(recording: Recording) -> Floats:
    """Each channel's standard deviation; infinite for a constant one, which then has no say."""
    values = recording.values[:: max(1, len(recording.values) // 20_000)]
    total, squares = np.zeros((2, values.shape[1]))
    for start in range(0, len(values), 512):  # in blocks, so that a wide record is not copied
        moves = values[start : start + 512] - values[0]
        total += moves.sum(axis=0)
        squares += np.einsum("tc,tc->c", moves, moves)
    spread = np.sqrt(np.abs(squares / len(values) - (total / len(values)) ** 2))
    return np.where(spread > 1e-14 * np.abs(values[0]), spread, np.inf)


def _label(
    poles: Complexes, shares: Floats, background: Complexes, recording: Recording
) -> tuple[Parents, ...]:
    """Parents of the combination modes. The data decides, however accurate the method was."""
    count = len(poles)
    sums = find_sums(poles, shares, np.full(count, np.inf))
    if sums and shares.any() and len(recording.values) >= MIN_SAMPLES:
        signals = condition(recording, bandwidth=poles.imag.max() / np.pi)
        fit = Fit(Problem.of(signals), np.concatenate([poles, background]))
        best, real = cross_examine(fit)
        close = find_sums(best.poles[:count], shares, standard_errors(best)[:count])
        sums = {child: terms for child, terms in close.items() if child in sums and real[child]}
    return tuple(sums[i].parents(poles) if i in sums else None for i in range(count))


def _plain(value: Any) -> Any:
    """A value that JSON can hold: complex numbers as pairs, and no NaN."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, complex):
        return _plain([float(value.real), float(value.imag)])
    return None if isinstance(value, float) and not np.isfinite(value) else value
