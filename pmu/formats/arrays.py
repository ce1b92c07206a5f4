"""A table from named arrays: matrices or vectors, with names and times wherever they are kept."""

import math
import re
from collections.abc import Mapping, Sequence
from itertools import pairwise, takewhile
from typing import Any

import numpy as np
import pyarrow as pa

from ..errors import InputError
from ..limits import check_shape
from ..vocabulary import ANGLE, KIND_WORDS, OTHER, names_time, words
from ..wording import listed
from .choosing import choose_table
from .heading import printable
from .table import Column, RawTable, array_columns

Variables = Mapping[str, Any]  # arrays, by their dotted paths

_RATE = re.compile(r"fs|sr|fps|(sampl\w*|frame_?|report\w*|data_?)?rate|sampl\w*freq\w*", re.I)
_STEP = re.compile(r"dt|ts|t_?step|time_?step|sample_?(time|period)", re.I)
_FEW_SAMPLES = 10  # a shorter vector of times may list events, and says nothing of a matrix
_LISTS_OF_NAMES = r"(?i)\w*(names|labels|headers|channels|columns)"
_LIST_HINTS = ("name|label|head", "chan|col|sig|tag|var|gen|machine|bus|site")


class WholeName(str):
    """A variable's name in which a dot is no step into a struct, such as `North.P`."""


def table_of_arrays(variables: Variables, wanted: str | None, notes: list[str]) -> RawTable:
    """`wanted` names the matrix to read, or several with commas between them."""
    arrays = _with_time_downward(variables, notes)
    vectors = {name: array for name, array in arrays.items() if array.ndim == 1}
    lengths = {name: len(array) for name, array in arrays.items() if array.ndim == 2}
    # Vectors join a matrix of their length, or else form a table under the first one's name.
    for name, vector in vectors.items():
        if len(vector) not in lengths.values() or name in (wanted or "").split(","):
            lengths[name] = len(vector)
    chosen = _chosen(lengths, wanted, notes)
    rows = lengths[chosen[0]]
    alike = [name for name, vector in vectors.items() if len(vector) == rows]
    beside = [name for name in alike if not wanted or _family(name) in map(_family, chosen)]
    signals = [name for name in beside or alike if not names_time(_leaf(name))]
    matrices = {name: arrays[name] for name in chosen if name not in vectors}
    check_shape(rows, len(signals) + sum(matrix.shape[1] for matrix in matrices.values()))
    columns = [
        Column((_leaf(name),), texts=pa.array(value.astype(str)))
        for name, value in variables.items()
        if value.dtype.kind in "MU" and value.shape == (rows,) and names_time(_leaf(name))
    ]
    times = {name: vectors[name] for name in alike if names_time(_leaf(name))}
    used, owners = {*signals, *_one_time_axis(times, beside)}, _owners([*signals, *matrices])
    for name in filter(used.__contains__, alike):
        label = _label(variables, name, alone=signals == [name] and not matrices)
        unit = _stated_unit(variables, name)
        label = _titled(label, owners.get(name, ""))
        columns += array_columns((f"{label} [{unit}]" if unit else label,), vectors[name])
    columns += _matrix_columns(matrices, variables, owners)
    return RawTable(columns, rate=_stated_rate(variables))


def _with_time_downward(variables: Variables, notes: list[str]) -> Variables:
    """The vectors and matrices of numbers, each with a row for each sample."""
    numeric = {n: v for n, v in variables.items() if v.dtype.kind in "iufc" and v.size > 1}
    if deep := [printable(name) for name, value in numeric.items() if value.ndim > 2]:
        notes.append(f"left out {listed(deep)}: save an array of over two dimensions as matrices")
    timed = {len(v) for name, v in numeric.items() if v.ndim == 1 and names_time(_leaf(name))}

    def is_upright(array: Any) -> bool:
        rows, columns = array.shape[0], array.shape[-1]
        if (rows in timed) != (columns in timed) and min(rows, columns) >= _FEW_SAMPLES:
            return rows in timed
        if array.ndim == 2 and rows == columns:  # a signal moves less than two signals differ
            with np.errstate(all="ignore"):
                down, across = (np.nansum(np.abs(np.diff(array, axis=axis))) for axis in (0, 1))
            return bool(down <= across)
        return bool(rows >= columns)

    return {name: v if is_upright(v) else v.T for name, v in numeric.items() if v.ndim <= 2}


def _one_time_axis(times: Variables, beside: Sequence[str]) -> list[str]:
    """The time vectors of one struct. Structs are read together only if theirs are the same."""
    own = [name for name in times if name in beside] or list(times)
    firsts = {_family(name): name for name in reversed(own)}
    if any(not np.array_equal(times[a], times[b]) for a, b in pairwise(firsts.values())):
        raise InputError(
            f"the times {listed(map(printable, own), 20)} differ; "
            "give --table one of them, to read the signals beside it"
        )
    return [name for name in own if _family(name) == _family(own[0])]


def _owners(names: Sequence[str]) -> dict[str, str]:
    """For each variable, the part of its struct's name that tells it from the others' structs."""
    paths = {name: _family(name).split(".") for name in names}
    shared = len(
        list(takewhile(lambda parts: len({*parts}) == 1, zip(*paths.values(), strict=False)))
    )
    return {name: printable(" ".join(path[shared:])) for name, path in paths.items()}


def _titled(label: str, owner: str) -> str:
    """`P` of the struct `gen2` is `gen2 P`. Simulink's `values` goes by its struct's name alone."""
    return owner if owner and label == "values" else f"{owner} {label}".strip()


def _stated_unit(variables: Variables, name: str) -> str:
    """From a text such as `Pe_units`."""
    for ending in ("_unit", "_units", "Unit", "Units"):
        text = variables.get(f"{name}{ending}")
        if text is not None and text.dtype.kind == "U" and text.size == 1:
            return printable(text.item())
    return ""


def _chosen(lengths: dict[str, int], wanted: str | None, notes: list[str]) -> list[str]:
    """Matrices of one length are read together where they are named after different quantities."""
    if wanted is not None and wanted not in lengths:
        named = [choose_table(lengths, name.strip(), "matrix", notes) for name in wanted.split(",")]
        if len({lengths[name] for name in named}) == 1:
            return list(dict.fromkeys(named))
        lengths = {name: lengths[name] for name in named}
        wanted = None
    longest = [name for name, length in lengths.items() if length == max(lengths.values())]
    titles = (_family(name) if _leaf(name) == "values" else _leaf(name) for name in longest)
    kinds = [kind for title in titles if (kind := _quantity(title))]
    if wanted is not None or len(set(kinds)) < 2:
        return [choose_table(lengths, wanted, "matrix", notes)]
    others = {name: length for name, length in lengths.items() if name not in longest[1:]}
    choose_table(others, None, "matrix", [])  # refuses a second recording of another length
    notes.append(f"read the matrices {', '.join(longest)} together; choose fewer with --table")
    return longest


def _quantity(name: str) -> str | None:
    said = set(words(name))
    if said & OTHER:
        return None
    found = (kind for kind, spellings in KIND_WORDS.items() if said & spellings)
    return "angle" if said & ANGLE else next(found, None)


def _matrix_columns(
    matrices: Variables, variables: Variables, owners: Mapping[str, str]
) -> list[Column]:
    """Among several matrices, a column is named after its own: `Pe[2]`, or `G2 Pe`."""
    firsts = [matrix[:, 0] for matrix in matrices.values()]
    several = len(matrices) > 1
    timed = several and np.all(np.diff(firsts[0].real) >= 0) and firsts[0][-1] != firsts[0][0]
    timed = timed and all(np.array_equal(first, firsts[0]) for first in firsts)
    columns = array_columns(("time",), firsts[0]) if timed else []
    for name, whole in matrices.items():
        matrix = whole[:, 1:] if timed else whole
        labels, units = _listed_names(variables, name, whole.shape[1], list(matrices))
        parts = zip(labels[int(timed) :], units[int(timed) :], matrix.T, strict=True)
        title, stated = _titled(_leaf(name), owners[name]), _stated_unit(variables, name)
        for number, (label, own_unit, values) in enumerate(parts, 1):
            if several and not label:
                label = f"{title}[{number}]"
            elif several and not (_quantity(label) or names_time(label)):
                label = f"{label} {title}"
            unit = own_unit or (stated if several else "")
            columns += array_columns((f"{label} [{unit}]" if unit else label,), values)
    return columns


def _leaf(name: str) -> str:
    return printable(name[len(_parent(name)) :].removeprefix("."))


def _parent(name: str) -> str:
    """The struct that holds a variable."""
    return "" if isinstance(name, WholeName) else name.rpartition(".")[0]


def _family(name: str) -> str:
    """Simulink keeps the time in `out.time`, and each signal in `out.signals(2).values`."""
    return re.sub(r"\.?signals(\(\d+\))?$", "", _parent(name))


def _label(variables: Variables, name: str, alone: bool) -> str:
    """A vector's own name, unless Simulink labels it, or it is a matrix of one named column."""
    label = variables.get(f"{_parent(name)}.label") if _leaf(name) == "values" else None
    if label is None and alone:
        lists = (v for n, v in variables.items() if re.fullmatch(_LISTS_OF_NAMES, _leaf(n)))
        label = next(lists, None)
    if label is None or label.dtype.kind != "U" or label.size != 1:
        return _leaf(name)
    return printable(label.item()) or _leaf(name)


def _listed_names(
    variables: Variables, matrix: str, width: int, together: Sequence[str]
) -> tuple[list[str], list[str]]:
    """Names and units from lists of text with one entry a column, or one fewer for the time."""

    def is_for(name: str, owner: str) -> bool:
        return set(words(_leaf(owner))) <= set(words(_leaf(name)))

    lists = {
        name: [""] * (width - value.size) + [printable(text) for text in value.tolist()]
        for name, value in variables.items()
        if value.dtype.kind == "U"
        and value.ndim == 1
        and width - value.size in (0, 1)
        and (is_for(name, matrix) or not any(is_for(name, other) for other in together))
    }
    unit_lists = {name: lists.pop(name) for name in list(lists) if "unit" in name.lower()}
    own = (u for name, u in unit_lists.items() if len(together) == 1 or is_for(name, matrix))

    def promise(name: str) -> tuple[bool, ...]:
        hinted = (bool(re.search(hint, name, re.I)) for hint in _LIST_HINTS)
        # Where there are as many buses as machines, the quantity tells whose names these are.
        apt = ("bus" in name.lower()) == (_quantity(_leaf(matrix)) in ("V", "F"))
        return *hinted, is_for(name, matrix), _parent(name) == _parent(matrix), apt

    best = max(lists, key=promise, default="")
    named = best and (any(promise(best)[:2]) or variables[best].size == width)
    return lists[best] if named else [""] * width, next(own, [""] * width)


def _stated_rate(variables: Variables) -> float | None:
    """From a scalar such as `fs` or `dt`. Where two disagree, one of them means something else."""
    rates = [
        float(value.item()) ** (1 if _RATE.fullmatch(_leaf(name)) else -1)
        for name, value in variables.items()
        if _RATE.fullmatch(_leaf(name)) or _STEP.fullmatch(_leaf(name))
        if value.dtype.kind in "iuf" and value.size == 1 and 1e-300 < value.item() < math.inf
    ]
    return rates[0] if rates and max(rates) < 1.01 * min(rates) else None
