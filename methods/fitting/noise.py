"""The noise under a ringdown, estimated from what a fit leaves over.

Everything here is in the cosine (DCT-II) domain, without the constant term. That transform
nearly diagonalises stationary noise and a random walk alike, so whitening is a weight per
frequency, and an offset drops out.
"""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.fft import dct

from ...pmu.arrays import Complexes, Floats

_COLOUR_EVIDENCE = 12.0  # twice the gain in log-likelihood that colour must bring


@dataclass(frozen=True, eq=False)
class Noise:
    """Noise of variance spectrum[f] x scale[s]² at frequency f in signal s."""

    spectrum: Floats
    scale: Floats

    @cached_property
    def white(self) -> bool:
        return bool(self.spectrum.min() == self.spectrum.max())


def cosine_transform(values: Floats) -> Floats:
    terms: Floats = dct(values, axis=0, norm="ortho")[1:]
    return terms


def spectral_shapes(poles: Complexes, times: Floats) -> Floats:
    """Frequencies x shapes, whose non-negative sums are the spectra that noise may have.

    They are white, rising and falling spectra, and a resonance at each oscillatory pole: load
    noise drives the same modes that ring.
    """
    if not len(poles):
        return _smooth_shapes(len(times) - 1).T
    duration = len(times) * times[1]
    speed = np.pi / duration * np.arange(1, len(times))
    ringing = poles[poles.imag > 0, None]
    width = np.maximum(np.maximum(np.abs(ringing.real), 0.02 * ringing.imag), 2 / duration)
    peaks = 1 / ((ringing.imag**2 + width**2 - speed**2) ** 2 + (2 * width * speed) ** 2)
    return np.vstack([_smooth_shapes(len(speed)), peaks / peaks.mean(axis=1, keepdims=True)]).T


@lru_cache(maxsize=8)
def _smooth_shapes(count: int) -> Floats:
    speed = np.arange(1.0, count + 1)
    ratio = speed / np.geomspace(1, count / 2, 6)[:, None]
    shapes = np.vstack([np.ones(count), speed**2, 1 / (1 + ratio**2), 1 / (1 + ratio**6)])
    return np.asarray(shapes / shapes.mean(axis=1, keepdims=True))


def estimate_noise(residual: Floats, left: Floats, shapes: Floats, floor: Floats) -> Noise:
    """The noise behind a residual (frequencies x signals).

    `left` is the share of the noise at each frequency that the fit did not take for signal, and
    `floor` the least variance of each signal.
    """
    squares = residual**2 + np.outer(left, floor)
    variance = squares.sum(axis=0) / left.sum()
    power = (squares / variance).mean(axis=1, keepdims=True)
    spectrum = fit_spectra(power, left, shapes, averaged=len(variance))[:, 0]
    # Signals are compared where the noise lies. Its faint top end says little about the modes.
    weight = 1 / (spectrum + spectrum.mean())
    return Noise(spectrum, np.sqrt(weight @ squares / (weight @ (left * spectrum))))


def fit_spectra(
    powers: Floats,
    left: Floats,
    shapes: Floats,
    *,
    averaged: int = 1,
    allowed: Floats | float = 1.0,
) -> Floats:
    """A spectrum for each column of `powers`, which is a mean of `averaged` squares.

    The fit is by restricted maximum likelihood, with the shapes that `allowed` marks for each
    column. A spectrum is flat unless the data rejects that.
    """
    level = powers.sum(axis=0) / left.sum()
    spectra = np.tile(level, (len(left), 1))
    # The slope of the likelihood at a flat spectrum settles most cases without a fit.
    centred = shapes - left @ shapes / left.sum()
    slopes = (centred.T @ powers / level)[1:] / np.sqrt(2 * left @ centred[:, 1:] ** 2)[:, None]
    if slopes.max() ** 2 * averaged < _COLOUR_EVIDENCE / 2:
        return spectra
    weights = allowed * np.outer(np.full(shapes.shape[1], 1 / shapes.shape[1]), level)
    # As rows, each product and each quotient runs along the memory.
    weights, rows, squares = weights.T.copy(), shapes.T.copy(), powers.T.copy()
    expected = shapes * left[:, None]
    for _ in range(40):
        inverse = np.reciprocal(weights.dot(rows))
        usual = inverse.dot(expected)
        inverse *= inverse
        inverse *= squares
        weights *= inverse.dot(shapes) / usual
    fitted = shapes @ weights.T
    gain = (powers / level - powers / fitted - left[:, None] * np.log(fitted / level)).sum(axis=0)
    return np.where(gain * averaged > _COLOUR_EVIDENCE, fitted, spectra)
