"""Settling the order by likelihood: add poles while they are significant, then test each one."""

from dataclasses import replace

import numpy as np
from scipy.fft import idct, next_fast_len, rfft

from ...pmu.arrays import Complexes, Floats
from ..numerics.exponentials import order_of
from .likelihood import Fit
from .optimiser import maximise, standard_errors
from .screening import SetAside, confirm, penalised, prune, splits, thresholds

_LENIENT = 0.3  # false alarms a record while poles are gathered; the final test is strict
_WHITENING = 0.75  # of the spectrum, in dB
_MAX_ORDER = 40
_MAX_ADDED = 6
_OVERLAP = 0.4  # of two exponentials, below which one cannot stand in for the other
_BEYOND_DOUBT = 300.0  # times the threshold


def settle_order(start: Fit) -> tuple[Fit, list[SetAside]]:
    """The significant poles under their own noise, and those that were tried and dropped."""
    fit = prune(start.with_own_noise(), _LENIENT)
    aside = _dropped(start, fit, "noise")
    fit = _grow(_improve(fit).with_own_noise())
    resonant = False
    for _ in range(12):
        fit = _improve(fit.with_own_noise(resonant=resonant))
        kept = fit.at(fit.poles[~splits(fit)])
        gone = _dropped(fit, kept, "split")
        if gone:
            # What the pole took up is noise at the mode, and would draw the next pole in.
            resonant = True
            kept = kept.with_own_noise(resonant=True)
        else:
            kept = confirm(fit)
            gone = _dropped(fit, kept, "noise")
        if not gone:
            kept, gone = _merge(fit)
        if not gone:
            break
        aside += gone
        fit = _improve(kept)
    while (split := splits(fit := polish(fit))).any():
        kept = fit.at(fit.poles[~split])
        fit, aside = kept, aside + _dropped(fit, kept, "split")
    return fit, aside


def polish(fit: Fit) -> Fit:
    """The final poles. Coloured noise is whitened only in part.

    That costs little precision. Whitening it fully would lean on the faint top of the spectrum,
    where the record's first samples and any error of the model weigh most.
    """
    fit = fit.with_own_noise(resonant=True)
    noise = fit.problem.noise
    level = noise.spectrum.mean()
    partly = replace(noise, spectrum=level * (noise.spectrum / level) ** _WHITENING)
    tempered = fit if noise.white else fit.on(replace(fit.problem, noise=partly))
    return fit.at(maximise(tempered, tolerance=0.01).poles)


def _improve(fit: Fit, steps: int = 12) -> Fit:
    """Near enough to the optimum to compare orders."""
    return maximise(fit, tolerance=0.5, steps=steps)


def _dropped(before: Fit, after: Fit, reason: str) -> list[SetAside]:
    gone = {*before.poles.tolist()} - {*after.poles.tolist()}
    return [SetAside(pole, reason) for pole in sorted(gone, key=lambda p: (p.real, p.imag))]


def _grow(fit: Fit) -> Fit:
    room = min(_MAX_ORDER, len(fit.problem.terms) // 4)
    for _ in range(_MAX_ADDED):
        if order_of(fit.poles) + 2 > room:
            break
        options = _candidates(fit)
        worth = fit.gains(options) - thresholds(fit.at(options), _LENIENT)
        trial = _improve(fit.at(np.append(fit.poles, options[worth.argmax()])), steps=6)
        if not fit.problem.noise.white and (again := trial.with_own_noise()).problem.noise.white:
            trial = again  # the colour was this pole's
        if penalised(trial, _LENIENT) >= penalised(trial.at(fit.poles), _LENIENT):
            break
        fit = prune(_improve(trial), _LENIENT).with_own_noise()
    return fit


def _candidates(fit: Fit) -> Complexes:
    """For each of a range of decay rates, the pair most like the residual; and some real poles."""
    problem, times = fit.problem, fit.problem.times
    weighted = np.pad(fit.residual * problem.weight, ((1, 0), (0, 0)))
    # Single precision is enough to find a peak, and twice as fast.
    residual = idct(
        np.ascontiguousarray(weighted.T / (np.abs(weighted).max() or 1), np.float32), norm="ortho"
    )
    size = next_fast_len(2 * len(times), real=True)
    speeds = 2 * np.pi * np.arange(size // 2 + 1) / (size * times[1])
    level = np.interp(speeds, np.linspace(0, speeds[-1], len(times))[1:], problem.noise.spectrum)
    found = []
    for decay in _spread(1 / times[-1], 0.3 / times[1], 5):
        taper = np.exp(np.maximum(-decay * times, -30)).astype(np.float32)
        parts = rfft(residual * taper, size).view(np.float32)
        match = np.einsum("sf,sf->f", parts, parts).reshape(-1, 2).sum(axis=1) * level
        found.append(-decay + 1j * max(speeds[match[:-1].argmax()], decay / 2))
    return np.concatenate([found, -_spread(0.3 / times[-1], 1 / times[1], 10)])


def _spread(low: float, high: float, count: int) -> Floats:
    """As `np.geomspace`, which takes twenty times as long."""
    return np.asarray(low * (high / low) ** (np.arange(count) / (count - 1)))


def _merge(fit: Fit) -> tuple[Fit, list[SetAside]]:
    """Drop one pole that its neighbours can stand in for once they move."""
    poles, needed = fit.poles, thresholds(fit)
    times = fit.problem.times
    steps = (-np.abs(poles.real) + 1j * poles.imag) * times[1] - 1e-12
    both = steps.conj()[:, None] + steps
    products = np.abs(np.expm1(len(times) * both) / np.expm1(both))  # of the waves: geometric sums
    norms = np.sqrt(products.diagonal())
    overlap = products / norms / norms[:, None] - np.eye(len(poles))
    for index in np.argsort(fit.evidence / needed):
        if overlap[index].max() > _OVERLAP and fit.evidence[index] < _BEYOND_DOUBT * needed[index]:
            merged = _improve(fit.without(index), steps=8)
            if merged.misfit - fit.misfit < needed[index]:
                return merged, [SetAside(complex(poles[index]), "split")]
    # Two modes too close to resolve can pull their poles together, and then neither is placed.
    for index in np.argsort(fit.evidence):
        others = np.delete(poles, index)
        gap = np.abs(others[others.imag > 0] - poles[index]).min(initial=np.inf)
        if gap < abs(poles[index].real) < poles[index].imag and gap < standard_errors(fit)[index]:
            return fit.without(index), [SetAside(complex(poles[index]), "split")]
    return fit, []
