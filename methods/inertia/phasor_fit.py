"""Maximum likelihood for the swing equation, where the rotor angle comes from terminal phasors.

At each frequency s = jω of a stretch's Fourier transform,

    P(s) + Ra |I|²(s) + Z(s) s δ(s) / ω0 = T(s),

with Z and T as in `swing_fit`, and the rotor angle δ as in `rotor`. The q axis is fitted along with
M. Each frequency is weighted by the variance that the noise of V, its angle, P and Q gives the
equation's error, and that weight's dependence on the parameters is part of the fit.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...pmu.arrays import Complexes, Floats
from . import swing_fit
from .phasor_prior import AXIS, GOVERNOR, IS_LOG, Prior, axes_of
from .rotor import angle_gains, load_angle
from .signals import noise_covariance, top_frequency
from .swing_fit import SwingEquations, SwingFit, real_rows, without
from .terminal import Terminal

# Above the swings, four noisy signals add more bias than information.
_TOP_HZ = 3.0
_STEP = 1e-6  # of numerical derivatives
_MOST_STEPS, _PATIENCE = 40, 8  # a fit that explains little after the second number is given up
_SETTLED = 0.05  # of the cost: the step that remains is under a quarter of a standard error
# Xq in per unit on the machine's own output. No machine comes near it, but any signals fit if M
# goes to zero as Xq grows: the power then explains itself.
_MOST_REACTANCE = 12.0
_POOR_MISFIT = 1.5  # beyond it a fit may sit in a false minimum


@dataclass(frozen=True, eq=False)
class PhasorEquations(SwingEquations):
    """`spurious` is the part of JᵀJ, for the Jacobian J, that is expected from noise alone."""

    spurious: Floats


@dataclass(eq=False)
class PhasorSpectrum:
    """A stretch of phasors, and its in-band transforms. `guess` is its latest load angle."""

    terminal: Terminal
    rate: float
    seconds: float
    s: Complexes
    power: Complexes
    losses: Complexes  # |I|²
    angle: Complexes
    noise: Floats  # the covariance of V, its angle, P and Q
    terms: Complexes  # frequencies x parameters: Z s / ω0 = M terms @ (1, governor)
    transients: Complexes
    guess: Floats | None = None

    @classmethod
    def of(cls, terminal: Terminal, rate: float) -> "PhasorSpectrum":
        power = terminal.power
        frequency = np.fft.rfftfreq(len(power), 1 / rate)
        s = (
            2j
            * np.pi
            * frequency[(frequency > 0) & (frequency <= min(top_frequency(rate), _TOP_HZ))]
        )
        terms, transients = swing_fit.basis(s)
        signals = np.array([power.real, abs(terminal.current) ** 2, terminal.angle])
        active, losses, angle = _transform(signals, len(s))
        measured = np.array([terminal.voltage, terminal.angle, power.real, power.imag])
        return cls(
            terminal,
            rate,
            len(power) / rate,
            s,
            active,
            losses,
            angle,
            noise_covariance(measured, rate),
            terms * s[:, None] / (2 * np.pi * terminal.nominal_hz),
            np.column_stack([transients, 1 / s, s**3]),
        )

    def equations(self, parameters: Floats, slopes: bool = True) -> PhasorEquations:
        """Row 0 of each array below is at `parameters`, and row k has parameter k − 1 moved."""
        steps = _STEP * np.r_[parameters[0], np.ones(len(parameters) - 1)]
        points = parameters + np.vstack([0 * steps, np.diag(steps)]) if slopes else parameters[None]
        axes = axes_of(points)
        moving = np.flatnonzero((axes != axes[0]).any(axis=1))
        which = np.zeros(len(points), dtype=int)
        which[moving] = np.arange(1, len(moving) + 1)
        distinct = axes[np.r_[0, moving]]

        voltage, current = self.terminal.voltage, self.terminal.current
        lead, changes, fluxes = load_angle(voltage, current, self.rate, distinct, self.guess)
        self.guess = lead if np.isfinite(lead).all() and abs(lead).max() < np.pi else None
        transforms = _transform(np.vstack([lead, changes, fluxes]), len(self.s))
        transforms[1:-2] += transforms[0]
        response = (points[:, :1] * np.c_[np.ones(len(points)), points[:, GOVERNOR]]) @ self.terms.T
        errors = (
            self.power + axes[:, 5:] * self.losses + response * (self.angle + transforms[which])
        )

        gains = angle_gains(voltage.mean(), current.mean(), self.s, distinct)[which]
        gains *= response[:, None]
        gains[:, 2] += 1
        noise = self.noise @ gains[0].conj()
        variance = (gains[0] * noise).sum(axis=0).real + (
            swing_fit.SHAPE_ERROR * abs(self.power)
        ) ** 2
        weight = np.sqrt(2 / variance)
        shapes = np.column_stack([self.transients, (response[0] * transforms[-2:]).T])
        transients = np.linalg.qr(real_rows(shapes * weight[:, None]))[0]
        residual = without(transients, real_rows(errors[0] * weight))

        # Taking out the part of each slope that is the error's own noise removes the bias.
        error = (residual[: len(weight)] + 1j * residual[len(weight) :]) / weight
        shared = ((gains[1:] - gains[0]) * noise).sum(axis=1)
        moved = (errors[1:] - errors[0] - shared * error / variance) * weight
        jacobian = without(transients, real_rows(moved.T / steps[: len(moved)]))
        power = without(transients, real_rows(self.power * weight))
        changes = (gains[1:] - gains[0]) * weight
        own = np.tensordot(changes, self.noise @ changes.conj(), axes=([1, 2], [1, 2]))
        spurious = (own - (shared * weight**2 / variance) @ shared.conj().T).real
        spurious /= np.outer(steps, steps)[: len(moved), : len(moved)]
        return PhasorEquations(self.s, residual, power, jacobian, weight, transients, spurious)


def fit_phasors(spectra: Sequence[PhasorSpectrum], start: SwingFit | None = None) -> SwingFit:
    """The most probable parameters. The cost has false minima, so a poor fit starts afresh."""
    rough, latest = _rough_inertia(spectra), spectra[-1].terminal
    prior = Prior.of(latest.sheet, rough, float(abs(latest.power.real).mean()))
    with np.errstate(all="ignore"):  # a wild trial step costs infinity, and is not taken
        found = [_descend(spectra, prior, start.parameters)] if start else []
        for reactance in (1.0, 2.0, 0.4):
            if found and min(found, key=lambda f: f[0])[1] < _POOR_MISFIT:
                break
            found.append(_descend(spectra, prior, _guess(spectra, prior, rough, reactance)))
    return min(found, key=lambda f: f[0])[2]


def _descend(
    spectra: Sequence[PhasorSpectrum], prior: Prior, parameters: Floats
) -> tuple[float, float, SwingFit]:
    """Gauss-Newton steps, shortened until they help. Returns the cost, the misfit and the fit."""
    equations = [spectrum.equations(parameters) for spectrum in spectra]
    cost = _cost(equations, parameters, prior)
    for taken in range(_MOST_STEPS):
        if taken >= _PATIENCE and swing_fit.unexplained(equations) > swing_fit.MOST_UNEXPLAINED:
            break
        offsets, slopes, _ = prior.at(parameters)
        precision, gradient = slopes.T @ slopes, slopes.T @ offsets
        for part in equations:
            precision += part.jacobian.T @ part.jacobian / part.misfit
            gradient += part.jacobian.T @ part.residual / part.misfit
        step = np.linalg.solve(precision, gradient)
        if not step @ gradient > _SETTLED:
            break
        step /= max(1, 2 * abs(step[0] / parameters[0]), abs(step[AXIS] * IS_LOG).max())
        for share in (1, 0.3, 0.1):
            trial = parameters - share * step
            tried = [spectrum.equations(trial) for spectrum in spectra]
            if (lower := _cost(tried, trial, prior)) < cost:
                break
        else:
            break
        parameters, equations, cost = trial, tried, lower
    misfit = np.average([e.misfit for e in equations], weights=[e.freedom for e in equations])
    slopes = prior.at(parameters)[1]
    curvature = np.sum([e.jacobian.T @ e.jacobian / e.misfit for e in equations], axis=0)
    # Where the swings are small, noise makes most of some slopes. Taken for information, it would
    # make the errors look several times too narrow. Left out of the search for breaks, it would
    # make the fit seem to absorb any break, and the least residual would then pass for one.
    information = curvature - sum(e.spurious / e.misfit for e in equations)
    fit = SwingFit(
        parameters,
        _covariance(information, slopes),
        prior.widening(parameters),
        swing_fit.unexplained(equations),
        equations,
        compliance=_covariance(curvature, slopes),
    )
    if (
        not axes_of(parameters[None])[0, 0] * abs(spectra[-1].terminal.power).mean()
        < _MOST_REACTANCE
    ):
        return math.inf, math.inf, replace(fit, unexplained=math.inf)
    return cost, float(misfit), fit


def _covariance(information: Floats, prior_slopes: Floats) -> Floats:
    """From the prior and the data's information, of which a negative part counts as none."""
    spread = np.linalg.inv(prior_slopes)
    if not np.isfinite(information).all():  # no rotor angle solves the equation
        return np.asarray(spread @ spread.T)
    values, axes = np.linalg.eigh(spread.T @ information @ spread)
    axes = spread @ axes
    return np.asarray(axes / (1 + values.clip(0)) @ axes.T)


def _cost(equations: Sequence[SwingEquations], parameters: Floats, prior: Prior) -> float:
    """Twice the negative log posterior."""
    data = sum(part.cost for part in equations)
    return float(np.nan_to_num(data + prior.at(parameters)[2], nan=np.inf))


def _rough_inertia(spectra: Sequence[PhasorSpectrum]) -> float:
    """As if the rotor turned with the voltage. Differences across frequencies undo the leakage."""
    slow = [(x, abs(x.s) < 2 * np.pi * _TOP_HZ / 2) for x in spectra]
    power = np.concatenate([np.diff(x.power[band]) for x, band in slow])
    acceleration = np.concatenate([np.diff((x.terms[:, 0] * x.angle)[band]) for x, band in slow])
    return float((np.linalg.norm(power) + 1e-30) / (np.linalg.norm(acceleration) + 1e-30))


def _guess(spectra: Sequence[PhasorSpectrum], prior: Prior, m: float, reactance: float) -> Floats:
    """The best of a few values about a rough `m`, with Xq and X'q scaled by `reactance`."""
    starts = np.array([prior.centre(share * m) for share in (0.25, 0.5, 1, 2)])
    starts[:, AXIS.start : AXIS.start + 2] += np.log(reactance)
    costs = [_cost([x.equations(p, slopes=False) for x in spectra], p, prior) for p in starts]
    return np.asarray(starts[np.argmin(costs)])


def _transform(signals: Floats, count: int) -> Complexes:
    """The first frequencies of each row. The line through its ends would only leak, so it goes."""
    first, last = signals[:, :1], signals[:, -1:]
    level = signals - first - (last - first) * np.linspace(0, 1, signals.shape[1])
    return np.asarray(np.fft.rfft(level, norm="ortho")[:, 1 : count + 1])
