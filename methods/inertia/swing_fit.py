"""Maximum likelihood for the swing equation, with noise in both power and speed.

Over a stretch of data, at each frequency s = jω of its Fourier transform,

    P(s) + Z(s) Ω(s) = T(s),    Z(s) = M s + D + Σ k_i / (1 + s τ_i).

The lags τ_i are fixed and span the response of any governor and turbine; their gains k_i are
fitted under a prior, so what the data cannot settle about them widens the standard error of M.
T(s) is the transient of the stretch's unknown first and last states, and is projected out.
The error of the equation has the variance σ_P² + |Z|² σ_Ω², which depends on Z: minimising with
that dependence is what removes the bias of regressing on a noisy speed.
See Pintelon and Schoukens' errors-in-variables estimator in the frequency domain.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...pmu.arrays import Complexes, Floats
from .signals import noise_variance, top_frequency

_LAGS_S = np.array([0.05, 0.15, 0.5, 1.5, 5.0])
# Prior standard deviations of D and each k_i, over M, in 1/s. A droop of 5 % on a machine with
# H = 4 s is a gain of 2.5 M in all, most of it behind the slow lags.
_PRIOR = np.array([0.5, 0.3, 0.5, 1.0, 2.0, 3.0])
_MODEL_ERROR = 1e-3  # no signal is trusted beyond this share of its fluctuation


@dataclass(frozen=True, eq=False)
class Spectrum:
    """The in-band Fourier transform of a stretch, scaled so that white noise keeps its variance."""

    seconds: float
    s: Complexes
    power: Complexes
    speed: Complexes
    power_noise: float
    speed_noise: float
    terms: Complexes  # frequencies x parameters: Z = terms @ parameters
    transients: Complexes

    @classmethod
    def of(cls, power: Floats, speed: Floats, rate: float) -> "Spectrum":
        frequency = np.fft.rfftfreq(len(power), 1 / rate)
        band = (frequency > 0) & (frequency <= top_frequency(rate))
        s = 2j * np.pi * frequency[band]
        terms = np.column_stack([s, np.ones_like(s), 1 / (1 + np.outer(s, _LAGS_S))])
        power_noise, speed_noise = (
            noise_variance(x, rate) + _MODEL_ERROR**2 * float(x.var()) for x in (power, speed)
        )
        return cls(
            len(power) / rate,
            s,
            np.fft.rfft(power - power[0], norm="ortho")[band],
            np.fft.rfft(speed - speed[0], norm="ortho")[band],
            power_noise,
            speed_noise,
            terms,
            np.column_stack(
                [terms, s**2]
            ),  # s and s² take up the sum's difference from an integral
        )


@dataclass(frozen=True, eq=False)
class Equations:
    """One spectrum's equations at given parameters: real, whitened and free of transients."""

    residual: Floats
    jacobian: Floats
    weight: Floats  # by frequency
    transients: Floats  # orthonormal columns

    @classmethod
    def at(cls, parameters: Floats, spectrum: Spectrum) -> "Equations":
        response = spectrum.terms @ parameters
        variance = spectrum.power_noise + abs(response) ** 2 * spectrum.speed_noise
        weight = np.sqrt(2 / variance)
        transients = np.linalg.qr(_real(spectrum.transients * weight[:, None]))[0]
        residual = _without(
            transients, _real((spectrum.power + response * spectrum.speed) * weight)
        )
        error = (residual[: len(weight)] + 1j * residual[len(weight) :]) / weight
        true_speed = spectrum.speed - response.conj() * spectrum.speed_noise / variance * error
        jacobian = _without(transients, _real(spectrum.terms * (true_speed * weight)[:, None]))
        return cls(residual, jacobian, weight, transients)

    @property
    def freedom(self) -> int:
        return max(len(self.residual) - self.transients.shape[1] - 2, 1)

    @property
    def misfit(self) -> float:
        """The residual's variance as a multiple of what the noise explains, and at least 1."""
        return max(float(self.residual @ self.residual) / self.freedom, 1.0)


@dataclass(frozen=True, eq=False)
class Fit:
    """The parameters (M, D, k_i), their covariance, and the equations of the last spectrum."""

    parameters: Floats
    covariance: Floats
    last: Equations


def fit_swing(spectra: Sequence[Spectrum], start: Floats | None = None) -> Fit:
    """Gauss-Newton steps to the most probable parameters. A stretch that fits badly weighs less."""
    parameters = _first_guess(spectra) if start is None else start
    for _ in range(30):
        equations = [Equations.at(parameters, spectrum) for spectrum in spectra]
        unit = abs(parameters[0])  # solving in units of M keeps the matrix well scaled
        precision = np.diag(np.r_[1e-6, _PRIOR**-2.0])
        gradient = precision @ parameters / unit
        for part in equations:
            precision += unit**2 * part.jacobian.T @ part.jacobian / part.misfit
            gradient += unit * part.jacobian.T @ part.residual / part.misfit
        covariance = np.linalg.inv(precision)
        step = covariance @ gradient
        parameters = parameters - unit * step * min(1.0, 0.5 / max(abs(step[0]), 1e-9))
        if step @ gradient < 0.01:
            break
    return Fit(parameters, unit**2 * covariance, equations[-1])


def _first_guess(spectra: Sequence[Spectrum]) -> Floats:
    """M alone, with power as the instrument for speed. Differences across bins undo leakage."""
    power = np.concatenate([np.diff(x.power, 2) for x in spectra])
    acceleration = np.concatenate([np.diff(x.s * x.speed, 2) for x in spectra])
    m = -np.vdot(power, power).real / (np.vdot(power, acceleration).real or 1.0)
    return np.r_[m or 1.0, np.zeros(len(_PRIOR))]


def find_break(spectrum: Spectrum, fit: Fit, times: Floats) -> float | None:
    """Which of `times` holds an impulse or a step of power that the equation cannot explain.

    A change of set-point does that, and so does a switching edge between two samples.
    """
    last = fit.last
    impulses = np.exp(-np.outer(spectrum.s, times)) * last.weight[:, None]
    shapes = _without(last.transients, _real(np.hstack([impulses, impulses / spectrum.s[:, None]])))
    absorbed = last.jacobian.T @ shapes
    size = (shapes**2).sum(axis=0)
    free = size - (absorbed * (fit.covariance @ absorbed)).sum(axis=0) / last.misfit
    explained = (last.residual @ shapes) ** 2 / np.maximum(free, 1e-3 * size + 1e-300)
    best = explained.argmax()
    rest = max((last.residual @ last.residual - explained[best]) / last.freedom, 1.0)
    return float(times[best % len(times)]) if explained[best] > 25 * rest else None


def _real(values: Complexes) -> Floats:
    return np.concatenate([values.real, values.imag])


def _without(basis: Floats, values: Floats) -> Floats:
    return values - basis @ (basis.T @ values)
