"""Measure what their stator resistance does for the inertia of the 39-bus system's G2 and G6.

The benchmark gives no estimator machine data, so this stands apart. Its sensors are those of the
`grids` suite. The argument is the CSV file to write.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from gridmodes import DataSheet, SwingLikelihood
from gridmodes.models import Sensors, load_scenario, measure, simulate

SHEETS = {"G2": DataSheet(mva=836, ra=0.027), "G6": DataSheet(mva=1085.7, ra=0.0615)}
PMU = Sensors(channels="phasors", pmu_class="M", rate=30, noise="absolute", snr_db=80, window_s=48)
LOAD_SEEDS = {"ieee39-genrou-ambient": 20, "ieee39-genrou-trip": 3}  # the two trip at 50 s
SEEDS = 20


def errors(scenario: str, seed: int) -> Iterator[dict[str, object]]:
    """Of one record, in per cent."""
    measured = measure(simulate(load_scenario(scenario), seed % LOAD_SEEDS[scenario]), PMU, seed)
    recording = measured.recording.select(*(f"{site}.*" for site in SHEETS))
    for given, sheets in ("not given", {}), ("given", SHEETS):
        found = SwingLikelihood().estimate(recording, window_s=24, machines=sheets).generators
        for site in SHEETS:
            error = 100 * abs((found[site] or 0) / measured.truth.inertia[site] - 1)
            yield {"Scenario": scenario, "Generator": site, "Resistance": given, "error": error}


def main(path: Path) -> None:
    rows = [row for name in LOAD_SEEDS for seed in range(SEEDS) for row in errors(name, seed)]
    groups = pd.DataFrame(rows).groupby(["Scenario", "Generator", "Resistance"]).error
    table = groups.agg(**{"Median error, %": "median", "Largest error, %": "max"})
    table.to_csv(path, float_format="%.2f", lineterminator="\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
