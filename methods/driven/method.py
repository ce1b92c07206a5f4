"""The method `driven-ml`."""

from dataclasses import dataclass

import numpy as np

from ...pmu import InputError, Recording
from ..method import Method, WholeRecord
from ..modes import Modes
from ..numerics.threads import one_thread
from ..refined import RefinedESI
from ..settings import require_positive
from .describing import ambient_description, event_description, with_driven_errors
from .pooling import pooled
from .screening import Findings
from .stretches import FEWEST_SAMPLES, Stretches

_STILL = 1e-4  # of the event's range: a record that moves less before its event has no load noise
_LEARNS_LOADS_S = 10.0  # in less data, learning the loads' part costs the poles more than it gains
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
        free = RefinedESI(bandwidth=self.bandwidth)
        findings = None if too_short or _starts_at_rest(record) else self._findings(record)
        if findings is None or not findings.has_load_noise:
            return free.identify(window)
        if len(findings.fit.data.values) < _LEARNS_LOADS_S * findings.fit.data.rate:
            return with_driven_errors(free.identify(window), findings)
        return event_description(findings, window)

    def _findings(self, record: WholeRecord) -> Findings:
        data = Stretches.of(record.stretches, self.bandwidth)
        leading = record.stretches[0]
        firsts = data.times[list(data.edges[:-1])]
        fit = pooled(data, int(np.sum((leading.start <= firsts) & (firsts <= leading.end))))
        onsets = [event.start for event in record.events] + [leading.start] * (not record.ambient)
        since = firsts[: len(fit.data.spans), None] - onsets
        struck = ((since >= 0) & (since < 1 / data.rate)).any(axis=1)
        return Findings(fit, tuple(np.flatnonzero(struck).tolist()))


def _starts_at_rest(record: WholeRecord) -> bool:
    """Whether most channels stand still before the first event, as in a simulation."""
    whole = record.recording
    first = min([record.window.start, *(event.start for event in record.events)])
    before = whole.values[: int(_BEFORE_THE_EDGE * (first - whole.start) * whole.rate)]
    moves = np.ptp(before, axis=0) if len(before) > 2 else np.inf
    return bool(np.mean(moves <= _STILL * np.ptp(record.window.values, axis=0)) > 0.5)
