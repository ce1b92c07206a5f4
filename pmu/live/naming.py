"""The names of a stream's channels, as `<site>.<kind> [<unit>]`.

A phasor "LINE 1" of the station "NORTH" gives `NORTH:LINE 1.I` and `NORTH:LINE 1.IA`. One that is
called just "V" or "I" has the station as its site. A name may end in its unit, as in "V [pu]".
"""

from collections import Counter
from collections.abc import Iterator

from ..channel import KINDS, Channel
from ..columns.quantities import describe, split_unit
from .configuration import AnalogInput, Pmu, StreamConfiguration


def channels_of(
    configuration: StreamConfiguration, taken: frozenset[str] = frozenset()
) -> list[Channel]:
    """One channel for each column of a row, with names that differ.

    `taken` holds the stations of other streams. A station's name that repeats gains a number.
    """
    stations = stations_of(configuration, taken)
    channels = [
        channel
        for pmu, station in zip(configuration.pmus, stations, strict=True)
        for channel in _pmu_channels(pmu, station)
    ]
    names = _numbered([channel.name for channel in channels])
    return [
        channel if name == channel.name else Channel(name, name, channel.kind, channel.unit)
        for channel, name in zip(channels, names, strict=True)
    ]


def stations_of(configuration: StreamConfiguration, taken: frozenset[str]) -> list[str]:
    return _numbered([pmu.station or f"PMU {pmu.id_code}" for pmu in configuration.pmus], taken)


def _pmu_channels(pmu: Pmu, station: str) -> Iterator[Channel]:
    kinds = ["I" if phasor.is_current else "V" for phasor in pmu.phasors]
    labels = [split_unit(phasor.name) for phasor in pmu.phasors]
    sites = [
        station if label in ("", kind) else f"{station}:{label}"
        for (label, _), kind in zip(labels, kinds, strict=True)
    ]
    uses: Counter[tuple[str, str]] = Counter()
    for site, kind, (_, unit) in zip(sites, kinds, labels, strict=True):
        uses[site, kind] += 1
        site += f" #{uses[site, kind]}" if uses[site, kind] > 1 else ""
        yield Channel(f"{site}.{kind}", site, kind, unit or ("A" if kind == "I" else "V"))
        yield Channel(f"{site}.{kind}A", site, f"{kind}A", "rad")
    analogs = [_analog_channel(analog, station) for analog in pmu.analogs]
    name_is_free = all(analog.name != f"{station}.F" for analog in analogs)
    yield Channel(f"{station}.{'F' if name_is_free else 'FREQ'}", station, "F", "Hz")
    yield Channel.from_header(f"{station}.ROCOF [Hz/s]")
    yield from analogs
    for word in range(1, pmu.digital_words + 1):
        yield Channel.from_header(f"{station}.DIGITAL {word}")
    yield Channel.from_header(f"{station}.STAT")


def _analog_channel(analog: AnalogInput, station: str) -> Channel:
    label, unit = split_unit(analog.name)
    if label in KINDS:
        return Channel(f"{station}.{label}", station, label, unit)
    name = label if station in label else f"{station}:{label or 'analog'}"
    return describe(name, unit)


def _numbered(names: list[str], taken: frozenset[str] = frozenset()) -> list[str]:
    used, numbered = set(taken), []
    tries: Counter[str] = Counter()
    for name in names:
        free = name
        while free in used:
            tries[name] += 1
            free = f"{name} #{tries[name] + 1}"
        used.add(free)
        numbered.append(free)
    return numbered
