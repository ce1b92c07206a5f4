"""The poles of a free response, and their amplitudes in each channel.

Linear modes and their pairwise sums come from the model. What the second order leaves over is
fitted to the noise-free record, with those poles and longer sums of the strongest modes.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations_with_replacement
from math import fsum

import numpy as np

from ..pmu.arrays import Complexes, Floats
from .normal_form import NormalForm, in_modes
from .scenario import RATE
from .solution import Layout, Linearisation
from .spectrum import Spectrum
from .truth import Parents, Truth

NEGLIGIBLE = 1e-10  # of the record's energy; a weaker combination is not listed
_STRONG_MODES = {3: 5, 4: 2, 5: 1}  # how many modes enter the sums of three, four and five
_FALL_PER_ORDER = 0.3  # how much weaker each order past the third is expected to be
_FITTED_PAIRS = 60
_RIDGE = 1e-3
_MERGED_SHARE = 0.05  # of the decay rate


@dataclass(frozen=True)
class _Term:
    """One pole: the modes that sum to it, and its amplitude in each channel."""

    modes: tuple[int, ...]
    pole: complex
    amplitude: Complexes


def ringdown_truth(
    model: Linearisation, layout: Layout, displacement: Floats, window: Floats
) -> Truth:
    """`displacement` is that of the states one sample before the noise-free `window`."""
    spectrum = Spectrum.of(model)
    spread = window.std(axis=0)
    energy = partial(_energy, samples=len(window), spread=np.where(spread > 0, spread, np.inf))

    normal_form, pairs = None, []
    start: Complexes = spectrum.left @ displacement
    if model.state_hessian is not None:
        normal_form = NormalForm.from_hessian(
            spectrum.eigenvalues, spectrum.right, model.state_hessian, displacement
        )
        start = normal_form.z0
        pairs = _merged(_pair_terms(model, layout, spectrum, normal_form), energy)
    raw = (model.c @ spectrum.right * start)[:, spectrum.listed]
    linear = _terms(layout, spectrum, [(j,) for j in spectrum.listed], raw)

    strength = _strengths(spectrum, np.array([energy(term) for term in linear]))
    sums = _longer_sums(spectrum, strength) if normal_form else []
    longer = _terms(layout, spectrum, sums, np.zeros((len(raw), len(sums)), dtype=complex))
    terms = [*linear, *longer, *pairs]
    predicted = Truth(
        eigenvalues=np.array([term.pole for term in terms]),
        amplitudes=(shapes := np.column_stack([term.amplitude for term in terms])),
        shapes=shapes,
        offsets=layout.channels(model.outputs[None], model.outputs[None])[0],
        parents=tuple(_parents(spectrum, term.modes) for term in terms),
        model=spectrum.analysis(model),
        normal_form=normal_form,
        inertia=model.inertia,
    )

    fitted = terms[: len(linear) + len(longer) + _FITTED_PAIRS]
    remainder = window - predicted.response(np.arange(len(window)) / RATE)
    amplitudes = shapes.copy()
    amplitudes[:, : len(fitted)] += _fit(fitted, strength, remainder)
    final = np.array(
        [energy(replace(t, amplitude=a)) for t, a in zip(terms, amplitudes.T, strict=True)]
    )
    ranked = [j for j in np.argsort(-final) if j >= len(linear) and final[j] > NEGLIGIBLE]
    listed = [*range(len(linear)), *ranked]
    return replace(
        predicted,
        eigenvalues=predicted.eigenvalues[listed],
        amplitudes=amplitudes[:, listed],
        shapes=np.where(shapes.any(axis=0), shapes, amplitudes)[:, listed],
        parents=tuple(predicted.parents[j] for j in listed),
    )


def _terms(
    layout: Layout, spectrum: Spectrum, sums: list[tuple[int, ...]], raw: Complexes
) -> list[_Term]:
    """From each pole's amplitude in the raw outputs, one sample before the window."""
    poles = _poles(spectrum, sums)
    amplitudes = layout.channels((raw * np.exp(poles / RATE)).T, raw.T)
    return [
        _Term(modes, pole, 2 * amplitude if pole.imag else amplitude.real + 0j)
        for modes, pole, amplitude in zip(sums, poles, amplitudes, strict=True)
    ]


def _pair_terms(
    model: Linearisation, layout: Layout, spectrum: Spectrum, normal_form: NormalForm
) -> list[_Term]:
    """Each λₖ + λₗ reaches an output through the states, and through the output's own curvature."""
    assert model.output_hessian is not None
    pairs = _sums(spectrum, list(np.flatnonzero(spectrum.visible)), 2)
    first, second = np.array(pairs).T
    gains = model.c @ spectrum.right @ normal_form.h2[:, first, second]
    gains += in_modes(model.output_hessian, spectrum.right)[:, first, second]
    excitation = normal_form.z0[first] * normal_form.z0[second] * np.where(first == second, 1, 2)
    return _terms(layout, spectrum, pairs, gains * excitation)


def _merged(terms: list[_Term], energy: Callable[[_Term], float]) -> list[_Term]:
    """The terms that matter, strongest first.

    Poles that cannot part while they last count as one. Listed apart, their amplitudes can be
    large and cancel, which would pass for two strong modes.
    """
    kept: list[_Term] = []
    for term in sorted((t for t in terms if energy(t) > NEGLIGIBLE), key=energy, reverse=True):
        width = _MERGED_SHARE * abs(term.pole.real)
        for place, stronger in enumerate(kept):
            alike = bool(term.pole.imag) == bool(stronger.pole.imag)
            if alike and abs(term.pole - stronger.pole) < width:
                kept[place] = replace(stronger, amplitude=stronger.amplitude + term.amplitude)
                break
        else:
            kept.append(term)
    return sorted(kept, key=energy, reverse=True)


def _sums(spectrum: Spectrum, modes: list[int], size: int) -> list[tuple[int, ...]]:
    """The ways to add this many modes, one of each conjugate pair of sums."""
    sums = list(combinations_with_replacement(modes, size))
    return [
        terms for terms, pole in zip(sums, _poles(spectrum, sums), strict=True) if pole.imag >= 0
    ]


def _poles(spectrum: Spectrum, members: list[tuple[int, ...]]) -> Complexes:
    """Summed exactly, so that a mode and its conjugate leave no imaginary part."""
    real, imaginary = spectrum.shifted.real.tolist(), spectrum.shifted.imag.tolist()
    return np.array(
        [
            complex(fsum(real[j] for j in terms), fsum(imaginary[j] for j in terms))
            for terms in members
        ]
    )


def _parents(spectrum: Spectrum, terms: tuple[int, ...]) -> Parents:
    if len(terms) == 1:
        return None
    *rest, last = sorted(spectrum.shifted[list(terms)].tolist(), key=lambda pole: -pole.imag)
    return complex(sum(rest)), last


def _energy(term: _Term, samples: int, spread: Floats) -> float:
    """The mean square over samples and channels, each channel in units of its own spread."""
    decay = 2 * term.pole.real * samples / RATE
    envelope = (np.expm1(decay) / decay if decay else 1.0) / (2 if term.pole.imag else 1)
    return float(envelope * np.linalg.norm(term.amplitude / spread) ** 2 / len(spread))


def _strengths(spectrum: Spectrum, energy: Floats) -> Floats:
    """Each mode's RMS as a share of the strongest's, conjugates included."""
    strength = np.zeros(len(spectrum.eigenvalues))
    strength[spectrum.listed] = np.sqrt(energy / energy.max())
    return np.maximum(strength, strength[spectrum.conjugates])


def _longer_sums(spectrum: Spectrum, strength: Floats) -> list[tuple[int, ...]]:
    ranked = spectrum.listed[np.argsort(-strength[spectrum.listed])]
    sums = []
    for size, count in _STRONG_MODES.items():
        strong = ranked[:count]
        sums += _sums(spectrum, sorted({*strong, *spectrum.conjugates[strong]}), size)
    return sums


def _fit(terms: list[_Term], strength: Floats, remainder: Floats) -> Complexes:
    """Channels x poles amplitudes that explain the remainder.

    Many of these poles lie too close together for plain least squares, so a ridge keeps each
    amplitude in proportion to the size that is expected of it.
    """
    expected = [
        strength[list(term.modes)].prod() * _FALL_PER_ORDER ** max(len(term.modes) - 3, 0)
        for term in terms
    ]
    waves = np.exp(np.outer(np.arange(len(remainder)) / RATE, [term.pole for term in terms]))
    weights = expected / np.linalg.norm(waves, axis=0)
    waves *= weights
    design = np.hstack([waves.real, -waves.imag])
    gram = design.T @ design + _RIDGE**2 * np.eye(design.shape[1])
    real, imaginary = np.split(np.linalg.solve(gram, design.T @ remainder), 2)
    return np.asarray((real + 1j * imaginary).T * weights)
