"""Maximum likelihood for the swing equation, with noise in both power and speed.

Over a stretch of data, at each frequency s = jω of its Fourier transform,

    P(s) + Z(s) Ω(s) = T(s),    Z(s) = M s + D + Σ k_i L_i(s).

The lags L_i(s) are fixed and span the response of any governor and turbine; their gains k_i are
fitted under a prior, so what the data cannot settle about them widens the standard error of M.
T(s) is the transient of the stretch's unknown first and last states, and is projected out.
The error of the equation has the variance σ_P² + |Z|² σ_Ω², which depends on Z: minimising with
that dependence is what removes the bias of regressing on a noisy speed.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...pmu.arrays import Complexes, Floats
from .signals import noise_variance, top_frequency

_LAGS_S = np.array([0.05, 0.15, 0.4, 1.2, 4.0, 12.0])
# The prior's centre and scale over M, in 1/s: for D, each lag, two pairs of fast lags in series
# (servo and turbine), and a water column's reversed first response.
# A droop of 5 % on a machine with H = 5 s is a gain of 2 M in all,
# most of it behind the slow lags. The tails are Student's, so data can overrule the scale.
PRIOR_CENTRE = np.array([0.15, 0.0, 0.05, 0.2, 0.2, 0.5, 0.5, 0.0, 0.0, 0.0])
PRIOR_SCALE = np.array([0.3, 0.1, 0.1, 0.2, 0.3, 0.6, 1.0, 0.15, 0.3, 0.12])
PRIOR_FREEDOM = 2
SHAPE_ERROR = 0.007  # how closely the fixed lags can follow a true governor, as a share of Z
MOST_UNEXPLAINED = 0.3  # of the power: beyond it the signals do not follow the equation
_MODEL_ERROR = 1e-3  # no signal is trusted beyond this share of its fluctuation


@dataclass(frozen=True, eq=False)
class SwingSpectrum:
    """The in-band Fourier transform of a stretch, scaled so that white noise keeps its variance."""

    samples: Floats  # power and speed, as rows
    rate: float
    s: Complexes
    power: Complexes
    speed: Complexes
    power_noise: float
    speed_noise: float
    terms: Complexes  # frequencies x parameters: Z = terms @ parameters
    transients: Complexes

    @classmethod
    def of(cls, power: Floats, speed: Floats, rate: float) -> "SwingSpectrum":
        frequency = np.fft.rfftfreq(len(power), 1 / rate)
        band = (frequency > 0) & (frequency <= top_frequency(rate))
        s = 2j * np.pi * frequency[band]
        power_noise, speed_noise = (
            noise_variance(x, rate) + _MODEL_ERROR**2 * float(x.var()) for x in (power, speed)
        )
        return cls(
            np.array([power, speed]),
            rate,
            s,
            np.fft.rfft(power - power[0], norm="ortho")[band],
            np.fft.rfft(speed - speed[0], norm="ortho")[band],
            power_noise,
            speed_noise,
            *basis(s),
        )

    @property
    def seconds(self) -> float:
        return float(self.samples.shape[1] / self.rate)


def basis(s: Complexes) -> tuple[Complexes, Complexes]:
    """The terms of Z, and those of the transient, as columns."""
    lags = 1 / (1 + np.outer(s, _LAGS_S))
    single = np.column_stack([s, np.ones_like(s), lags])
    series = lags[:, :2] * lags[:, 1:3]
    # In the transient, s and s² take up the sum's difference from an integral.
    return np.column_stack([single, series, s * series[:, 1]]), np.column_stack([single, s**2])


@dataclass(frozen=True, eq=False)
class SwingEquations:
    """One spectrum's equations at given parameters: real, whitened and free of transients."""

    s: Complexes
    residual: Floats
    power: Floats  # what the residual would be with Z = 0
    jacobian: Floats
    weight: Floats  # by frequency
    transients: Floats  # orthonormal columns

    @classmethod
    def at(cls, parameters: Floats, spectrum: SwingSpectrum) -> "SwingEquations":
        response = spectrum.terms @ parameters
        variance = spectrum.power_noise + abs(response) ** 2 * spectrum.speed_noise
        variance += (SHAPE_ERROR * abs(spectrum.power)) ** 2
        weight = np.sqrt(2 / variance)
        transients = np.linalg.qr(real_rows(spectrum.transients * weight[:, None]))[0]
        residual = without(
            transients, real_rows((spectrum.power + response * spectrum.speed) * weight)
        )
        error = (residual[: len(weight)] + 1j * residual[len(weight) :]) / weight
        true_speed = spectrum.speed - response.conj() * spectrum.speed_noise / variance * error
        jacobian = without(transients, real_rows(spectrum.terms * (true_speed * weight)[:, None]))
        power = without(transients, real_rows(spectrum.power * weight))
        return cls(spectrum.s, residual, power, jacobian, weight, transients)

    @property
    def freedom(self) -> int:
        return max(len(self.residual) - self.transients.shape[1] - 2, 1)

    @property
    def misfit(self) -> float:
        """The residual's variance as a multiple of what the noise explains, and at least 1."""
        return max(float(self.residual @ self.residual) / self.freedom, 1.0)

    @property
    def cost(self) -> float:
        """Twice the negative log likelihood, where the noise may exceed what was measured."""
        misfit = self.misfit
        return float(self.residual @ self.residual / misfit + self.freedom * np.log(misfit))


@dataclass(frozen=True, eq=False)
class SwingFit:
    """The parameters (M, D, k_i), their covariance, and the equations of each spectrum."""

    parameters: Floats
    covariance: Floats
    widening: float  # of the prior's variance
    unexplained: float  # the misfit beyond noise, as a share of the power
    equations: Sequence[SwingEquations]
    delay: float = 0.0  # seconds by which speed was found to lag power
    # The inverse curvature of the cost, where `covariance` is wider: what a step can absorb.
    compliance: Floats | None = None


def fit_swing(spectra: Sequence[SwingSpectrum], start: SwingFit | None = None) -> SwingFit:
    """Gauss-Newton steps to the most probable parameters. A stretch that fits badly weighs less."""
    parameters, widening = (start.parameters, start.widening) if start else (_guess(spectra), 1.0)
    for _ in range(30):
        equations = [SwingEquations.at(parameters, spectrum) for spectrum in spectra]
        unit = parameters[0]  # the step is solved in units of M, as the prior is
        offset = parameters / unit - np.r_[1.0, PRIOR_CENTRE]
        precision = np.diag(np.r_[1e-6, PRIOR_SCALE**-2.0 / widening])
        gradient = precision @ offset
        for part in equations:
            precision += unit**2 * part.jacobian.T @ part.jacobian / part.misfit
            gradient += unit * part.jacobian.T @ part.residual / part.misfit
        covariance = np.linalg.inv(precision)
        step = covariance @ gradient
        step *= 0.5 / max(abs(step[0]), 0.5)
        parameters = parameters - unit * step
        surprise = ((offset - step) ** 2 + covariance.diagonal())[1:] / PRIOR_SCALE**2
        before, widening = (
            widening,
            (PRIOR_FREEDOM + surprise.sum()) / (PRIOR_FREEDOM + len(surprise)),
        )
        if step @ gradient < 0.01 and abs(widening / before - 1) < 0.1:
            break
    covariance *= unit**2
    return SwingFit(parameters, covariance, widening, unexplained(equations), equations)


def governor_cost(gains: Floats) -> float:
    """Twice the negative log of the prior, for D and the lags' gains over M."""
    surprise = (((gains - PRIOR_CENTRE) / PRIOR_SCALE) ** 2).sum()
    return float((PRIOR_FREEDOM + len(gains)) * np.log1p(surprise / PRIOR_FREEDOM))


def unexplained(equations: Sequence[SwingEquations]) -> float:
    """The misfit beyond noise, as a share of the power."""
    excess = sum(part.freedom * (1 - 1 / part.misfit) for part in equations)
    return excess / sum(float(part.power @ part.power) / part.misfit for part in equations)


def _guess(spectra: Sequence[SwingSpectrum]) -> Floats:
    """M with power as the instrument for speed. Differences across bins undo the leakage."""
    power = np.concatenate([np.diff(x.power, 2) for x in spectra])
    acceleration = np.concatenate([np.diff(x.s * x.speed, 2) for x in spectra])
    m = -np.vdot(power, power).real / (np.vdot(power, acceleration).real or 1.0)
    guess: Floats = (m or 1.0) * np.r_[1.0, PRIOR_CENTRE]
    return guess


def find_break(fit: SwingFit, times: Floats) -> float | None:
    """Which of `times` holds an impulse or a step of power that the equation cannot explain.

    A change of set-point does that, and so does a switching edge between two samples.
    """
    last = fit.equations[-1]
    impulses = np.exp(-np.outer(last.s, times)) * last.weight[:, None]
    shapes = without(last.transients, real_rows(np.hstack([impulses, impulses / last.s[:, None]])))
    absorbed = last.jacobian.T @ shapes
    size = (shapes**2).sum(axis=0)
    compliance = fit.covariance if fit.compliance is None else fit.compliance
    free = size - (absorbed * (compliance @ absorbed)).sum(axis=0) / last.misfit
    explained = (last.residual @ shapes) ** 2 / np.maximum(free, 1e-3 * size + 1e-300)
    best = explained.argmax()
    rest = max((last.residual @ last.residual - explained[best]) / last.freedom, 1.0)
    return float(times[best % len(times)]) if explained[best] > 25 * rest else None


def real_rows(values: Complexes) -> Floats:
    return np.concatenate([values.real, values.imag])


def without(basis: Floats, values: Floats) -> Floats:
    return values - basis @ (basis.T @ values)
