"""The poles of a free response, and their amplitudes in each channel.

Linear modes and their pairwise sums come from the model. What the second order leaves over is
fitted to the noise-free record, with those poles and longer sums of the strongest modes.
"""

from itertools import combinations_with_replacement
from math import fsum

import numpy as np

from ..pmu.arrays import Complexes, Floats
from .normal_form import NormalForm, in_modes
from .scenario import RATE
from .solution import Layout, Linearisation
from .spectrum import Spectrum
from .truth import Parents, Truth

NEGLIGIBLE = 1e-9  # of the record's energy; a weaker combination is not listed
_STRONG_MODES = {3: 5, 4: 2, 5: 1}  # how many modes enter the sums of three, four and five
_FALL_PER_ORDER = 0.3  # how much weaker each order past the third is expected to be
_FITTED_PAIRS = 60
_RIDGE = 1e-3


def ringdown_truth(
    model: Linearisation, layout: Layout, displacement: Floats, window: Floats
) -> Truth:
    """`displacement` is that of the states one sample before the noise-free `window`."""
    spectrum = Spectrum.of(model)
    normal_form = None
    if model.state_hessian is not None:
        normal_form = NormalForm.from_hessian(
            spectrum.eigenvalues, spectrum.right, model.state_hessian, displacement
        )
    members, raw = _model_terms(model, spectrum, normal_form, displacement)
    poles = _poles(spectrum, members)
    shapes = layout.channels((raw * np.exp(poles / RATE)).T, raw.T).T * np.where(poles.imag, 2, 1)

    # The model's amplitudes, of the combinations that matter; then the fitted remainder.
    count, samples = len(spectrum.listed), len(window)
    scale = window.std(axis=0)
    scale[scale == 0] = np.inf
    energy = _energy(poles, shapes / scale[:, None], samples)
    order = count + np.argsort(-energy[count:])
    kept = [*range(count), *order[energy[order] > NEGLIGIBLE]]
    members, poles, shapes = [members[j] for j in kept], poles[kept], shapes[:, kept]

    offsets = layout.channels(model.outputs[None], model.outputs[None])[0]
    remainder = window - offsets - (_waves(poles, samples) @ shapes.T).real
    strength = _strengths(spectrum, energy[:count])
    longer = _longer_sums(spectrum, strength) if normal_form else []
    members += longer
    poles = _poles(spectrum, members)
    shapes = np.pad(shapes, [(0, 0), (0, len(longer))])
    fitted = [*range(min(len(kept), count + _FITTED_PAIRS)), *range(len(kept), len(members))]
    expected = np.array([_expected(strength, members[j]) for j in fitted])
    amplitudes = shapes.copy()
    amplitudes[:, fitted] += _fit(poles[fitted], expected, remainder)
    shapes[:, len(kept) :] = amplitudes[:, len(kept) :]

    listed = _energy(poles, amplitudes / scale[:, None], samples) > NEGLIGIBLE
    listed[:count] = True
    return Truth(
        eigenvalues=poles[listed],
        amplitudes=amplitudes[:, listed],
        shapes=shapes[:, listed],
        offsets=offsets,
        parents=tuple(_parents(spectrum, members[j]) for j in np.flatnonzero(listed)),
        model=spectrum.analysis(model),
        normal_form=normal_form,
        inertia=model.inertia,
    )


def _model_terms(
    model: Linearisation, spectrum: Spectrum, normal_form: NormalForm | None, displacement: Floats
) -> tuple[list[tuple[int, ...]], Complexes]:
    """Which modes sum to each pole, and its amplitude in each raw output."""
    observed = model.c @ spectrum.right
    start = normal_form.z0 if normal_form else spectrum.left @ displacement
    members: list[tuple[int, ...]] = [(j,) for j in spectrum.listed]
    linear = (observed * start)[:, spectrum.listed]
    if normal_form is None or model.output_hessian is None:
        return members, linear
    pairs = _sums(spectrum, list(np.flatnonzero(spectrum.visible)), 2)
    first, second = np.array(pairs).T
    direct = in_modes(model.output_hessian, spectrum.right)[:, first, second]
    gains = direct + observed @ normal_form.h2[:, first, second]
    excitation = start[first] * start[second] * np.where(first == second, 1, 2)
    return members + pairs, np.hstack([linear, gains * excitation])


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


def _waves(poles: Complexes, samples: int) -> Complexes:
    return np.asarray(np.exp(np.outer(np.arange(samples) / RATE, poles)))


def _energy(poles: Complexes, amplitudes: Complexes, samples: int) -> Floats:
    """Each pole's mean square over the samples and channels."""
    decay = 2 * poles.real * samples / RATE
    envelope = np.divide(np.expm1(decay), decay, out=np.ones_like(decay), where=decay != 0)
    return np.asarray((abs(amplitudes) ** 2).mean(axis=0) * envelope / np.where(poles.imag, 2, 1))


def _strengths(spectrum: Spectrum, energy: Floats) -> Floats:
    """Each mode's RMS as a share of the strongest's, conjugates included."""
    strength = np.zeros(len(spectrum.eigenvalues))
    strength[spectrum.listed] = np.sqrt(energy / energy.max())
    return np.maximum(strength, strength[spectrum.conjugates])


def _expected(strength: Floats, terms: tuple[int, ...]) -> float:
    return float(strength[list(terms)].prod() * _FALL_PER_ORDER ** max(len(terms) - 3, 0))


def _longer_sums(spectrum: Spectrum, strength: Floats) -> list[tuple[int, ...]]:
    ranked = spectrum.listed[np.argsort(-strength[spectrum.listed])]
    sums = []
    for size, count in _STRONG_MODES.items():
        strong = ranked[:count]
        sums += _sums(spectrum, sorted({*strong, *spectrum.conjugates[strong]}), size)
    return sums


def _fit(poles: Complexes, expected: Floats, remainder: Floats) -> Complexes:
    """Channels x poles amplitudes that explain the remainder.

    Many of these poles lie too close together for plain least squares, so a ridge keeps each
    amplitude in proportion to the size that is expected of it.
    """
    waves = _waves(poles, len(remainder))
    weights = expected / np.linalg.norm(waves, axis=0)
    waves *= weights
    design = np.hstack([waves.real, -waves.imag])
    gram = design.T @ design + _RIDGE**2 * np.eye(design.shape[1])
    real, imaginary = np.split(np.linalg.solve(gram, design.T @ remainder), 2)
    return np.asarray((real + 1j * imaginary).T * weights)
