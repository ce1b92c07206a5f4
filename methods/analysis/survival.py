"""Whether each mode survives a change of window: a mode does, and an artefact of one fit seldom."""

from dataclasses import dataclass, replace

import numpy as np

from ...pmu import InputError, Recording
from ...pmu.arrays import Mask
from ..method import Method, WholeRecord
from ..modes import Modes
from ..numerics.threads import one_thread

_LATER, _LATEST_S = 0.1, 0.5  # of the window; a ringdown's fast modes soon fade
_EARLIER = 0.15  # of the window
_ERRORS, _ANYWAY = 3.0, 0.02  # a pole may move by so many standard errors, or by this share


@dataclass(frozen=True, eq=False)
class WindowCheck:
    """A method and the record that it was given, kept so that it can be given another window."""

    method: Method
    record: WholeRecord

    @one_thread()
    def fragile(self, modes: Modes) -> Mask:
        """Which oscillations have no counterpart in a window that starts later and ends sooner."""
        try:
            other = self.method.identify_record(_narrowed(self.record)).eigenvalues
        except InputError:  # the window was as short as the method can take
            other = np.zeros(0, dtype=complex)
        poles = modes.eigenvalues
        errors = np.sqrt(np.trace(modes.covariances(), axis1=1, axis2=2))
        moved = np.abs(poles[:, None] - other).min(axis=1, initial=np.inf)
        return np.asarray(
            (poles.imag > 0) & (moved > np.fmax(_ERRORS * errors, _ANYWAY * abs(poles)))
        )


def _narrowed(record: WholeRecord) -> WholeRecord:
    window = record.window
    length = window.end - window.start
    later = _LATER * length if record.ambient else min(_LATER * length, _LATEST_S)

    def cut(part: Recording) -> Recording:
        first = max(part.start, window.start) + later
        return part.between(first, part.end - _EARLIER * (part.end - first))

    leading, *others = record.stretches
    return replace(record, window=cut(window), stretches=(cut(leading), *others))
