"""The tables that describe the scenarios: true poles, the normal form, and participation."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from ...bench.verdicts.contest import Contest
from ...bench.verdicts.statistics import averaged
from ..common.table import Cell, Number, Table
from .score_tables import key_cells, key_header
from .wording import condition_title, settings_line, slug

_TRUTH = {
    "mode": "Mode",
    "kind": "Kind",
    "status": "In the record",
    "real": "Real, 1/s",
    "imag": "Imaginary, rad/s",
    "damping": "Damping, %",
    "energy": "Energy, noise variances",
    "bound": "Bound, % of |λ|",
    "tight_bound": "Tight bound, % of |λ|",
    "interaction": "Interaction index",
}
_RESONANCES = {
    "mode": "Mode",
    "parents": "Parents",
    "detuning": "Detuning, 1/s",
    "drive": "Drive, 1/s",
}
_STATES = {"mode": "Mode", "state": "State", "value": "Participation"}


def truth_tables(contest: Contest) -> Iterator[Table]:
    if len(truth := contest.table("truth")):
        rows = truth.assign(status=[_status(row) for row in truth.to_dict("records")])
        note = (
            f"Settings: {settings_line(contest)}. Only the identifiable are scored. The bound, "
            "with every present pole unknown, decides which they are. Errors are read against the "
            "tight bound, with only the lightly damped oscillations unknown."
        )
        if "rotor" in truth and truth.rotor.any():  # older runs did not store it
            yield _scored_rotor_modes(contest, truth[truth.rotor.astype(bool)])
        yield _listing(
            contest,
            rows.sort_values("imag", kind="stable"),
            _TRUTH,
            "truth",
            "True oscillations",
            note,
        )
    if len(resonances := contest.table("resonances")):
        note = "Sums of two eigenvalues that nearly equal a third; the strongest of each scenario."
        yield _listing(contest, resonances, _RESONANCES, "resonances", "Near-resonances", note)
    if len(states := contest.table("states")):
        note = (
            "The linearised model's factors, where they reach 0.01, in the modes that are present."
        )
        yield _listing(
            contest, states, _STATES, "states", "Participation of the model's states", note
        )
    for condition, rows in contest.table("participation").groupby("condition", sort=False):
        yield _measured_participation(contest, str(condition), rows)


def _scored_rotor_modes(contest: Contest, rotor: pd.DataFrame) -> Table:
    keys = key_cells(contest)
    rows: list[list[Cell]] = [
        [
            *keys[str(condition)],
            *map(str, (len(modes), modes.present.sum(), modes.identifiable.sum())),
            f"{modes.damping.min():.1f} to {modes.damping.max():.1f}",
        ]
        for condition, modes in rotor.groupby("condition", sort=False)
    ]
    header = [*key_header(contest), "Rotor modes", "Present", "Scored", "Their damping, %"]
    note = (
        f"Settings: {settings_line(contest)}. A rank says nothing of the modes that are not scored."
    )
    return Table("scored", "Rotor modes that are scored", note, header, rows, keys=0)


def _status(row: Mapping[str, Any]) -> str:
    if row["identifiable"]:
        return "identifiable, well separated" if row["separated"] else "identifiable"
    return "present, not identifiable" if row["present"] else "too weak, not identifiable"


def _listing(
    contest: Contest,
    stored: pd.DataFrame,
    columns: Mapping[str, str],
    name: str,
    title: str,
    note: str,
) -> Table:
    rows = [
        [*key, *(_cell(row.get(column)) for column in columns)]
        for condition, key in key_cells(contest).items()
        for row in stored[stored.condition == condition].to_dict("records")
    ]
    return Table(
        name, title, note, [*key_header(contest), *columns.values()], rows, len(key_header(contest))
    )


def _cell(value: Any) -> Cell:
    return value if isinstance(value, str) else None if pd.isna(value) else Number(value, digits=4)


def _measured_participation(contest: Contest, condition: str, stored: pd.DataFrame) -> Table:
    both = pd.concat(
        [stored.assign(source="data"), stored.assign(source="model", value=stored.true)]
    )
    means = averaged(both, ["mode", "method", "source", "channel"], "mean")
    rows: list[list[Cell]] = [
        [*key, *(Number(row.value, row.low, row.high, digits=2) for row in shares.itertuples())]
        for key, shares in means.groupby(["mode", "method", "source"])
    ]
    where = condition_title(contest, condition)
    note = (
        f"Settings: {settings_line(contest, condition)}. Means over the seeds in which the method "
        "found the mode. The model's row is the same formula on the true modes that it matched."
    )
    header = ["Mode", "Method", "From", *stored.channel.unique()]
    return Table(
        slug(f"voltages {where}"),
        f"Participation of each voltage: {where}",
        note,
        header,
        rows,
        keys=1,
    )
