"""The method `driven-ml`."""

from dataclasses import dataclass
from functools import cache

import numpy as np

from ...pmu import InputError, Recording
from ...pmu.arrays import Floats
from ..method import Method, WholeRecord
from ..modes import Modes
from ..numerics.spectrum import noise_variance, power_spectrum
from ..numerics.threads import one_thread
from ..refined import RefinedESI
from ..settings import require_positive
from .describing import ambient_description, event_description, with_driven_errors
from .free import with_movements
from .moved import leaders
from .pooling import pooled
from .screening import Findings
from .stretches import FEWEST_SAMPLES, ROTOR_BAND_HZ, Stretches
from .twins import without_twins

# Of the event's range. A record that moves less before its event, in any time or in a second or
# more, has no load noise to speak of.
_STILL, _STILL_FOR_A_SECOND = 1e-4, 3e-3
_LEARNS_LOADS_S = 15.0  # in less data, learning the loads' part costs the poles more than it gains
_SLOWEST_HZ, _STIRS = 0.2, 10.0  # the slowest modes; times the noise, in density
_RECENT_S, _FEWEST_BEFORE = 20.0, 24  # the most seconds, and the fewest samples, that tell
_PLAIN = 0.8  # of the variance
_BEFORE_THE_EDGE = 0.5  # of the time before the window: switching may fill the rest


@dataclass(frozen=True, kw_only=True)
class DrivenML(Method):
    """Maximum likelihood for a grid that its loads keep driving, with or without events.

    One model is fitted to all of a record: the ringdowns, and the ambient motion before, between
    and under them. Its standard errors therefore allow for load noise. Where load noise is not
    significant, the model is that of `RefinedESI`, which gives the result.

    Args:
        bandwidth: The fastest mode of interest, in Hz. By default, from the spectrum.

    Raises:
        InputError: The bandwidth is not positive.

    Example:
        >>> from scipy.signal import lfilter
        >>> root = np.exp((-0.2 + 4.4j) / 30)
        >>> loads = np.random.default_rng(0).normal(size=9000)
        >>> ambient = gm.Recording(lfilter([1], [1, -root], loads).real, rate=30)
        >>> print(gm.DrivenML().identify_ambient(ambient).frequency_hz.round(1))
        [0.7]
    """

    bandwidth: float | None = None

    def __post_init__(self) -> None:
        require_positive("bandwidth", self.bandwidth, optional=True)

    def identify(self, recording: Recording) -> Modes:
        return self.identify_record(WholeRecord(recording, recording, False, (recording,)))

    def identify_ambient(self, recording: Recording) -> Modes:
        return self.identify_record(WholeRecord(recording, recording, True, (recording,)))

    @one_thread()
    def identify_record(self, record: WholeRecord) -> Modes:
        window = record.window
        window.require_complete()
        too_short = len(record.stretches[0].values) < FEWEST_SAMPLES
        if record.ambient and too_short:
            raise InputError(
                f"{len(window.values)} samples are too few for the modes of ambient data; "
                "give a longer record (minutes are usual)"
            )
        if record.ambient:
            return ambient_description(self._findings(record), window)
        steady = cache(lambda: RefinedESI(bandwidth=self.bandwidth).identify(window))
        free = cache(lambda: with_movements(steady(), self.bandwidth))
        stirs = stirs_before(record)
        if too_short or _starts_at_rest(record) or (not stirs and free().complete):
            return free().modes
        findings = self._findings(record)
        # A model without modes cannot show that noise drives them; the time before the event can.
        if not (findings.has_load_noise or (stirs and all(findings.reasons))):
            return free().modes
        if len(findings.fit.data.values) < _LEARNS_LOADS_S * findings.fit.data.rate:
            # Load noise stalls the end of a decay, and would pass for a movement.
            placed = not all(findings.reasons) or not _rings_plainly(steady())
            return with_driven_errors(steady(), findings) if placed else steady()
        driven = event_description(findings, window)
        # A clean, strongly nonlinear swing can derail the driven fit, but not the free one.
        derailed = not driven.frequency_hz.any() and _rings_plainly(free().modes)
        return free().modes if derailed else driven

    def _findings(self, record: WholeRecord) -> Findings:
        data = Stretches.of(record.stretches, self.bandwidth)
        leading = record.stretches[0]
        firsts = data.times[list(data.edges[:-1])]
        fit = pooled(data, int(np.sum((leading.start <= firsts) & (firsts <= leading.end))))
        onsets = [event.start for event in record.events] + [leading.start] * (not record.ambient)
        since = firsts[: len(fit.data.spans), None] - onsets
        struck = ((since >= 0) & (since < 1 / data.rate)).any(axis=1)
        fit, twins = without_twins(fit)
        return Findings(fit, tuple(np.flatnonzero(struck).tolist()), tuple(twins))


def _rings_plainly(free: Modes) -> bool:
    """Whether one lightly damped oscillation makes most of a fit that leaves little."""
    return bool(len(free) and 0 in leaders(free) and free.energies[0] * free.explained > _PLAIN)


def _lead(record: WholeRecord) -> Floats:
    """Samples x channels, from before the first event."""
    whole = record.recording
    first = min([record.window.start, *(event.start for event in record.events)])
    return whole.values[: int(_BEFORE_THE_EDGE * (first - whole.start) * whole.rate)]


def stirs_before(record: WholeRecord) -> bool:
    """Whether the rotors' band stands above the sensors' noise before the first event."""
    lead, rate = _lead(record), record.recording.rate
    lead = lead[-round(_RECENT_S * rate) :]
    lead = lead[:, np.isfinite(lead).all(axis=0)]
    if len(lead) < max(rate, _FEWEST_BEFORE) or not lead.size:
        return False
    frequencies, power = power_spectrum(lead, rate)
    rotors = power[(frequencies > _SLOWEST_HZ) & (frequencies < ROTOR_BAND_HZ)]
    return bool(len(rotors) and (rotors.mean(axis=0) > _STIRS * noise_variance(power)).any())


def _starts_at_rest(record: WholeRecord) -> bool:
    """Whether most channels stand still before the first event, as in a simulation."""
    lead = _lead(record)
    moves = np.ptp(lead, axis=0) if len(lead) > 2 else np.inf
    still = max(_STILL, _STILL_FOR_A_SECOND * min(len(lead) / record.recording.rate, 1) ** 2)
    return bool(np.mean(moves <= still * np.ptp(record.window.values, axis=0)) > 0.5)
