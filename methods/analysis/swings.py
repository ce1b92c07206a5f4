"""Which sites swing against which in a mode."""

from dataclasses import dataclass

import numpy as np

from ...pmu import Channel, Recording
from ...pmu.arrays import Complexes
from ..fitting.participation import channel_scales

KINDS = ("speed", "F", "VA", "P")  # by how closely each follows the rotors
TAKES_PART = 0.25  # of the largest amplitude, in phase with it or against it
INTER_AREA_HZ = 1.0


@dataclass(frozen=True)
class SwingPattern:
    """The sites that move with the largest one, and those that move against it, largest first.

    `scope` is "inter-area" for a mode under 1 Hz in which most sites take part, on two sides;
    "common" where most sites move together; and otherwise "local". It describes the sites
    measured, judged by their channels of this `kind`.
    """

    kind: str
    sites: tuple[str, ...]
    against: tuple[str, ...]
    scope: str


def compass(shape: Complexes, recording: Recording) -> dict[Channel, complex]:
    """A shape in channels that compare, largest first and relative to the largest.

    These are the channels of one kind. Where no kind is measured twice, they are all the
    channels, each in units of its own fluctuation.
    """
    kinds = [channel.kind for channel in recording.channels]
    repeated = [kind for kind in (*KINDS, "V", "I", "Q") if kinds.count(kind) > 1]
    columns = [i for i, kind in enumerate(kinds) if not repeated or kind == repeated[0]]
    phasors = shape / channel_scales(recording)
    columns.sort(key=lambda column: -abs(phasors[column]))
    largest = phasors[columns[0]] or 1
    return {recording.channels[i]: complex(phasors[i] / largest) for i in columns}


def find_swing(eigenvalue: complex, shape: Complexes, recording: Recording) -> SwingPattern | None:
    """The swing of one mode, or None if it does not oscillate or no two sites compare."""
    phasors = compass(shape, recording)
    relative = {channel.site: phasor for channel, phasor in phasors.items()}
    kind, *others = {channel.kind for channel in phasors}
    if others or kind not in KINDS or len(relative) < 2 or not (eigenvalue.imag and shape.any()):
        return None
    moving = [site for site in relative if abs(relative[site].real) >= TAKES_PART]
    against = tuple(site for site in moving if relative[site].real < 0)
    widespread = 2 * len(moving) > len(relative)
    if widespread and not against:
        scope = "common"
    elif widespread and eigenvalue.imag < 2 * np.pi * INTER_AREA_HZ:
        scope = "inter-area"
    else:
        scope = "local"
    return SwingPattern(kind, tuple(site for site in moving if site not in against), against, scope)
