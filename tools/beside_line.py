"""How often a mode's 95 % interval covers its damping, with a forced line within 10 % of it.

Run it as `python tools/beside_line.py [SEEDS [FIRST]]`; it prints a CSV table. The records are
those of `forced-beside-mode`, with the sensors of the `forced` suite.
"""

import sys

import numpy as np
import pandas as pd

import gridmodes as gm
from gridmodes.models import Sensors, measure
from gridmodes.models.forced.scenarios import forced_scenarios

SENSORS = Sensors(rate=30, noise="absolute", snr_db=80)
RADIUS = 0.15  # of |λ|, within which an estimate is of the true mode


def estimates(recording: gm.Recording) -> dict[str, pd.DataFrame]:
    """The modes by each way of finding them."""
    analysis = gm.analyse(recording)
    [window] = gm.track(recording, window_s=300, step_s=300).windows
    left_in = gm.DrivenML().identify_ambient(recording)
    return {
        "identify": analysis.modes.to_frame().assign(possibly_forced=analysis.possibly_forced),
        "track": pd.DataFrame(
            list(window.modes), columns=list(gm.methods.tracking.Reading.__slots__)
        ),
        "line left in": left_in.to_frame().assign(possibly_forced=False),
    }


def scores(modes: pd.DataFrame, pole: complex) -> dict[str, float]:
    """A mode that is not found is not covered."""
    natural = modes[~modes.possibly_forced.astype(bool)]
    ratio = natural.damping_ratio.to_numpy(float)
    poles = 2 * np.pi * natural.frequency_hz.to_numpy(float) * (1j - ratio)
    row = {"line flagged": float(modes.possibly_forced.any()), "found": 0.0, "covered": 0.0}
    if len(poles) and abs(poles - pole).min() < RADIUS * abs(pole):
        nearest = abs(poles - pole).argmin()
        error = abs(ratio[nearest] + pole.real / abs(pole))
        covered = error < 1.96 * natural.damping_std.iloc[nearest]
        row |= {"found": 1.0, "covered": float(covered), "error": error}
    return row


def summary(table: pd.DataFrame) -> pd.DataFrame:
    """Shares of records in per cent, and the median error of the damping in points of per cent."""
    groups = pd.concat([table.assign(grid="all"), table]).groupby(["grid", "way"], sort=False)
    shares = (100 * groups[["line flagged", "found", "covered"]].mean()).round(1)
    return shares.assign(error=(100 * groups.error.median()).round(2)).reset_index()


def main(seeds: int = 60, first: int = 30_000) -> None:
    scenario = forced_scenarios()["forced-beside-mode"]
    grids, rows = scenario.grids(), []
    for seed in range(first, first + seeds):
        simulation = scenario.draw(grids, seed)
        pole = grids[seed % len(grids)].dominant_mode
        for way, modes in estimates(measure(simulation, SENSORS, seed).recording).items():
            rows.append({"way": way, "grid": simulation.name, **scores(modes, pole)})
    summary(pd.DataFrame(rows)).to_csv(sys.stdout, index=False, lineterminator="\n")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
