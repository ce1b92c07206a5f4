"""MATLAB files: a matrix or some vectors, with names and times wherever they are kept."""

import io
import math
import re
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from ..choices import Choices
from ..errors import InputError
from ..limits import check_shape
from ..vocabulary import names_time
from .choosing import choose_table
from .heading import printable
from .matlab_variables import REFUSED
from .table import RawTable, array_columns, damage_reported

_RATE = re.compile(r"fs|sr|fps|(sampl\w*|frame_?|report\w*|data_?)?rate|sampl\w*freq\w*", re.I)
_STEP = re.compile(r"dt|ts|t_?step|time_?step|sample_?(time|period)", re.I)


def read_matlab(path: Path, choices: Choices, notes: list[str]) -> RawTable:
    variables = _variables(path)
    arrays = {
        name: value if value.shape[0] >= value.shape[-1] else value.T
        for name, value in variables.items()
        if value.dtype.kind in "iufc" and value.ndim in (1, 2) and value.size > 1
    }
    vectors = {name: array for name, array in arrays.items() if array.ndim == 1}
    lengths = {name: len(array) for name, array in arrays.items() if array.ndim == 2}
    # Vectors join a matrix of their length, or else form a table under the first one's name.
    for name, vector in vectors.items():
        if len(vector) not in lengths.values() or name == choices.table:
            lengths[name] = len(vector)
    chosen = choose_table(lengths, choices.table, "matrix", notes)
    beside = [name for name, vector in vectors.items() if len(vector) == lengths[chosen]]
    beside = [name for name in beside if _parent(name) == _parent(chosen)] or beside
    beside += [n for n in vectors if names_time(_leaf(n)) and len(vectors[n]) == lengths[chosen]]
    columns = [
        column
        for name in dict.fromkeys(beside)
        for column in array_columns((_leaf(name),), vectors[name])
    ]
    if chosen not in vectors:
        matrix = arrays[chosen]
        check_shape(*matrix.shape)
        for header, values in zip(
            _headers(variables, chosen, matrix.shape[1]), matrix.T, strict=True
        ):
            columns += array_columns((header,), values)
    return RawTable(columns, rate=_stated_rate(variables))


def _leaf(name: str) -> str:
    return printable(name.rpartition(".")[2])


def _parent(name: str) -> str:
    return name.rpartition(".")[0]


def _headers(variables: dict[str, Any], matrix: str, width: int) -> list[str]:
    """Names and units from lists of text with one entry a column, or one fewer for the time."""
    lists = {
        name: [""] * (width - value.size) + [printable(text) for text in value.tolist()]
        for name, value in variables.items()
        if value.dtype.kind == "U" and value.ndim == 1 and width - value.size in (0, 1)
    }
    units = next((lists.pop(name) for name in list(lists) if "unit" in name.lower()), [""] * width)

    def promise(name: str) -> tuple[bool, ...]:
        hints = ("name|label|head", "chan|col|sig|tag|var")
        return *(bool(re.search(h, name, re.I)) for h in hints), _parent(name) == _parent(matrix)

    best = max(lists, key=promise, default="")
    named = best and (any(promise(best)[:2]) or variables[best].size == width)
    names = lists[best] if named else [""] * width
    return [f"{name} [{unit}]" if unit else name for name, unit in zip(names, units, strict=True)]


def _stated_rate(variables: dict[str, Any]) -> float | None:
    for name, value in variables.items():
        if value.dtype.kind in "iuf" and value.size == 1 and 0 < value.item() < math.inf:
            if _RATE.fullmatch(_leaf(name)):
                return float(value.item())
            if _STEP.fullmatch(_leaf(name)):
                return 1 / float(value.item())
    return None


def _variables(path: Path) -> dict[str, Any]:
    """Unpack the file in a process of its own: a damaged one can crash SciPy's reader."""
    command = [sys.executable, "-P", "-m", f"{__package__}.matlab_variables", str(path)]
    child = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, check=False)
    if child.returncode == REFUSED:
        raise InputError(child.stdout.decode())
    with damage_reported("a MATLAB file"):
        if child.returncode:
            raise RuntimeError(f"its reader stopped with code {child.returncode}")
        with np.load(io.BytesIO(child.stdout), allow_pickle=False) as arrays:
            return {name: arrays[f"arr_{i}"] for i, name in enumerate(arrays["names"].tolist())}
