"""The preparation that all methods share: decimate, centre, scale by the noise, reduce."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.linalg import eigh

from ...pmu import InputError, Recording
from ...pmu.arrays import Floats
from .spectrum import fastest_peak, noise_variance, power_spectrum
from .subspace import leading_eigenpairs, singular_values

MIN_SAMPLES = 20
PRECISION = 1e-6  # relative to the signal: anything smaller counts as noise, even without noise

_ROTOR_BAND_HZ = 3.0  # always kept
_SAMPLES_PER_CYCLE = 5
_KEPT_SAMPLES = 100  # a short record is not decimated below this
_BEST_SNR = 100.0  # in amplitude: model error limits a channel before its noise does
_ROUNDING = 1e-11  # of a mean: a channel that moves less is constant
_MAX_COMPONENTS = 10
_MAX_LAGS_PER_SECOND = 40


@dataclass(frozen=True, eq=False)
class Signals:
    """A recording, ready for a method: `values @ mixing` is its decimated fluctuation.

    Args:
        values: Samples x signals, centred, and scaled so that their noise is alike.
        rate: Samples per second, after decimation.
        mixing: Signals x channels, in each channel's unit.
        noise: The standard deviation of the white noise in each signal.

    Example:
        >>> from gridmodes.methods import Signals
        >>> signals = Signals(np.zeros((300, 2)), rate=15.0, mixing=np.eye(2), noise=1.0)
        >>> signals.lags(span=2.0, order=8, share=0.25)
        30
    """

    values: Floats
    rate: float
    mixing: Floats
    noise: float

    @property
    def times(self) -> Floats:
        return np.arange(len(self.values)) / self.rate

    def lags(self, span: float, order: int, share: float) -> int:
        """Lags for `span` seconds, or more if `order` needs them, within a share of the record."""
        samples, width = self.values.shape
        wanted = min(round(span * self.rate), round(span * _MAX_LAGS_PER_SECOND))
        return max(2, min(max(wanted, -(-order // width) + 1), int(share * samples)))


def condition(
    recording: Recording, bandwidth: float | None = None, components: int | None = None
) -> Signals:
    """The principal components of the decimated channels, strongest first."""
    return condition_scaled(recording, bandwidth, components)[0]


def condition_scaled(
    recording: Recording, bandwidth: float | None = None, components: int | None = None
) -> tuple[Signals, Floats]:
    """`condition`, and each channel's noise scale, which is zero for a constant channel.

    It never forms the mixing matrix of the decimated channels, which grows with their square.
    """
    values, rate, scale = _scaled_means(recording, bandwidth)
    scores, axes, noise = _components(values, components)
    mixing = np.zeros((len(axes), len(scale)))
    mixing[:, scale > 0] = axes * scale[scale > 0]
    return Signals(scores, rate, mixing, noise), scale


def decimate(recording: Recording, bandwidth: float | None = None) -> Signals:
    """The channels that vary, decimated for modes up to `bandwidth` Hz, in units of their noise.

    Means of blocks leave every pole exact and white noise white. They filter weakly, so by
    default the bandwidth reaches past every peak of the spectrum.
    """
    values, rate, scale = _scaled_means(recording, bandwidth)
    mixing = np.zeros((values.shape[1], len(scale)))
    mixing[np.arange(len(mixing)), scale > 0] = scale[scale > 0]
    return Signals(values, rate, mixing, noise=1.0)


def _scaled_means(recording: Recording, bandwidth: float | None) -> tuple[Floats, float, Floats]:
    """The values and the rate of `decimate`, and each channel's scale."""
    values, rate = recording.values, recording.rate
    if len(values) < MIN_SAMPLES:
        raise InputError(
            f"{len(values)} samples are too few to identify modes; "
            f"give at least {MIN_SAMPLES}, spanning a few cycles"
        )
    recording.require_complete()
    frequencies, power = power_spectrum(values, rate)
    floor = noise_variance(power)
    if bandwidth is None:
        level = floor + power.mean(axis=0) / _BEST_SNR**2
        peak = fastest_peak(frequencies, power * (1 / np.where(level > 0, level, np.inf)))
        bandwidth = max(_ROTOR_BAND_HZ, peak)
    factor = int(rate / (_SAMPLES_PER_CYCLE * bandwidth) + 0.01)
    factor = max(1, min(factor, len(values) // _KEPT_SAMPLES))

    blocks = values[: len(values) // factor * factor].reshape(-1, factor, values.shape[1])
    sums = np.einsum("tkc->tc", blocks)
    offset = sums.mean(axis=0)
    sums -= offset
    variance = np.einsum("tc,tc->c", sums, sums) / len(sums) / factor**2
    live = variance > (_ROUNDING * offset / factor) ** 2
    if not live.any():
        raise InputError("every channel is constant here; choose a window or channels that move")
    # Coloured noise is stronger in the band that is kept. That estimate is the rougher one.
    floor = np.maximum(floor, 0.7 * noise_variance(power[: len(power) // factor]))
    scale = np.sqrt(floor / factor + variance / _BEST_SNR**2) * live
    sums = sums if live.all() else sums[:, live]
    sums /= factor * scale[live]
    return sums, rate / factor, scale


def reduce(signals: Signals, components: int | None = None) -> Signals:
    """The leading principal components: `components` of them, or those above the noise."""
    scores, axes, noise = _components(signals.values, components)
    return replace(signals, values=scores, mixing=axes @ signals.mixing, noise=noise)


def _components(values: Floats, components: int | None) -> tuple[Floats, Floats, float]:
    """Samples x components, their axes as components x signals, and the noise in each."""
    samples, count = values.shape
    variances, axes = _principal_axes(values, min(components or _MAX_COMPONENTS, count, samples))
    scores = values @ axes
    noise = _noise_floor(scores[:, 0])
    edge = noise**2 * (1 + np.sqrt(count / samples)) ** 2  # Marchenko-Pastur
    kept = max(1, int(np.sum(variances > (edge if components is None else 1e-13 * variances[0]))))
    # A sign taken from the data keeps the result free of the channels' order.
    signs = np.sign(scores[np.abs(scores[:, :kept]).argmax(axis=0), np.arange(kept)])
    return scores[:, :kept] * signs, (axes[:, :kept] * signs).T, noise


def _principal_axes(values: Floats, count: int) -> tuple[Floats, Floats]:
    samples, width = values.shape
    if width <= 20 * count:
        power, axes = leading_eigenpairs(values.T @ values, count)
        return power[::-1] / samples, axes[:, ::-1]
    # Subspace iteration costs in proportion to the channels. It starts from slow cosines in
    # time, so that it is free of their order.
    spread = np.outer(np.arange(samples) + 0.5, np.arange(1, 2 * count + 1) ** 1.5)
    span = np.cos(np.pi * spread / samples)
    for _ in range(2):
        axes = np.linalg.qr(values.T @ span)[0]
        span = values @ axes
    power, rotation = eigh(span.T @ span)
    return power[::-1][:count] / samples, axes @ rotation[:, ::-1][:, :count]


def _noise_floor(signal: Floats) -> float:
    """The white noise in a signal, from the smallest singular values of its Hankel matrix."""
    signal = signal[:2000]
    lags = min(32, len(signal) // 3)
    hankel = sliding_window_view(signal, lags)
    lowest = singular_values(hankel - hankel.mean(axis=0))[-max(1, lags // 3) :]
    bias = 1 - 0.6 * np.sqrt(lags / len(hankel))  # the lowest third lies below the mean
    return float(max(np.sqrt(np.mean(lowest**2) / len(hankel)) / bias, PRECISION * signal.std()))
