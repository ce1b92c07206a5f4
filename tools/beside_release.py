"""Give the records of a finished `field` run to another release, and score both alike.

    python tools/beside_release.py RUN PYTHON > results/field-beside-release.csv

PYTHON is an interpreter that has the other release installed. Both sides read the same table and
call `analyse` with no options.
"""

import pickle
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.stats import wilcoxon

from gridmodes.bench.cases.field_targets import field_targets
from gridmodes.bench.scoring.field import Statement, field_rows
from gridmodes.models.field.scenarios import field_scenarios

ANALYSE = """
import pickle, sys
from gridmodes.methods import analyse
from gridmodes.pmu import InputError, read

def said(table):
    try:
        analysis = analyse(read(table))
    except InputError:
        return None
    m = analysis.modes
    onsets = tuple(event.start for event in analysis.events)
    return m.eigenvalues, m.frequency_std, m.damping_std, [bool(p) for p in m.parents], onsets

pickle.dump([said(table) for table in pickle.load(sys.stdin.buffer)], sys.stdout.buffer)
"""
SHARES = {
    "event_found": "Events found",
    "weaker_found": "Weaker modes found",
    "damping_covered": "Damping covered",
    "damping_alarm": "False alarms",
}


def their_scores(python: str, name: str, seeds: list[int]) -> pd.DataFrame:
    scenario = field_scenarios()[name]
    source = scenario.source()
    drawn = [scenario.record(source, seed) for seed in seeds]
    tables = [
        pd.DataFrame(r.values, columns=[c.header for c in r.channels]).assign(time=r.times)
        for r in (each.recording for each in drawn)
    ]
    asked = pickle.dumps([table.set_index("time").reset_index() for table in tables])
    with tempfile.TemporaryDirectory() as elsewhere:  # so that it cannot import this checkout
        output = subprocess.check_output([python, "-c", ANALYSE], input=asked, cwd=elsewhere)
    rows = []
    for seed, record, said in zip(seeds, drawn, pickle.loads(output), strict=True):
        statement = said and Statement(*said[:3], np.array(said[3], dtype=bool), said[4])
        scores = field_rows(statement, field_targets(record))["scores"]
        rows += [{"scenario": name, "seed": seed, **row} for row in scores]
    return pd.DataFrame(rows)


def summary(group: str, ours: pd.DataFrame, theirs: pd.DataFrame) -> dict[str, str]:
    """Each cell holds our figure; the next, the release's."""
    row = {"Records": group}
    for side, scores in ("", ours), ("Release: ", theirs):
        means = scores.groupby("metric").value.mean()
        squares = scores.value[scores.metric == "dominant_damping"] ** 2
        row |= {f"{side}{v}, %": f"{100 * means.get(k, np.nan):.1f}" for k, v in SHARES.items()}
        row[f"{side}False modes"] = f"{means['false_modes']:.3f}"
        row[f"{side}RMS error, points"] = f"{np.sqrt(squares.mean()):.3f}"
    errors = [
        each[each.metric == "dominant_damping"].set_index(["scenario", "seed"]).value
        for each in (ours, theirs)
    ]
    changes = (errors[0] - errors[1]).dropna()
    worse = wilcoxon(changes, alternative="greater").pvalue if changes.any() else np.nan
    row["p of a larger error"] = f"{worse:.3f}"
    return {key: "–" if cell == "nan" else cell for key, cell in row.items()}


def main(run: str, python: str) -> None:
    ours = pd.read_csv(Path(run, "scores.csv")).query("method == 'driven-ml'")
    seeds = ours.groupby("scenario", sort=False).seed.unique()
    theirs = pd.concat([their_scores(python, name, own.tolist()) for name, own in seeds.items()])
    families = ["", "swing", "kundur", "ieee39", "nonlinear", "no-mode"]
    rows = []
    for start in [*families, *(name.removeprefix("field-") for name in seeds.index)]:
        sides = (each[each.scenario.str.startswith(f"field-{start}")] for each in (ours, theirs))
        rows.append(summary(start or "all", *sides))
    pd.DataFrame(rows).to_csv(sys.stdout, index=False, lineterminator="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
