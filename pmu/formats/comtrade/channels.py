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
    r"(?P<phase>[ABCNPRSTZ012+-]?|[ABC]{2}|L[123]) ?(?P<part>m|a|r|i|mag|ang|re|im)", re.IGNORECASE
)
_SEQUENCES = {"-": "negative sequence", "0": "zero sequence", "Z": "zero sequence"}
_STATUS_BIT = re.compile(
    r"(?P<station>.*?)[ :_.-]*(?P<bit>dtvld|data[ _]?(?:in)?valid|pmu[ _]?err(?:or)?|sync)", re.I
)
_DATA_ERROR = 0x8000  # in a C37.118 STAT word


def analog_columns(channels: Sequence[Analog], stored: Floats, notes: list[str]) -> list[Column]:
    """Primary values. The second header row gives the type, where the phase field shows it."""
    with np.errstate(all="ignore"):
        series = [values * c.gain + c.offset for values, c in zip(stored, channels, strict=True)]
        parts = _phasor_parts(channels)
        names = _names(channels, parts)
        units, types = [channel.unit for channel in channels], [""] * len(channels)
        for i, channel in enumerate(channels):
            if _is_transformed(channel) and parts.get(i, ("", 0))[0] != "a":
                series[i] *= channel.ratio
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

    A lone `A` or `R` is a phase. It is a phasor's part only beside the other part.
    """
    waiting: dict[tuple[str, ...], int] = {}
    parts: dict[int, tuple[str, int]] = {}
    for i, channel in enumerate(channels):
        if found := _PART.fullmatch(channel.phase):
            part = found["part"][0].lower()
            other = {"m": "a", "a": "m", "r": "i", "i": "r"}[part]
            phase, name = found["phase"].upper(), channel.name
            partner = waiting.pop((other, phase, name, channel.circuit), None)
            if partner is None and i - 1 not in parts:  # or the channel before, by another name
                before = channels[i - 1]
                key = (other, phase, before.name, before.circuit)
                partner = waiting.pop(key) if i and waiting.get(key) == i - 1 else None
            if partner is None:
                waiting[part, phase, name, channel.circuit] = i
            else:
                parts |= {i: (part, partner), partner: (other, i)}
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
                name = re.sub(r"(?i)[ _.:-]+(r|re|real)( part)?$", "", name)
            if phase in _SEQUENCES and not re.search(r"(?i)[VIU][-02]|neg|zero", name):
                name = f"{name} {_SEQUENCES[phase]}"
            phase = "" if phase in ("P", "+", *_SEQUENCES) else phase
        names.append(" ".join(f"{channel.circuit} {name} {phase}".split()) if repeated else name)
    return names


def _is_angle(unit: str) -> bool:
    known = find_unit(unit)
    return known is not None and known.common == "rad"


def _is_transformed(channel: Analog) -> bool:
    """A transformer scales neither an angle nor a frequency, though devices repeat its ratio."""
    if known := find_unit(channel.unit):
        return known.common not in ("rad", "Hz", "Hz/s")
    said = {*words(channel.name), *words(channel.unit), channel.phase.casefold()}
    return not said & {*ANGLE, "f", "df", "freq", "frequency", "rocof"}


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
