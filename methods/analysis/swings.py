"""Which sites swing against which in a mode."""

from dataclasses import dataclass

import numpy as np

from ...pmu import Channel, Recording
from ...pmu.arrays import Complexes, Floats
from ...pmu.units import common_unit
from ..fitting.participation import channel_scales
from ..numerics.spread import channel_spread

KINDS = ("speed", "F", "VA", "P")  # by how closely each follows the rotors
TAKES_PART, OPPOSES = 0.25, 0.1  # of a large site's amplitude: a heavy area moves little
LOCAL_HZ, INTER_AREA_HZ = 0.7, 1.0  # the slowest local modes, and the fastest between areas
_MANY_SITES = 10  # among so many, the largest may be one small machine or one bad sensor
_FAINT = 0.2  # of a mode's amplitude in the channel that it fills most
_NOMINAL_HZ = 60.0  # 50 would serve as well: only the order of size counts
_BASES = {"pu": 1.0, "rad": 1.0, "Hz": _NOMINAL_HZ, "MW": 100.0, "Mvar": 100.0}


@dataclass(frozen=True)
class SwingPattern:
    """The sites that move with the largest one, and those that move against it, largest first.

    `scope` is "inter-area", "local", "common" where most sites move together, or None where
    the channels cannot tell. It describes the sites measured, by their channels of this `kind`.
    """

    kind: str
    sites: tuple[str, ...]
    against: tuple[str, ...]
    scope: str | None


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
    """The swing of one mode, or None if it is no swing of rotors or no two sites compare."""
    phasors = compass(shape, recording)
    relative = {channel.site: phasor for channel, phasor in phasors.items()}
    kind, *others = {channel.kind for channel in phasors}
    if others or kind not in KINDS or len(relative) < 2 or not (eigenvalue.imag and shape.any()):
        return None
    if not _moves_rotors(eigenvalue, shape, recording, kind):
        return None
    along = _along_main_axis(np.array(list(relative.values())))
    opposed = min(-OPPOSES, max(-TAKES_PART, TAKES_PART * along.min()))
    sites = tuple(site for site, x in zip(relative, along, strict=True) if x >= TAKES_PART)
    against = tuple(site for site, x in zip(relative, along, strict=True) if x <= opposed)
    return SwingPattern(kind, sites, against, _scope(kind, eigenvalue.imag / (2 * np.pi), along))


def _along_main_axis(phasors: Complexes) -> Floats:
    """Each site's motion in the phase of most, in units of a large site's. The first leads."""
    many = len(phasors) >= _MANY_SITES
    phasors = phasors / ((np.quantile(abs(phasors), 0.9) if many else 0) or abs(phasors).max())
    capped = phasors / np.maximum(abs(phasors), 1)
    along = (phasors * np.exp(-0.5j * np.angle(np.sum(capped**2)))).real
    return np.asarray(along if along[0] >= 0 else -along)


def _scope(kind: str, hertz: float, along: Floats) -> str | None:
    """A flow's size and sign tell of its line. Two angles show only their difference."""
    if kind == "P" or (kind == "VA" and len(along) < 3):
        return None
    sides = np.sum(along >= TAKES_PART), np.sum(along <= -OPPOSES)
    if 2 * sides[0] > len(along) and not sides[1]:
        return "common"
    widespread = np.mean(abs(along) >= (OPPOSES if hertz < LOCAL_HZ else TAKES_PART)) > 0.5
    two_sided = widespread and sides[1] > 0
    if hertz < LOCAL_HZ:
        return "inter-area" if two_sided else None
    if hertz >= INTER_AREA_HZ or (not widespread and len(along) > 2):
        return "local"
    return "inter-area" if two_sided and min(sides) > 1 and kind != "VA" else None


def _moves_rotors(eigenvalue: complex, shape: Complexes, recording: Recording, kind: str) -> bool:
    """Whether the mode shows in this kind of channel, and turns angles more than it moves voltages.

    A hunting voltage control leaks into frequency and power too, but it is no swing.
    """
    judged = np.array([channel.kind == kind for channel in recording.channels])
    filled = abs(shape) / channel_spread(recording)
    if filled[judged].max() < _FAINT * filled.max():
        return False
    sizes = _per_unit(abs(eigenvalue), abs(shape), recording)
    if kind == "P":
        return not sizes.get("Q", 0.0) > 3 * sizes.get("P", np.inf)
    return not sizes.get("V", 0.0) > sizes.get(kind, np.inf)


def _per_unit(speed: float, amplitudes: Floats, recording: Recording) -> dict[str | None, float]:
    """The largest amplitude of each kind whose scale is known. Frequency counts as its angle."""
    levels, spreads = abs(recording.values.mean(axis=0)), recording.values.std(axis=0)
    sizes: dict[str | None, float] = {}
    for channel, size, level, spread in zip(
        recording.channels, amplitudes, levels, spreads, strict=True
    ):
        factor, unit = common_unit(channel, base_mva=100.0)
        if channel.kind in ("V", "F", "speed") and level > 3 * spread:
            size /= level
        elif unit in _BASES:
            size *= factor / _BASES[unit]
        else:
            continue
        if channel.kind in ("F", "speed"):
            size *= 2 * np.pi * _NOMINAL_HZ / speed
        sizes[channel.kind] = max(sizes.get(channel.kind, 0.0), float(size))
    return sizes
