"""A Modelica result, as Dymola and OpenModelica write it.

`name` and `description` hold one line for each variable, and `dataInfo` says in which column of
which matrix it lies. `data_1` has the parameters, and `data_2` the time and all that moves.
Variables that are equal, or opposite, share a column.
"""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..channel import matches
from ..limits import check_shape
from ..wording import counted
from .arrays import Variables
from .heading import printable
from .table import Column, RawTable

_MOVING = 2


def modelica_table(variables: Variables, patterns: Sequence[str], notes: list[str]) -> RawTable:
    """Each column once, under its first name, or under those that the `patterns` ask for."""
    transposed = "binTrans" in _lines(variables["Aclass"])

    def matrix(name: str) -> Any:
        return variables[name].T if transposed else variables[name]

    if "dataInfo" not in variables:  # version 1.0 has one plain matrix
        named = zip(_lines(matrix("names")), matrix("data").T.astype(float), strict=True)
        return RawTable([Column((name,), values) for name, values in named])
    names, data = _lines(matrix("name")), matrix("data_2")
    descriptions = _lines(matrix("description")) if "description" in variables else []
    sharing: dict[int, list[tuple[str, str, int]]] = {}
    for i, (block, place) in enumerate(matrix("dataInfo")[:, :2].astype(int).tolist()):
        if block == _MOVING and abs(place) > 1:
            unit = re.search(r"\[([^\[\]|]*)[^\[\]]*\]$", "".join(descriptions[i : i + 1]))
            stated = "" if unit is None or ":#" in unit[1] else unit[1].strip()
            sharing.setdefault(abs(place), []).append((names[i], stated, 1 if place > 0 else -1))
    columns = [Column(("time [s]",), data[:, 0].astype(float))]
    for place, aliases in sorted(sharing.items()):
        asked = [alias for alias in aliases if any(matches(alias[0], p) for p in patterns)]
        exact = [alias for alias in asked if alias[0] in patterns]
        for name, stated, sign in exact or [max(asked or aliases, key=lambda alias: alias[2])]:
            check_shape(len(data), len(columns))
            header = f"{name} [{stated}]" if stated not in ("", "1") else name
            columns.append(Column((header,), sign * data[:, place - 1].astype(float)))
    if others := len(names) - len(columns):
        notes.append(
            f"left out {counted(others, 'variable')}: parameters, and second names of a channel"
        )
    return RawTable(columns)


def _lines(letters: Any) -> list[str]:
    """The rows of a matrix of single letters."""
    codes = np.ascontiguousarray(letters, dtype="U1").view(np.uint32).astype(np.uint8)
    return [printable(row.tobytes().decode(errors="replace")) for row in codes]
