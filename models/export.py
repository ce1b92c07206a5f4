"""A simulation as files: the recording CSV, and its truth as JSON."""

import json
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..pmu import InputError, Recording
from ..pmu.saving import digest, replacing
from ..pmu.writing import write_csv
from .scenario import Grid, Scenario
from .sensors import CHANNEL_SETS, Sensors, measure
from .truth import Simulation, Truth

_FORCING_FIELDS = ("site", "device", "frequency_hz", "waveform", "size", "start", "duration")


def export(simulation: Simulation, sensors: Sensors, seed: int, path: Path) -> Path:
    """Write the whole record to `path`, and return where its truth went."""
    measurement = measure(simulation, sensors, seed, whole=True)
    truth = measurement.truth
    document = {
        "format": 1,
        "scenario": simulation.name,
        "kind": simulation.kind,
        "window": list(simulation.window),
        "snr_db": sensors.snr_db,
        "seed": seed,
        "load_seed": simulation.load_seed,
        "notes": list(simulation.notes),
        "base_mva": 100.0,
        **_described(truth),
        "trip_time": truth.trip_time,
        "after": truth.after and _described(truth.after),
        "forcings": [
            {key: getattr(forcing, key) for key in _FORCING_FIELDS}
            for forcing in simulation.forcings
        ],
    }
    truth_file = path.with_suffix(".truth.json")
    # A simulation can be made again, but only its truth shows that the CSV still is one.
    earlier = _recorded_digest(truth_file)
    ours = earlier is not None and (not path.is_file() or digest(path) == earlier)
    with replacing(truth_file, lambda _: ours) as text, replacing(path, lambda _: ours) as table:
        write_csv(measurement.recording, table)
        table.flush()
        document["sha256"] = digest(Path(table.name)) if Path(table.name).is_file() else None
        text.write(json.dumps(document, indent=1).encode() + b"\n")
        text.flush()
    return truth_file


def _recorded_digest(truth_file: Path) -> str | None:
    with suppress(OSError, ValueError, LookupError, TypeError):
        document = json.loads(truth_file.read_bytes())
        return str(document["sha256"]) if "eigenvalues" in document else None
    return None


def require_channels(scenario: Scenario, sensors: Sensors) -> None:
    """Refuse patterns that match no channel, for which the grid need only be built."""
    if sensors.channels in CHANNEL_SETS or not isinstance(scenario.source, Grid):
        return
    from .solver.meter import Meter
    from .solver.system import build

    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        names = Meter(build(scenario, scenario.source), scenario).layout.sets["all"]
    try:
        Recording([[0] * len(names)], 1, names).select(*map(str.strip, sensors.channels.split(",")))
    except InputError as error:
        raise InputError(f"{error}, or name a set: {', '.join(CHANNEL_SETS)}") from None


def _described(truth: Truth) -> dict[str, Any]:
    rows = list(zip(truth.eigenvalues, truth.parents, strict=True))
    return {
        "eigenvalues": [_pair(pole) for pole, parents in rows if not parents],
        "combinations": [
            {"eigenvalue": _pair(pole), "parents": [_pair(parent) for parent in parents]}
            for pole, parents in rows
            if parents
        ],
        "system_m": sum(truth.inertia.values()),
        "generators": dict(truth.inertia),
    }


def _pair(pole: complex) -> list[float]:
    return [pole.real, pole.imag]
