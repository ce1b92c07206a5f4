"""A simulation as files: the recording CSV, and its truth as JSON."""

import json
from pathlib import Path
from typing import Any

from ..pmu import write
from .sensors import Sensors, measure
from .truth import Simulation, Truth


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
        "base_mva": 100.0,
        **_described(truth),
        "trip_time": truth.trip_time,
        "after": truth.after and _described(truth.after),
    }
    truth_file = path.with_suffix(".truth.json")
    write(measurement.recording, path)
    truth_file.write_text(json.dumps(document, indent=1) + "\n", encoding="utf-8")
    return truth_file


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
