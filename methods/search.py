"""Settling the order by likelihood: add poles while they are significant, then test each one."""

import numpy as np
from scipy.fft import idct, next_fast_len, rfft

from ..pmu.arrays import Complexes
from .exponentials import basis, order_of
from .likelihood import Fit
from .noise import cosine_transform
from .optimiser import maximise
from .screening import FALSE_ALARM, penalised, prune

_LENIENT = 0.3  # false alarms a record while poles are gathered; the final test is strict
_MAX_ORDER = 40
_MAX_ADDED = 6
_ROUGH = 0.5  # of misfit: close enough to the optimum to compare orders
_OVERLAP = 0.4


def settle_order(fit: Fit) -> tuple[Fit, Complexes]:
    """The significant poles under their own noise, and the poles that were tried and dropped."""
    dropped: list[complex] = []
    fit = prune(fit.with_own_noise(None, settled=False), _LENIENT)
    fit = _grow(maximise(fit, tolerance=_ROUGH, steps=12).with_own_noise(None))
    resonances = fit.poles
    for _ in range(8):
        fit = maximise(fit.with_own_noise(resonances), tolerance=_ROUGH, steps=12)
        kept = prune(fit)
        gone = np.setdiff1d(fit.poles, kept.poles)
        if not len(gone):
            kept, gone = _merge(fit)
        if not len(gone) and _noise_holds(fit):
            break
        dropped += gone.tolist()
        fit = maximise(kept, tolerance=_ROUGH, steps=12)
        # A mode that load noise drives still shapes the noise after it is dropped as a ringdown.
        resonances = np.concatenate([fit.poles, dropped])
    return fit, np.array(dropped, dtype=complex)


def _noise_holds(fit: Fit) -> bool:
    """Whether the residual is still as large as the noise that was estimated before the last fit."""
    expected = fit.problem.noise.freedom * (len(fit.problem.terms) - order_of(fit.poles))
    return fit.misfit > 0.8 * expected or fit.misfit < 0.01 * expected


def _grow(fit: Fit) -> Fit:
    room = min(_MAX_ORDER, len(fit.problem.terms) // 4)
    for _ in range(_MAX_ADDED):
        if order_of(fit.poles) + 2 > room:
            break
        trials = [fit.at(np.append(fit.poles, pole)) for pole in _candidates(fit)]
        trial = min(trials, key=lambda option: penalised(option, _LENIENT))
        trial = maximise(trial, tolerance=2 * _ROUGH, steps=6)
        if penalised(trial, _LENIENT) >= penalised(fit, _LENIENT):
            break
        fit = prune(maximise(trial, tolerance=_ROUGH, steps=8), _LENIENT).with_own_noise(None)
    return fit


def _candidates(fit: Fit) -> Complexes:
    """For each of a range of decay rates, the pole that the residual resembles most."""
    times = fit.problem.times
    [band], [residual] = fit.problem.noise.bands, fit.residuals()
    residual = idct(np.vstack([residual[:1] * 0, residual]), axis=0, norm="ortho").T
    size = next_fast_len(2 * len(times), real=True)
    speeds = 2 * np.pi * np.arange(size // 2 + 1) / (size * times[1])
    level = np.interp(speeds, np.linspace(0, speeds[-1], len(times))[1:], band.spectrum)
    found = []
    for decay in np.geomspace(1 / times[-1], 0.3 / times[1], 5):
        transform = rfft(residual * np.exp(-decay * times), size)
        match = (transform.real**2 + transform.imag**2).sum(axis=0) * level
        found.append(-decay + 1j * max(speeds[match[:-1].argmax()], decay / 2))
    # Real poles lie close together, so each is judged by what it adds to the fit.
    reals = -np.geomspace(0.3 / times[-1], 1 / times[1], 10).astype(complex)
    gains = fit.gains(cosine_transform(basis(reals, times)))
    return np.array([*found, reals[gains.argmax()]])


def _merge(fit: Fit) -> tuple[Fit, Complexes]:
    """Drop one pole that its neighbours can stand in for once they move: a split mode."""
    poles, thresholds = fit.poles, fit.problem.thresholds(fit.poles, FALSE_ALARM)
    waves = np.exp(np.outer(fit.problem.times, -np.abs(poles.real) + 1j * poles.imag))
    waves /= np.linalg.norm(waves, axis=0)
    overlap = np.abs(waves.conj().T @ waves) - np.eye(len(poles))
    for index in np.argsort(fit.evidence / thresholds):
        if overlap[index].max() < _OVERLAP or fit.evidence[index] > 300 * thresholds[index]:
            continue
        merged = maximise(fit.without(index), tolerance=2 * _ROUGH, steps=8)
        if merged.misfit - fit.misfit < thresholds[index]:
            return merged, poles[[index]]
    return fit, poles[:0]
