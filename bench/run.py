"""A finished run, and the folder that holds it."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from .._display import ShownAsTable
from ..pmu import InputError

FORMAT = 1
INFO = "run.json"
SCORES = "scores.csv"
DATA = "data"

_TEXT_COLUMNS = ("condition", "scenario", "method", "status", "metric")
_REQUIRED_COLUMNS = (*_TEXT_COLUMNS, "seed", "mode", "value")
_REQUIRED_INFO = ("scenarios", "conditions", "experiments")


@dataclass(frozen=True, eq=False, repr=False)
class Run(ShownAsTable):
    """A finished benchmark run, as `run_benchmark` and `load_run` give it.

    Args:
        info: The content of run.json: what was run, and with what.
        tables: `scores`, with one row for each score of each trial, and the other stored tables.

    Example:
        >>> run = gm.run_benchmark(methods=["pencil"], scenarios=["synthetic"], seeds=1)
        >>> run.tables["scores"].query("metric == 'failed'").value.tolist()
        [0.0]
    """

    info: Mapping[str, Any]
    tables: Mapping[str, pd.DataFrame]

    @property
    def experiments(self) -> list[str]:
        """The experiments' names, in the suite's order."""
        return [experiment["name"] for experiment in self.info["experiments"]]

    def experiment(self, name: str) -> "Run":
        """The part of the run that belongs to one experiment."""
        if name not in self.experiments:
            choices = ", ".join(self.experiments)
            raise InputError(f"the run has no experiment {name!r}; choose from {choices}")
        chosen = self.info["experiments"][self.experiments.index(name)]

        def part(table: pd.DataFrame) -> pd.DataFrame:
            keep = table["condition"].isin(chosen["conditions"])
            if "method" in table:
                keep &= table["method"].isin(chosen["methods"])
                keep &= table["seed"].isin(chosen["seeds"])
            return table[keep].reset_index(drop=True)

        tables = {key: part(table) for key, table in self.tables.items()}
        return Run({**self.info, "experiments": [chosen]}, tables)

    def ranking(self) -> pd.DataFrame:
        """The table that `gridmodes bench` prints: indexed by method, best first.

        `rank` and `worst_rank` differ for a method that ties with those in `tied`. The scores
        follow under the names of their metrics: errors in per cent, shares from 0 to 1, and runtime
        in seconds. Methods are ranked within a `contest`: an experiment, or its modal or inertia
        part. If the run has several, their rankings follow one another.
        """
        from ..report.benchmark.ranking_frame import ranking_frame

        return ranking_frame(self)

    def __repr__(self) -> str:
        methods = dict.fromkeys(m for each in self.info["experiments"] for m in each["methods"])
        return f"<Run of the suite {self.info.get('suite')}: {', '.join(methods)}>"


def load_run(folder: str | Path) -> Run:
    """Read a run that `gridmodes bench` or `run_benchmark` stored.

    Args:
        folder: The run's folder, which holds run.json.

    Returns:
        The run, with all of its stored tables.

    Raises:
        InputError: The folder holds no finished run, a damaged one, or one of a newer format.

    Example:
        >>> _ = gm.run_benchmark(methods=["pencil"], scenarios=["synthetic"], seeds=1, out="run")
        >>> gm.load_run("run").experiments
        ['quick']
    """
    folder = Path(folder)
    info = read_info(folder)
    try:
        tables = {"scores": _read_scores(folder / SCORES)}
        for path in sorted(folder.glob(f"{DATA}/*.parquet")):
            name = f"{DATA}/{path.name}"
            if name in info.get("files", [name]):  # any other is the user's own
                tables[path.stem] = pd.read_parquet(path)
    except (ValueError, OSError) as error:
        raise _damaged(folder, str(error)) from None
    return Run(info, tables)


def read_info(folder: Path) -> dict[str, Any]:
    """The run.json of a finished run, in a format that this version reads."""
    if not (folder / INFO).is_file():
        raise InputError(
            f"{folder} holds no finished run (it has no {INFO}); give a folder that "
            "`gridmodes bench` wrote, or repeat that command to finish it"
        )
    try:
        info = json.loads((folder / INFO).read_bytes())
    except ValueError as error:
        raise _damaged(folder, f"{INFO} is not JSON: {error}") from None
    if not (isinstance(info, dict) and isinstance(info.get("format"), int)):
        raise _damaged(folder, f"{INFO} states no format")
    if info["format"] > FORMAT:
        raise InputError(
            f"{folder} is a run of format {info['format']}, newer than format {FORMAT}, "
            "which this version reads; upgrade gridmodes"
        )
    if missing := [key for key in _REQUIRED_INFO if key not in info]:
        raise _damaged(folder, f"{INFO} lacks {', '.join(missing)}")
    return info


def write_scores(scores: pd.DataFrame, path: Path) -> None:
    """A name that a spreadsheet would run as a formula gets an apostrophe, which reading drops."""
    guarded = _with_names_changed(scores, r"^(?=\s*[=+@'-])", "'")
    guarded.to_csv(path, index=False, float_format="%.12g", lineterminator="\n")


def _with_names_changed(scores: pd.DataFrame, pattern: str, replacement: str) -> pd.DataFrame:
    changes = {
        column: {name: re.sub(pattern, replacement, name) for name in scores[column].unique()}
        for column in ("scenario", "method")
    }
    return scores.assign(**{column: scores[column].map(to) for column, to in changes.items()})


def _read_scores(path: Path) -> pd.DataFrame:
    scores = pd.read_csv(
        path,
        dtype=dict.fromkeys(_TEXT_COLUMNS, str) | {"mode": str, "seed": int, "value": float},
        keep_default_na=False,  # "nan" is a status, and "none" may be a name
        na_values=[""],
        low_memory=False,
    )
    if missing := [column for column in _REQUIRED_COLUMNS if column not in scores]:
        raise ValueError(f"{SCORES} lacks the column {', '.join(missing)}")
    if scores[list(_TEXT_COLUMNS)].isna().any(axis=None):
        raise ValueError(f"{SCORES} has an incomplete row")
    return _with_names_changed(scores, "^'", "")


def _damaged(folder: Path, cause: str) -> InputError:
    return InputError(
        f"the run in {folder} is damaged ({cause}); restore it, or run it again with --overwrite"
    )
