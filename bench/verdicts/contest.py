"""The parts of a run within which methods may be compared."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from ..cases.condition import FLAW_COLUMNS
from ..run import Run
from .ranking import rank
from .summary import counted

SETTINGS = ("channels", "snr_db", "noise", "correlation_s", "rate", "window_s")


@dataclass(frozen=True, eq=False)
class Contest:
    """An experiment's conditions of one task, one order mode, and one kind of record.

    `part` tells it from the experiment's other contests, and is empty if there are none.
    `conditions` is indexed by the `condition` column of the tables.
    """

    experiment: str
    part: str
    description: str
    conditions: pd.DataFrame
    run: Run
    roster: list[str]  # every method of the run, so that each can keep one colour

    @cached_property
    def scores(self) -> pd.DataFrame:
        """The counted scores, with a constant column `all` to pool them by."""
        columns = ["condition", "scenario", "method", "seed", "metric", "mode", "value"]
        return counted(self.table("scores")[columns]).assign(all="all")

    @cached_property
    def ranking(self) -> pd.DataFrame:
        return rank(self.scores, ["all"])

    @cached_property
    def rankings(self) -> pd.DataFrame:
        return rank(self.scores, ["condition"])

    @cached_property
    def methods(self) -> list[str]:
        """In the suite's order."""
        scored = set(self.scores.method.unique())
        return [method for method in self.run.info["experiments"][0]["methods"] if method in scored]

    @cached_property
    def settings(self) -> list[str]:
        """The columns of `conditions` that describe the sensors; a flaw only if some have it."""
        flaws = self.conditions.filter(FLAW_COLUMNS).dropna(axis=1, how="all")
        return [*SETTINGS, *flaws]

    @cached_property
    def varied(self) -> list[str]:
        """The settings that take more than one value for some scenario, most values first."""
        counts = self.conditions.groupby("scenario")[self.settings].nunique(dropna=False).max()
        return list(counts[counts > 1].sort_values(ascending=False, kind="stable").index)

    @property
    def seeds(self) -> int:
        return len(self.run.info["experiments"][0]["seeds"])

    @property
    def task(self) -> str:
        return str(self.conditions.task.iloc[0])

    @property
    def inertia(self) -> bool:
        return self.task == "inertia"

    @property
    def ambient(self) -> bool:
        return bool(self.conditions.record.iloc[0] != "ringdown")

    def table(self, name: str) -> pd.DataFrame:
        """This contest's rows of a stored table, which may be none."""
        table = self.run.tables.get(name, pd.DataFrame(columns=["condition"]))
        return table[table.condition.isin(self.conditions.index)]


def contests(run: Run) -> Iterator[Contest]:
    every = pd.DataFrame.from_dict(run.info["conditions"], orient="index")
    roster = list(dict.fromkeys(m for each in run.info["experiments"] for m in each["methods"]))
    for experiment in run.info["experiments"]:
        name, description = experiment["name"], experiment.get("description", "")
        conditions, cut = every.loc[experiment["conditions"]], run.experiment(name)
        traits = pd.DataFrame(
            {
                "task": conditions.task,
                "order": conditions.order + " order",
                "record": conditions.record.where(
                    conditions.record.isin(["ringdown", "field"]), "ambient"
                ),
            }
        )
        parts = traits.loc[:, traits.nunique() > 1].apply(", ".join, axis=1, result_type="reduce")
        for part, rows in conditions.groupby(parts.fillna(""), sort=False):
            yield Contest(name, str(part), description, rows, cut, roster)
