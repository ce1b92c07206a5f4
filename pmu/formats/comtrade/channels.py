"""A record's channels as columns, with phasors and status bits as C37.111-2013 Annex H has them.

There, the phase field ends in `m`, `a`, `r` or `i` for a phasor's magnitude, angle, real or
imaginary part, and each station's 16 status bits are digital channels `S0` to `SF`.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from ...arrays import Floats, Mask
from ...units import find_unit
from ...vocabulary import ANGLE, words
from ...wording import counted
from ..table import Column
from .configuration import Analog, Digital

_PART = re.compile(
    r"(?P<phase>[ABCNPRSTZ012+-]?|[ABC]{2}|L[123])[ _]?"
    r"(?P<part>m|a|r|i|mag(nitude)?|ang(le)?|re(al)?|im(ag(inary)?)?)",
    re.IGNORECASE,
)
_OTHER_PART = {"m": "a", "a": "m", "r": "i", "i": "r"}
_ANGLE_ENDINGS = {
    "angle": ("magnitude", "mag", ""),
    "ang": ("mag", ""),
    "pa": ("pm",),
    "a": ("m",),
}
_SEQUENCES = {"-": "negative sequence", "0": "zero sequence", "Z": "zero sequence"}
_STATUS_BIT = re.compile(
    r"(?P<station>.*?)[ :_.-]*(?P<bit>dtvld|data[ _]?(?:in)?valid|(?:pmu|data)[ _]?err(?:or)?"
    r"|stat[ _.]?(?:bit)?[ _]?1[45]|sync)",
    re.IGNORECASE,
)
_DATA_ERROR = 0x8000  # in a C37.118 STAT word


def analog_columns(channels: Sequence[Analog], stored: Floats, notes: list[str]) -> list[Column]:
    """Primary values. The second header row gives the type, where the phase field shows it."""
    with np.errstate(all="ignore"):
        series = [values * c.gain + c.offset for values, c in zip(stored, channels, strict=True)]
        parts = _phasor_parts(channels)
        names = _names(channels, parts)
        units, types = [channel.unit for channel in channels], [""] * len(channels)
        known = {channel.name.casefold() for channel in channels}
        for i, channel in enumerate(channels):
            is_angle = parts.get(i, ("", 0))[0] == "a" or _ends_as_angle(channel, known)
            if _is_transformed(channel) and not is_angle:
                series[i] *= channel.ratio
            if is_angle and not _is_angle(channel.unit):  # it repeats the magnitude's unit
                units[i] = ""
        for i, (part, partner) in parts.items():
            if part == "r":
                phasor = series[i] + 1j * series[partner]
                series[i], series[partner] = np.abs(phasor), np.angle(phasor, deg=True)
                names[i], names[partner] = f"{names[i]} magnitude", f"{names[i]} angle"
                units[partner] = "deg"
            if part in "mr":
                unit = find_unit(units[i])
                if unit and unit.kind in ("V", "I"):
                    types[i], types[partner] = f"{unit.kind}PM", f"{unit.kind}PA"
                if not _is_angle(units[partner]):  # it is blank, or repeats the magnitude's
                    units[partner] = ""
                    names[partner] += "" if ANGLE & {*words(names[partner])} else " angle"
    if converted := sum(part == "r" for part, _ in parts.values()):
        notes.append(f"turned {counted(converted, 'rectangular phasor')} into magnitude and angle")
    return [
        Column((f"{name} [{unit}]" if unit else name, kind), values)
        for name, unit, kind, values in zip(names, units, types, series, strict=True)
    ]


def _phasor_parts(channels: Sequence[Analog]) -> dict[int, tuple[str, int]]:
    """For each half of a phasor, its letter and the other half's position.

    A lone `A` or `R` is a phase. It is a phasor's part only beside the other part: that of the
    same name, or else the next in order.
    """
    halves = {
        i: (found["part"][0].lower(), found["phase"].upper())
        for i, channel in enumerate(channels)
        if (found := _PART.fullmatch(channel.phase))
    }
    parts: dict[int, tuple[str, int]] = {}
    for by_name in (True, False):
        waiting: dict[tuple[str, ...], list[int]] = defaultdict(list)
        for i, channel in enumerate(channels):
            if i in parts or i not in halves:
                if not by_name:  # other names pair only in an unbroken row of halves
                    waiting.clear()
                continue
            part, phase = halves[i]
            whose = (phase, channel.name, channel.circuit) if by_name else (phase,)
            if partners := waiting[_OTHER_PART[part], *whose]:
                # Three real parts and then three imaginary ones pair first with first.
                as_many = all(halves.get(i + k) == halves[i] for k in range(len(partners)))
                partner = partners.pop(0 if as_many else -1)
                parts |= {i: (part, partner), partner: (_OTHER_PART[part], i)}
            else:
                waiting[part, *whose].append(i)
    return parts


def _names(channels: Sequence[Analog], parts: dict[int, tuple[str, int]]) -> list[str]:
    """A name that is used again gains its circuit and its phase. A phasor counts once."""
    keys = [(c.name, "" if i in parts else c.unit) for i, c in enumerate(channels)]
    uses = Counter(keys)
    names = []
    for i, channel in enumerate(channels):
        name, phase, repeated = channel.name, channel.phase, uses[keys[i]] > 1
        if i in parts and (found := _PART.fullmatch(phase)):
            phase = found["phase"].upper()
            repeated = uses[keys[i]] > (2 if keys[i] == keys[parts[i][1]] else 1)
            if parts[i][0] in "ri":
                name = re.sub(
                    r"(?i)(?:[ _.:-]+|(?<=\b[VUI])|(?<=\d))(r|re|real)( part)?$", "", name
                )
            if phase in _SEQUENCES and not re.search(r"(?i)[VIU][-02]|neg|zero", name):
                name = f"{name} {_SEQUENCES[phase]}"
            phase = "" if phase in ("P", "+", *_SEQUENCES) else phase
        names.append(" ".join(f"{channel.circuit} {name} {phase}".split()) if repeated else name)
    return names


def _is_angle(unit: str) -> bool:
    known = find_unit(unit)
    return known is not None and known.common == "rad"


def _ends_as_angle(channel: Analog, names: set[str]) -> bool:
    """Whether it is named as another channel's angle: `V1 Angle` beside `V1 Mag`.

    `V1_a` beside `V1_m` could also be a phase, so it must have no unit and no `V1_b`.
    """
    name = channel.name.casefold()
    for ending, magnitudes in _ANGLE_ENDINGS.items():
        stem = name.removesuffix(ending)
        if stem != name and any(f"{stem}{each}".rstrip(" _.:") in names for each in magnitudes):
            return ending != "a" or (f"{stem}b" not in names and find_unit(channel.unit) is None)
    return False


def _is_transformed(channel: Analog) -> bool:
    """A transformer scales no angle, frequency or per-unit value, though its ratio is repeated."""
    if known := find_unit(channel.unit):
        return known.common not in ("rad", "Hz", "Hz/s", "pu")
    said = {*words(channel.name), *words(channel.unit), channel.phase.casefold()}
    return not said & {*ANGLE, "f", "df", "freq", "frequency", "rocof", "pf"}


def status_columns(
    channels: Sequence[Digital], bits: Mask, analogs: Sequence[Column], notes: list[str]
) -> list[Column]:
    """A STAT word for each station that marks some of its data as invalid or in error."""
    invalid: dict[str, Mask] = defaultdict(lambda: np.zeros(bits.shape[1], dtype=bool))
    stations = set()
    for station, bit, values in _status_bits(channels, bits):
        stations.add(station)
        if bit != "sync":
            invalid[station] |= values
        elif values.any():
            notes.append(
                f"{station or 'the PMU'} had lost its time source in "
                f"{counted(int(values.sum()), 'row')}, so its angles may drift there"
            )
    heads = [words(column.header[0]) for column in analogs]
    present = {s for s in stations if any(head[: len(words(s))] == words(s) for head in heads)}
    return [
        Column((f"{station} STAT".strip(), ""), _DATA_ERROR * rows.astype(float))
        for station, rows in invalid.items()
        if rows.any() and (station in present or not present)
    ]


def _status_bits(channels: Sequence[Digital], bits: Mask) -> Iterator[tuple[str, str, Mask]]:
    """The station, the bit's name, and the rows in which it tells of trouble."""
    by_phase = {"SD": "sync", "SE": "pmuerr", "SF": "dtvld"}
    for channel, values in zip(channels, bits, strict=True):
        if found := _STATUS_BIT.fullmatch(channel.name):
            station, bit = found["station"], found["bit"].casefold()
        elif channel.phase.upper() in by_phase:
            station, bit = (
                re.sub(r"[:_ ]?[^:_ ]*$", "", channel.name),
                by_phase[channel.phase.upper()],
            )
        else:
            continue
        # The standard sets a bit for trouble. A device that names or declares it the other way
        # round keeps it set most of the time.
        inverted = (channel.normal or bit.endswith("valid")) and values.mean() > 0.5
        yield station, bit, ~values if inverted else values
