"""A free response whose modes move: each is one mode, and its twins are set aside.

A fit with steady poles describes a moving one by a second pole beside it, or else gives a value
that holds for neither large swings nor small ones.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.fft import dct
from scipy.special import chdtri

from ...pmu import Recording
from ...pmu.arrays import Complexes, Floats, Mask
from ..fitting.bending import BentFit
from ..fitting.likelihood import Fit, Problem
from ..fitting.movement import Movement, Trend, has_harmonic, higher_orders, look_alikes, settled
from ..fitting.noise import Noise
from ..fitting.refitting import background_poles, free_response
from ..fitting.screening import SetAside
from ..modes import Modes
from ..numerics.preparation import Signals, decimate, reduce
from .moved import leaders, with_moved_poles, with_own_shapes
from .stretches import ROTOR_BAND_HZ

_RINGS_FOR = 3.0  # time constants
_AMPLITUDE_RANGE = 4.0  # of the squared envelope: with less, its effect cannot be told from drift
# Without noise a test alone would keep every twin. A movement may then fall short of the twin
# by a share of what that explains, if it also leaves little more than the twin does.
_EXPLAINED, _AS_GOOD = 0.95, 3.0
_PRECISION = 1e-4  # of the unit of the signals, which is at least 1 % of their motion
_NEXT_TO_NOTHING = 1e-3  # of the variance
_AT_THE_FLOOR = 3.0  # times the sensors' noise, in density: load noise is seldom so little
_UNPLACED = 0.2  # of |λ|
_QUIET = 8.0  # the same, late in the window and in the worst of the leading signals
_DRIVEN_HZ, _FEWEST_BINS, _MOST_SIGNALS = (0.15, 1.5), 20, 4


class FreeResponse(NamedTuple):
    """Modes, and whether they leave nothing for load noise to explain."""

    modes: Modes
    complete: bool


def with_movements(modes: Modes, bandwidth: float | None) -> FreeResponse:
    """The modes of a steady fit, after the strongest have been allowed to move."""
    if not leaders(modes):
        return FreeResponse(modes, False)
    components = reduce(decimate(modes.recording, bandwidth))
    signals = Problem.of(components)
    problem = _under_white_noise(signals, Fit(signals, _all_poles(modes)).residual)
    kept, twins = modes, []
    while (found := _twins(kept, problem)).any():
        twins += [SetAside(complex(pole), "moving") for pole in kept.eigenvalues[found]]
        kept = kept.without(found, [])
    kept, fit = _moved(kept, problem, twins)
    kept = _without_unplaced(kept)
    complete = _leaves_sensor_noise(fit) or _is_a_nonlinear_response(modes, signals, bool(twins))
    return FreeResponse(kept, complete or _ends_quietly(modes, components))


def _without_unplaced(modes: Modes) -> Modes:
    """Beside a mode that moves, a weak one may no longer be placed at all."""
    errors = np.sqrt(np.trace(modes.covariances(), axis1=1, axis2=2))
    lost = (errors > _UNPLACED * np.abs(modes.eigenvalues)) & (modes.frequency_hz > 0)
    lost[modes.frequency_hz.nonzero()[0][:1]] = False
    return modes.without(lost, [SetAside(complex(p), "uncertain") for p in modes.eigenvalues[lost]])


def _under_white_noise(problem: Problem, residual: Floats) -> Problem:
    """At the level of some terms of its residual. Each test allows for colour near its pole."""
    level = residual.std(axis=0) * problem.noise.scale
    return replace(problem, noise=Noise(problem.noise.spectrum, np.maximum(level, _PRECISION)))


def _leaves_sensor_noise(fit: BentFit) -> bool:
    """Whether the residual is no denser at the modes than just above the rotors' band."""
    terms = len(fit.residual)
    first = min(int(2 * ROTOR_BAND_HZ * fit.problem.times[-1]), 2 * terms // 3)
    plain = replace(fit, problem=_under_white_noise(fit.problem, fit.residual[first : 2 * first]))
    return all(plain.excess(mode) < _AT_THE_FLOOR for mode in fit.free)


def _ends_quietly(modes: Modes, signals: Signals) -> bool:
    """Whether the second half of the residual is little denser in the rotors' band than above it.

    A large grid's many weak modes leave a residual too, but they die away, and load noise does not.
    """
    leading = Recording(signals.values[:, :_MOST_SIGNALS], signals.rate)
    residual = leading.values - free_response(_all_poles(modes), leading)
    late = residual[len(residual) // 2 :]
    power = dct(late, axis=0) ** 2
    hertz = np.arange(len(late)) * signals.rate / (2 * len(late))
    rotors = (hertz > _DRIVEN_HZ[0]) & (hertz < _DRIVEN_HZ[1])
    above = hertz > min(ROTOR_BAND_HZ, signals.rate / 3)
    if rotors.sum() < _FEWEST_BINS:
        return False
    return bool((power[rotors].mean(axis=0) < _QUIET * power[above].mean(axis=0)).all())


def _is_a_nonlinear_response(modes: Modes, signals: Problem, has_twins: bool) -> bool:
    """Whether a twin or a harmonic shows, and the modes with their terms leave next to nothing."""
    aside = [each.eigenvalue for each in modes.set_aside if each.reason != "noise"]
    pole = modes.eigenvalues[leaders(modes)[0]]
    found = np.concatenate([modes.eigenvalues, aside])
    terms = [2 * pole.real, 4 * pole.real, pole + 4 * pole.real, 2 * (pole + pole.real)]
    left = Fit(signals, np.concatenate([found, terms])).misfit / signals.total
    return (has_twins or has_harmonic(pole, found)) and left < _NEXT_TO_NOTHING


def _all_poles(modes: Modes) -> Complexes:
    return np.concatenate([modes.eigenvalues, background_poles(modes.set_aside)])


def _courses(pole: complex, dominant: complex, times: Floats) -> dict[str, Floats]:
    """What a pole may follow: time, and the dominant mode's squared envelope."""
    seen = min(times[-1], _RINGS_FOR / max(-pole.real, 1e-9))
    exponents = 2 * dominant.real * times
    swing = {"amplitude": np.exp(exponents - exponents.max())}
    wide = np.ptp(exponents) > np.log(_AMPLITUDE_RANGE)
    return {"drift": times / seen - 0.5, **(swing if wide else {})}


def _steady(modes: Modes, problem: Problem) -> BentFit:
    return BentFit(problem, _all_poles(modes), tuple(leaders(modes))).best()


def _twins(modes: Modes, problem: Problem) -> Mask:
    """The look-alikes of one leader, if its movement explains them."""
    poles, count = _all_poles(modes), len(modes)
    shapes = Fit(problem, poles).shapes * problem.noise_shares[:, None]
    alike = np.triu(look_alikes(poles, shapes, problem.times[-1])[:count, :count])
    for mode in leaders(modes):
        if (higher := alike[mode] & higher_orders(poles[mode], poles)[:count]).any():
            return np.asarray(higher)
        if alike[mode].any() and _stand_for_movement(modes, problem, mode, alike[mode]):
            return np.asarray(alike[mode])
    return np.zeros(count, dtype=bool)


def _stand_for_movement(modes: Modes, problem: Problem, mode: int, twins: Mask) -> bool:
    """Whether one pole that moves, with about as many parameters, fits as well as all of them."""
    both, alone = _steady(modes, problem), _steady(modes.without(twins, []), problem)
    courses = _courses(alone.poles[mode], alone.poles[alone.free[0]], problem.times)
    bent = alone.moving([(mode, course) for course in courses.values()])
    powers = legvander(2 * problem.times / problem.times[-1] - 1, 2 * int(twins.sum()))
    bent = bent.moving([(mode, course) for course in powers.T[2:]])
    chance = chdtri(2 * twins.sum() * problem.terms.shape[1], 0.01) * both.excess(mode)
    explained = (1 - _EXPLAINED) * (alone.misfit - both.misfit)
    # Two true modes give an exact fit. A chain of three or more alike is no grid's.
    slack = explained if twins.sum() > 1 else min(explained, _AS_GOOD * both.misfit)
    return bool(bent.misfit - both.misfit < max(chance, slack))


def _moved(modes: Modes, problem: Problem, twins: list[SetAside]) -> tuple[Modes, BentFit]:
    """With each leader's best trend, fitted beside those of the stronger ones."""
    leading = leaders(modes)
    fit = steady = _steady(modes, problem)
    poles, covariances = modes.eigenvalues.copy(), modes.covariances()
    if twins:
        poles[leading] = steady.poles[leading]
    nonlinear = any(modes.parents)
    movements: list[Movement] = []
    for mode in leading:
        courses = _courses(steady.poles[mode], steady.poles[leading[0]], problem.times)
        trials = {cause: fit.moving([(mode, course)]) for cause, course in courses.items()}
        trends = [_trend(cause, fit, trial) for cause, trial in trials.items()]
        if twins:
            covariances[mode] = steady.covariance(mode) * steady.excess(mode)
        poles[mode], covariances[mode], moved = settled(
            complex(poles[mode]), covariances[mode], trends, nonlinear
        )
        if moved:
            fit, nonlinear = trials[moved.cause], nonlinear or moved.cause == "amplitude"
            movements.append(moved)
    moved_modes = with_moved_poles(modes, poles, covariances, movements, twins)
    if movements or twins:
        moved_modes = with_own_shapes(moved_modes, background_poles(modes.set_aside))
    return moved_modes, fit


def _trend(cause: str, before: BentFit, trial: BentFit) -> Trend:
    mode, course = trial.courses[-1]
    span = (1.0, float(course.min())) if cause == "amplitude" else (-0.5, 0.5)
    excess = trial.excess(mode)
    gain = (before.misfit - trial.misfit) / excess
    covariance = trial.covariance(mode) * excess
    return Trend(cause, complex(trial.poles[mode]), trial.changes[-1], span, covariance, gain)
