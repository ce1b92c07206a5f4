"""What each pole of a driven model is: a mode, or part of the background."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtri

from ...pmu.arrays import Complexes, Floats, Mask
from ..ambient.peaks import make_peaks
from .doubts import widened
from .optimiser import inverse_of, maximise
from .prediction import Prediction
from .search import ringing
from .stretches import ROTOR_BAND_HZ
from .twins import energies

_MAX_UNCERTAINTY = 0.08  # of |λ|
# A pair that only fits a chance swell is narrow and ill placed. A mode is placed to one of these:
_WELL_PLACED, _PLACED_IN_ITS_PEAK = 0.035, 0.3  # of |λ|, and of the decay rate
_GROWTH_PLACED = 0.01  # of |λ|: what truly grows soon stands far above the noise
_FALSE_DRIVE = 1e-3  # the share of undriven modes that pass for driven
_FALSE_RING = 1e-4  # the share of ambient swells that pass for an event's ringing
_MAX_DAMPING, _MAX_AMBIENT_DAMPING = 0.5, 0.3  # past these a pole makes no peak
_TOP_OF_BAND = 0.42  # of the decimated rate: higher poles come from filters and aliasing
_FEWEST_CYCLES, _ENOUGH_CYCLES = 1.5, 5.0  # in the longest stretch
_SETTLES = 0.12  # a slow pair that is damped more may be just the move to a new operating point
_PLAIN = 0.3  # of a signal's variance: an event's pole that makes so much needs no peak
NOTICEABLE = 0.01  # of the energy: shafts and instruments have faint lines above the rotors'
_BEYOND_DOUBT = 30  # times a test's limit: refitting never makes up for that


@dataclass(frozen=True, eq=False)
class Findings:
    """The poles of a settled fit.

    `struck` lists the stretches that open with an event, and `twins` the poles that were taken
    out because they stood for a mode's movement.
    """

    fit: Prediction
    struck: tuple[int, ...]
    twins: tuple[complex, ...] = ()

    @cached_property
    def poles(self) -> Complexes:
        return self.fit.model.poles(self.fit.data.rate)

    @cached_property
    def information(self) -> Floats:
        return self.fit.information()

    @cached_property
    def covariances(self) -> Floats:
        """Poles x 2 x 2, of each one's real and imaginary part."""
        size = len(self.fit.model.owner)
        inverse = inverse_of(self.information, 1e-9)(np.eye(len(self.information), size))[:size]
        return self.fit.model.pole_covariances(inverse * self.fit.overfit, self.fit.data.rate)

    @cached_property
    def stated_covariances(self) -> Floats:
        """The same, as they are reported."""
        return widened(self.fit, self.covariances)

    @cached_property
    def errors(self) -> Floats:
        """Each pole's RMS error, in 1/s."""
        return np.asarray(np.sqrt(np.abs(np.trace(self.covariances, axis1=1, axis2=2))))

    @cached_property
    def coordinates(self) -> Complexes:
        """Samples x poles: the state of each."""
        return self.fit.model.by_root(self.fit.states)

    @cached_property
    def shares(self) -> Floats:
        """Each oscillation's share of the energy of all of them, in the signals."""
        own = energies(self.fit) * (self.poles.imag > 0)
        return np.asarray(own / (own.sum() or 1))

    @cached_property
    def in_plain_sight(self) -> Mask:
        """The poles that make much of some signal's variance."""
        data, shapes = self.fit.data, self.fit.model.by_root(self.fit.model.c).conj()
        own = (self.coordinates[:, None] * shapes).real
        squares = (data.without_lines(own.reshape(len(own), -1)) ** 2).sum(axis=0)
        shares = squares.reshape(shapes.shape) / (data.values**2).sum(axis=0)[:, None]
        return np.asarray(shares.max(axis=0) > _PLAIN)

    @cached_property
    def rung(self) -> Mask:
        """The poles that an event sets going harder than load noise would."""
        model, data = self.fit.model, self.fit.data
        drive = (np.abs(model.by_root(model.k.T)) ** 2).sum(axis=0)
        fading = np.maximum(1 - np.abs(model.roots) ** 2, 2 / len(data.values))
        openings = self.coordinates[[data.edges[number] for number in self.struck]]
        swell = np.abs(openings).max(axis=0, initial=0) ** 2 * fading
        return np.asarray(swell > -np.log(_FALSE_RING) * drive)

    @cached_property
    def reasons(self) -> list[str]:
        """For each pole, why it is no mode; empty for a mode."""
        poles, data, rung = self.poles, self.fit.data, self.rung
        hertz, damping = poles.imag / (2 * np.pi), -poles.real / np.maximum(np.abs(poles), 1e-300)
        cycles = hertz * np.diff(data.edges).max() / data.rate
        shapes = self.fit.model.by_root(self.fit.model.c).conj()
        peaks = make_peaks(poles, shapes, [data.values[span] for span in data.spans], data.rate)
        most = np.where(rung, _MAX_DAMPING, _MAX_AMBIENT_DAMPING)
        faults = {
            "noise": hertz > _TOP_OF_BAND * data.rate,
            "background": np.abs(damping) > most,
            "trend": cycles < np.where(rung & (damping < _SETTLES), _FEWEST_CYCLES, _ENOUGH_CYCLES),
            "uncertain": self._is_uncertain(),
            "no peak": ~(peaks | rung & self.in_plain_sight),
            "weak": (hertz > ROTOR_BAND_HZ) & (self.shares < NOTICEABLE),
        }
        return [str(why) for why in np.select(list(faults.values()), list(faults), "")]

    def _is_uncertain(self) -> Mask:
        """The best placed oscillation is what a user came for, and has the widest limit."""
        errors = self.errors / np.abs(self.poles)
        limits = np.maximum(_WELL_PLACED, _PLACED_IN_ITS_PEAK * -self.poles.real / abs(self.poles))
        if len(pairs := ringing(self.fit.model)):
            limits[pairs[errors[pairs].argmin()]] = np.inf
        limits[self.poles.real > 0] = _GROWTH_PLACED
        return np.asarray(errors > np.minimum(limits, _MAX_UNCERTAINTY))

    def is_driven(self, roots: Mask) -> bool:
        """Whether noise drives these poles, by a likelihood-ratio test."""
        model = self.fit.model
        held = model.is_gain & roots[model.parameter_owner]
        if not held.any():
            return False
        limit = chdtri(held.sum(), _FALSE_DRIVE) * self.fit.overfit
        still = self.fit.of(model.undriven(roots))
        if still.misfit - self.fit.misfit > _BEYOND_DOUBT * limit:
            return True
        enough = self.fit.misfit + limit
        still = maximise(still, still.rough_information(), free=~held, enough=enough)
        return bool(still.misfit > enough)

    @cached_property
    def has_load_noise(self) -> bool:
        """Whether noise drives the oscillations."""
        return self.is_driven(np.isin(np.arange(len(self.poles)), ringing(self.fit.model)))
