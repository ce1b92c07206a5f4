"""Settling the order by likelihood: add poles while they are significant, then test each one."""

from dataclasses import replace

import numpy as np
from scipy.fft import idct, next_fast_len, rfft

from ...pmu.arrays import Complexes
from ..numerics.exponentials import basis, order_of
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
    tempered = fit if noise.white else Fit(replace(fit.problem, noise=partly), fit.poles)
    return fit.at(maximise(tempered, tolerance=0.01).poles)


def _improve(fit: Fit, steps: int = 12) -> Fit:
    """Near enough to the optimum to compare orders."""
    return maximise(fit, tolerance=0.5, steps=steps)


def _dropped(before: Fit, after: Fit, reason: str) -> list[SetAside]:
    return [SetAside(complex(pole), reason) for pole in np.setdiff1d(before.poles, after.poles)]


def _grow(fit: Fit) -> Fit:
    room = min(_MAX_ORDER, len(fit.problem.terms) // 4)
    for _ in range(_MAX_ADDED):
        if order_of(fit.poles) + 2 > room:
            break
        trials = [fit.at(np.append(fit.poles, pole)) for pole in _candidates(fit)]
        trial = _improve(min(trials, key=lambda option: penalised(option, _LENIENT)), steps=6)
        if not fit.problem.noise.white and (again := trial.with_own_noise()).problem.noise.white:
            trial = again  # the colour was this pole's
        if penalised(trial, _LENIENT) >= penalised(trial.at(fit.poles), _LENIENT):
            break
        fit = prune(_improve(trial), _LENIENT).with_own_noise()
    return fit


def _candidates(fit: Fit) -> Complexes:
    """For each of a range of decay rates, the pole that the residual resembles most."""
    problem, times = fit.problem, fit.problem.times
    weighted = np.pad(fit.residual * problem.weight, ((1, 0), (0, 0)))
    residual = idct(weighted, axis=0, norm="ortho").T
    size = next_fast_len(2 * len(times), real=True)
    speeds = 2 * np.pi * np.arange(size // 2 + 1) / (size * times[1])
    level = np.interp(speeds, np.linspace(0, speeds[-1], len(times))[1:], problem.noise.spectrum)
    found = []
    for decay in np.geomspace(1 / times[-1], 0.3 / times[1], 5):
        transform = rfft(residual * np.exp(-decay * times), size)
        match = (transform.real**2 + transform.imag**2).sum(axis=0) * level
        found.append(-decay + 1j * max(speeds[match[:-1].argmax()], decay / 2))
    # Real poles lie close together, so each is judged by what it adds to the fit.
    reals = -np.geomspace(0.3 / times[-1], 1 / times[1], 10).astype(complex)
    return np.array([*found, reals[fit.gains(basis(reals, times)).argmax()]])


def _merge(fit: Fit) -> tuple[Fit, list[SetAside]]:
    """Drop one pole that its neighbours can stand in for once they move."""
    poles, needed = fit.poles, thresholds(fit)
    waves = np.exp(np.outer(fit.problem.times, -np.abs(poles.real) + 1j * poles.imag))
    waves /= np.linalg.norm(waves, axis=0)
    overlap = np.abs(waves.conj().T @ waves) - np.eye(len(poles))
    for index in np.argsort(fit.evidence / needed):
        if overlap[index].max() > _OVERLAP and fit.evidence[index] < _BEYOND_DOUBT * needed[index]:
            merged = _improve(fit.without(index), steps=8)
            if merged.misfit - fit.misfit < needed[index]:
                return merged, [SetAside(complex(poles[index]), "split")]
    # Two modes too close to resolve can pull their poles together, and then neither is placed.
    errors = standard_errors(fit)
    for index in np.argsort(fit.evidence):
        others = np.delete(poles, index)
        gap = np.abs(others[others.imag > 0] - poles[index]).min(initial=np.inf)
        if gap < errors[index] and gap < abs(poles[index].real) < poles[index].imag:
            return fit.without(index), [SetAside(complex(poles[index]), "split")]
    return fit, []
