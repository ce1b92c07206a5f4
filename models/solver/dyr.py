"""A PSS/E dyr file into an ANDES system, with a note for each model that is not simulated as given.

ANDES only logs the models that it skips, and says nothing of those that it replaces.
"""

import io
import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from typing import Any

import yaml
from andes.io import psse
from andes.utils.misc import to_number

from ...pmu import InputError
from ...pmu.wording import listed

_TOKEN = re.compile(r"""'[^']*'|"[^"]*"|[^\s,]+""")
_SOURCES = ("GENCLS", "GENROU", "REGCA1")  # ANDES's models that take a generator's place
# How each model that ANDES lacks differs from the one that stands in for it.
_STAND_INS = {
    "GENSAL": "as GENROU with X'q = Xq, which saturates differently",
    "SCRX": "as SEXS with the same gain, lags and limits, never fed from the bus",
    "GGOV1": "as TGOV1, which keeps only its droop",
}


@dataclass(frozen=True)
class DyrRecord:
    """One model of one device. The first of its `values` is the machine's identifier."""

    bus: Any
    model: str
    values: tuple[str, ...]

    @property
    def unit(self) -> tuple[Any, Any]:
        return self.bus, to_number(self.values[0]) if self.values else None


def read_dyr(
    system: Any, lines: Sequence[str], remove: Collection[str]
) -> tuple[list[DyrRecord], list[str]]:
    """Add the file's models. Returns all its records, in order, and the notes."""
    records = list(_records(lines))
    wanted = [record for record in records if record.model not in remove]
    known = [record for record in wanted if record.model in _formats()]
    for record in known:
        _require_length(record)
    units = _units(system)
    absent = [record for record in known if record.unit not in units]
    known = [record for record in known if record.unit in units]
    _require_sources(system, units, wanted)

    text = [f"{r.bus} '{r.model}' {' '.join(r.values)} /" for r in map(_translated, known)]
    if not psse.read_add(system, io.StringIO("\n".join(text))):
        lacking = f"ANDES has no {listed(_unknown(wanted), 12)}, and " if _unknown(wanted) else ""
        raise InputError(
            f"{lacking}a model of the dyr file lacks the one that it acts on, as a stabiliser "
            "needs its exciter; supply that one, or list the other under remove"
        )
    notes = [
        f"{model} {where} is left out: ANDES has no such model"
        for model, where in _places([r for r in wanted if r.model not in _formats()])
    ]
    notes += [
        f"{model} {where} is left out: the raw file has no such generator"
        for model, where in _places(absent)
    ]
    for model, where in _places(known):
        if (used := _formats()[model]["destination"]) != model:
            how = _STAND_INS.get(model, f"as {used} with default values, none of them the file's")
            notes.append(f"{model} {where} is replaced: it runs {how}")
    return records, notes


@cache
def _formats() -> dict[str, Any]:
    """ANDES's table of the PSS/E models that it reads."""
    formats: dict[str, Any] = yaml.safe_load((files("andes.io") / "psse-dyr.yaml").read_bytes())
    return formats


def _records(lines: Sequence[str]) -> Iterator[DyrRecord]:
    """A record runs up to a slash, and the rest of that line is a comment."""
    pending: list[str] = []
    for line in lines:
        data, slash, _ = line.partition("/")
        if not line.lstrip().startswith("@!"):
            pending += [token.strip("'\" ") for token in _TOKEN.findall(data)]
        if slash and len(pending) > 1:
            bus, model, *values = pending
            if model.upper().startswith("USR") and len(values) > 1:  # a user-written model
                model = values.pop(1) if model.upper() in ("USRMDL", "USRLOD") else values.pop(0)
                model = f"{model} (user-written)" if model.upper() in _formats() else model
            model = model if model in _formats() else model.upper()
            yield DyrRecord(to_number(bus), model, tuple(values))
        if slash:
            pending = []
    if len(pending) > 1:
        raise InputError(f"the dyr file ends inside its {pending[1]} record; end it with a slash")


def _require_length(record: DyrRecord) -> None:
    expected = len(_formats()[record.model]["inputs"]) - 2
    if len(record.values) - 1 != expected:
        raise InputError(
            f"{record.model} at bus {record.bus} has {len(record.values) - 1} values, and ANDES "
            f"reads {expected}; correct the record, or list the model under remove"
        )


def _units(system: Any) -> dict[tuple[Any, Any], bool]:
    """Whether each generator of the power flow is in service, by its bus and identifier."""
    return {
        (bus, name): bool(on)
        for model in system.StaticGen.models.values()
        for bus, name, on in zip(model.bus.v, model.subidx.v, model.u.v, strict=True)
    }


def _require_sources(
    system: Any, units: dict[tuple[Any, Any], bool], records: Sequence[DyrRecord]
) -> None:
    """Without its machine model, a generator would run as an ideal source."""
    modelled = {
        (bus, system.StaticGen.get("subidx", generator, "v"))
        for name in _SOURCES
        for bus, generator in zip(system.models[name].bus.v, system.models[name].gen.v, strict=True)
    }
    modelled |= {
        r.unit for r in records if _formats().get(r.model, {}).get("destination") in _SOURCES
    }
    orphans = [r for r in records if r.unit in units and r.unit not in modelled]
    # An idle unit's unknown models do no harm; ANDES would look for the machine of a known one.
    if orphans := [r for r in orphans if units[r.unit] or r.model in _formats()]:
        buses = listed(dict.fromkeys(str(record.bus) for record in orphans))
        unknown = f"ANDES has no {listed(_unknown(orphans))}, so " if _unknown(orphans) else ""
        raise InputError(
            f"{unknown}the generator at bus {buses} has no machine model; "
            f"give it one of {', '.join(_SOURCES)}"
        )


def _unknown(records: Sequence[DyrRecord]) -> list[str]:
    return list(dict.fromkeys(r.model for r in records if r.model not in _formats()))


def _translated(record: DyrRecord) -> DyrRecord:
    """ANDES would drop all of SCRX's values, and give GENSAL a second q-axis circuit."""
    if record.model == "SCRX":
        return replace(record, model="SEXS", values=record.values[:7])
    if record.model == "GENSAL":
        name, td1, td2, tq2, h, d, xd, xq, xd1, *rest = record.values
        values = (name, td1, td2, "0", tq2, h, d, xd, xq, xd1, xq, *rest)
        return replace(record, model="GENROU", values=values)
    return record


def _places(records: Sequence[DyrRecord]) -> Iterator[tuple[str, str]]:
    """Each model, and where it is."""
    buses = defaultdict(list)
    for record in records:
        buses[record.model].append(str(record.bus))
    for model, hosts in buses.items():
        count = f"{len(hosts)} devices, " if len(hosts) > 1 else ""
        yield model, f"({count}at bus {listed(dict.fromkeys(hosts))})"
