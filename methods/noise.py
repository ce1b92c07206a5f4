"""The noise under a ringdown, estimated from what a fit leaves over.

Everything here is in the cosine (DCT-II) domain, without the constant term. That transform
nearly diagonalises stationary noise and a random walk alike, so whitening is a weight per
frequency, and an offset drops out.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import dct

from ..pmu.arrays import Complexes, Floats

_MAX_COMMON = 6  # directions of noise common to channels that get a spectrum of their own
_COLOUR_EVIDENCE = 12.0  # twice the gain in log-likelihood that colour must bring
_QUIETEST = 0.02  # the least variance credited to a combination of channels of variance 1


@dataclass(frozen=True, eq=False)
class Band:
    """Combinations of signals whose noise is independent and has one spectrum."""

    unmixing: Floats  # signals x combinations
    spectrum: Floats  # variance per frequency
    freedom: float  # how many of the combinations carry noise


@dataclass(frozen=True, eq=False)
class Noise:
    bands: tuple[Band, ...]
    white: bool  # in time, and independent between signals

    @classmethod
    def uniform(cls, frequencies: int, signals: int, variance: float) -> "Noise":
        return cls((Band(np.eye(signals), np.full(frequencies, variance), signals),), white=True)

    @property
    def freedom(self) -> float:
        return sum(band.freedom for band in self.bands)


def cosine_transform(values: Floats) -> Floats:
    terms: Floats = dct(values, axis=0, norm="ortho")[1:]
    return terms


def spectral_shapes(poles: Complexes, times: Floats) -> Floats:
    """Frequencies x shapes, whose non-negative sums are the spectra that noise may have.

    They are white, rising and falling spectra, and a resonance at each oscillatory pole: load
    noise drives the same modes that ring.
    """
    duration = len(times) * times[1]
    speed = np.pi * np.arange(1, len(times))[:, None] / duration
    ratio = speed / np.geomspace(speed[0, 0], speed[-1, 0] / 2, 6)
    ringing = poles[poles.imag > 0]
    width = np.maximum(np.maximum(np.abs(ringing.real), 0.02 * ringing.imag), 2 / duration)
    shapes = np.hstack(
        [
            np.ones_like(speed),
            speed**2,
            1 / (1 + ratio**2),
            1 / (1 + ratio**6),
            1 / ((ringing.imag**2 + width**2 - speed**2) ** 2 + (2 * width * speed) ** 2),
        ]
    )
    scaled: Floats = shapes / shapes.mean(axis=0)
    return scaled


def estimate_noise(
    residual: Floats, leverage: Floats, shapes: Floats, floor: Floats, *, common: bool = True
) -> Noise:
    """The noise behind a residual (frequencies x signals).

    `leverage` is the share of the noise at each frequency that the fit took for signal, and
    `floor` the least variance of each signal. With `common`, noise may be shared by signals.
    """
    left = np.clip(1 - leverage, 1e-3, 1)
    scale = np.sqrt(np.einsum("fs,fs->s", residual, residual) / left.sum() + floor)
    scaled = residual / scale
    count = scaled.shape[1]
    directions = _noise_directions(scaled, left.sum()) if common else [np.eye(count)]
    powers = np.stack([((scaled @ axes) ** 2).sum(axis=1) for axes in directions], axis=1)
    widths = np.array([axes.shape[1] for axes in directions])
    freedom = np.clip(powers.sum(axis=0) / left.sum(), 1, widths)
    least = np.mean(floor / scale**2)
    spectra, coloured = _fit_spectra(
        powers / freedom + least * left[:, None], left, shapes, freedom
    )
    bands = tuple(
        Band(axes / scale[:, None], spectrum, float(share))
        for axes, spectrum, share in zip(directions, spectra.T, freedom, strict=True)
    )
    return Noise(bands, white=len(bands) == 1 and not coloured)


def _noise_directions(scaled: Floats, samples: float) -> list[Floats]:
    """Whitening combinations: one group for each strong common noise, and one for the rest.

    Eigenvalues of the correlation matrix that chance explains are pooled, since whitening by
    them would only add their error.
    """
    count = scaled.shape[1]
    variances, axes = np.linalg.eigh(scaled.T @ scaled / samples)
    reach = np.sqrt(count / samples) + 1.5 / np.sqrt(samples)
    usual = (variances < (1 + reach) ** 2) & (variances > max(0, 1 - reach) ** 2 - 1e-9)
    if usual.all() or variances[-1] < 1:
        return [np.eye(count)]
    pooled = np.where(usual, variances[usual].mean() if usual.any() else 1, variances)
    axes = axes / np.sqrt(np.maximum(pooled, _QUIETEST))
    # With few channels the rest is no bulk, and each direction has its own spectrum.
    alone = count if count <= _MAX_COMMON else int(np.sum(variances > (1 + reach) ** 2))
    alone = min(alone, _MAX_COMMON, int(np.sum(variances > 1e-6)))
    groups = [axes[:, [-1 - k]] for k in range(alone)]
    return [*groups, axes[:, : count - alone]] if alone < count else groups


def _fit_spectra(
    powers: Floats, left: Floats, shapes: Floats, freedom: Floats
) -> tuple[Floats, bool]:
    """Spectra (frequencies x groups) by restricted maximum likelihood; flat unless proven not."""
    level = powers.sum(axis=0) / left.sum()
    weights = np.outer(np.full(shapes.shape[1], 1 / shapes.shape[1]), level)
    for _ in range(40):
        inverse = 1 / (shapes @ weights)
        weights *= (shapes.T @ (powers * inverse**2)) / (shapes.T @ (left[:, None] * inverse))
    spectra = shapes @ weights
    gain = (powers / level - powers / spectra - left[:, None] * np.log(spectra / level)).sum(axis=0)
    coloured = gain * freedom > _COLOUR_EVIDENCE
    return np.where(coloured, spectra, level), bool(coloured.any())
