"""What each site's own measurements say about one oscillation.

P and Q flow out of the site, θ is its absolute angle and v is ln V. A signal is Re(X exp(jωt)).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ...pmu.arrays import Complexes, Floats
from .carrier import Carrier, columns
from .envelope import half_width
from .sampling import Trace
from .terminals import ANGLE, P, Q, V

_NEIGHBOURS = 24  # frequency bins that show the noise around a line
_FLOOR = 1e-8  # of a signal's noise power: simulated signals depend on each other exactly


@dataclass(frozen=True, eq=False)
class Product:
    """A quadratic measure at each site, and the error that each neighbouring bin would give it."""

    value: Floats
    errors: Floats

    @property
    def std(self) -> Floats:
        return np.asarray(np.sqrt(np.mean(self.errors**2, axis=0)) + 1e-300)

    @property
    def sigmas(self) -> Floats:
        return self.value / self.std


@dataclass(frozen=True, eq=False)
class Phasors:
    """`line` is sites x signals. `noise` is the same at each neighbouring frequency."""

    frequency_hz: float
    line: Complexes
    noise: Complexes

    @property
    def swings(self) -> Floats:
        """The larger of the amplitudes of P and of Q."""
        return np.asarray(abs(self.line[:, [P, Q]]).max(axis=1))

    def product(self, first: int, second: int, turn: complex = 1) -> Product:
        """Re(turn X Y*) of two signals."""
        x, y = turn * self.line[:, first], self.line[:, second].conj()
        dx, dy = turn * self.noise[..., first], self.noise[..., second].conj()
        return Product((x * y).real, (x * dy + dx * y + dx * dy).real)

    def energy_flow(self) -> Product:
        """W = (ω/2) Im(Pθ* + Qv*), which is the mean of ΔP dθ/dt + ΔQ dv/dt."""
        turn = -1j * np.pi * self.frequency_hz
        active, reactive = self.product(P, ANGLE, turn), self.product(Q, V, turn)
        return Product(active.value + reactive.value, active.errors + reactive.errors)

    def clarity(self) -> Floats:
        """The line's power over the noise, in the best sum of a site's signals: 4 by chance.

        A source's own signals can cancel all that the grid does to it, which leaves the forcing and
        the machine's own noise. Any other site sees the forcing only through the noisy grid.
        """
        line, covariance = self._normalised()
        power = (line.conj() * np.linalg.solve(covariance, line[..., None])[..., 0]).real
        return np.asarray(power.sum(axis=1) * (1 - 4 / len(self.noise)))

    def departure(self, signal: int, given: Sequence[int]) -> Floats:
        """The F statistic of one signal's line, against what the `given` signals predict of it.

        The noise shows how a site answers the grid, and a passive site answers a line alike: about
        1. The error of that regression counts, so a strong line does not depart by its size alone.
        """
        line, covariance = self._normalised()
        bins, known = len(self.noise), line[:, given]
        inverse = np.linalg.inv(covariance[:, given][:, :, given])
        weights = np.einsum("si,sij->sj", covariance[:, signal, given], inverse)
        explained = (weights * covariance[:, given, signal]).sum(axis=1)
        variance = (covariance[:, signal, signal] - explained).real * bins / (bins - len(given))
        leverage = np.einsum("si,sij,sj->s", known.conj(), inverse, known).real / bins
        residual = line[:, signal] - (weights * known).sum(axis=1)
        return np.asarray(abs(residual) ** 2 / (variance * (1 + leverage)))

    def unexplained_q(self) -> Floats:
        """The share of Q's swing that V and P do not explain as they explain the noise in Q."""
        line, covariance = self._normalised()
        given = [V, P]
        weights = np.linalg.solve(covariance[:, given][:, :, given], covariance[:, given, Q, None])
        expected = (weights[..., 0].conj() * line[:, given]).sum(axis=1)
        return np.asarray(abs(line[:, Q] - expected) / (abs(line[:, Q]) + 1e-300))

    def _normalised(self) -> tuple[Complexes, Complexes]:
        """The line and the noise's covariance, with each signal in units of its noise."""
        scale = np.sqrt(np.mean(abs(self.noise) ** 2, axis=0)) + 1e-9 * abs(self.line) + 1e-300
        noise = self.noise / scale
        covariance = np.einsum("bsi,bsj->sij", noise, noise.conj()) / len(noise)
        return self.line / scale, covariance + _FLOOR * np.eye(4)


def phasors(signals: Trace, carrier: Carrier, others: Sequence[Carrier]) -> Phasors:
    """Fitted, with the other lines, to the steps between samples, which a drift does not bias."""
    inside = np.flatnonzero(carrier.covers(signals.times))
    part = signals.rows(slice(inside[0], inside[-1] + 1))
    present = [carrier, *(each for each in others if each.covers(part.times).sum() > 4)]
    waves = np.column_stack([each.at(part.times) for each in present])
    smooth = ~np.diff(waves != 0, axis=0).any(axis=1)  # no line starts or stops here
    kept = (smooth & part.measured[1:] & part.measured[:-1])[:, None]
    design = np.column_stack([np.diff(columns(waves), axis=0), np.ones(len(kept))]) * kept
    steps = np.diff(part.values, axis=0) * kept
    fit = np.linalg.lstsq(design.T @ design, design.T @ steps, rcond=1e-12)[0]
    frequencies = fft.rfftfreq(len(steps), 1 / part.rate)[1:]
    nearest = np.argsort(abs(frequencies - carrier.frequency_hz))[1 : _NEIGHBOURS + 1]
    gain = np.expm1(2j * np.pi * frequencies[nearest] / part.rate)[:, None]
    noise = 2 * fft.rfft(steps - design @ fit, axis=0)[1 + nearest] / kept.sum() / gain
    line = fit[0] - 1j * fit[len(present)]
    return Phasors(carrier.frequency_hz, line.reshape(-1, 4), noise.reshape(len(noise), -1, 4))


def energy_over_time(signals: Trace, frequency_hz: float) -> Floats:
    """∫ ΔP dθ + ΔQ dv in the band of one oscillation: samples x sites. Its slope is W."""
    count = len(signals.values)
    size = fft.next_fast_len(2 * count, real=True)
    frequencies = fft.rfftfreq(size, 1 / signals.rate)
    apart = abs(frequencies - frequency_hz) / half_width(frequency_hz, signals.duration)
    passed = np.cos(np.pi / 2 * (apart - 1).clip(0, 1)) ** 2 * (apart < 2) * (frequencies > 0)
    summing = passed / np.where(passed, -np.expm1(-2j * np.pi * frequencies / signals.rate), 1)
    energies = []
    for site in np.hsplit(signals.values, signals.values.shape[1] // 4):
        steps = np.diff(site, axis=0, prepend=site[:1])
        spectrum = fft.rfft(steps - steps.mean(axis=0), size, axis=0)
        band = fft.irfft(spectrum * summing[:, None], size, axis=0)[:count]
        flow = band[:, [P, Q]] * np.gradient(band[:, [ANGLE, V]], axis=0)
        energies.append(flow.sum(axis=1).cumsum())
    return np.array(energies).T
