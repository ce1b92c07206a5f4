"""Which sites swing against which in a mode."""

from dataclasses import dataclass

import numpy as np

from ..pmu import Recording
from ..pmu.arrays import Complexes
from .participation import channel_scales

KINDS = ("speed", "F", "VA", "P")  # by how closely each follows the rotors
TAKES_PART = 0.25  # of the largest amplitude
INTER_AREA_HZ = 1.0


@dataclass(frozen=True)
class Swing:
    """The sites that move with the largest one, and those that move against it, largest first.

    `scope` is "inter-area" for a mode under 1 Hz in which most sites take part, on two sides;
    "common" where most sites move together; and otherwise "local". It describes the sites
    measured, judged by their channels of this `kind`.
    """

    kind: str
    sites: tuple[str, ...]
    against: tuple[str, ...]
    scope: str


def find_swing(eigenvalue: complex, shape: Complexes, recording: Recording) -> Swing | None:
    """The swing of one mode, or None if it does not oscillate or no two sites compare."""
    for kind in KINDS:
        columns = {c.site: i for i, c in enumerate(recording.channels) if c.kind == kind}
        if len(columns) > 1:
            break
    else:
        return None
    phasors = (shape / channel_scales(recording))[list(columns.values())]
    if not (eigenvalue.imag and phasors.any()):
        return None
    relative = dict(zip(columns, phasors / phasors[abs(phasors).argmax()], strict=True))
    moving = [site for site in relative if abs(relative[site]) >= TAKES_PART]
    moving.sort(key=lambda site: -abs(relative[site]))
    against = tuple(site for site in moving if relative[site].real < 0)
    widespread = 2 * len(moving) > len(columns)
    if widespread and not against:
        scope = "common"
    elif widespread and eigenvalue.imag < 2 * np.pi * INTER_AREA_HZ:
        scope = "inter-area"
    else:
        scope = "local"
    return Swing(kind, tuple(site for site in moving if site not in against), against, scope)
