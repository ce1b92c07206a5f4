"""Fit shapes and energies to given poles, so that every method's modes are described alike."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from ...pmu import InputError, Recording
from ...pmu.arrays import Complexes, Floats
from ..numerics.exponentials import amplitudes, energies, fit_response
from ..numerics.spread import channel_spread
from .screening import SetAside

# Poles set aside for these reasons are in the data, though they are no modes. They stay in the fit,
# or the shapes of the modes would absorb them.
_BACKGROUND = ("trend", "uncertain", "weak", "moving")


def one_per_pair(poles: ArrayLike) -> Complexes:
    """The poles in their given order, without repeats, each pair as its upper member."""
    given = np.asarray(poles, dtype=complex).ravel()
    if not np.isfinite(given).all():
        raise InputError("a pole is NaN or infinite; give finite continuous-time poles, in 1/s")
    given = np.where(np.abs(given.imag) < 1e-9 * np.abs(given), given.real, given)
    upper = given[given.imag >= 0]
    mirrored = given[given.imag < 0].conj()
    paired = (np.abs(mirrored[:, None] - upper) <= 1e-6 * np.abs(upper)).any(axis=1)
    kept = np.concatenate([upper, mirrored[~paired]])
    return kept[np.sort(np.unique(kept, return_index=True)[1])]


def background_poles(set_aside: Sequence[SetAside]) -> Complexes:
    """The poles that were set aside, but that belong in a fit of the recording."""
    kept = [pole.eigenvalue for pole in set_aside if pole.reason in _BACKGROUND]
    return np.array(kept, dtype=complex)


def fit_shapes(
    poles: Complexes, background: Complexes, recording: Recording
) -> tuple[Complexes, Complexes, Floats]:
    """The poles, their shapes (channels x modes) and their shares of the energy, strongest first.

    Each channel counts by its own variance, so that no unit changes the ranking.
    """
    modelled = np.concatenate([poles, background])
    times = _times_from_zero(recording)
    columns, coefficients = fit_response(modelled, times, recording.values)
    energy = energies(modelled, columns, coefficients / channel_spread(recording))[: len(poles)]
    rank = np.argsort(-energy, kind="stable")
    shapes = amplitudes(modelled, times, coefficients)
    return poles[rank], shapes[:, rank], energy[rank] / (energy.sum() or 1)


def free_response(poles: Complexes, recording: Recording) -> Floats:
    """Samples x channels: the sum of these poles' exponentials that is nearest the recording."""
    columns, coefficients = fit_response(poles, _times_from_zero(recording), recording.values)
    response: Floats = recording.values.mean(axis=0) + columns @ coefficients
    return response


def _times_from_zero(recording: Recording) -> Floats:
    return np.arange(len(recording.values)) / recording.rate
