"""MATLAB files, and the Modelica results that are saved as such."""

import io
import subprocess
import sys
from pathlib import Path
from typing import Any

import numpy as np

from ..choices import Choices
from ..errors import InputError, NoRecordingError, damage_reported
from ..wording import listed
from .arrays import table_of_arrays
from .heading import printable
from .matlab_variables import OBJECT, REFUSED
from .modelica import modelica_table
from .table import RawTable

_KILLED = -9  # as the system ends a process that takes too much memory


def read_matlab(path: Path, choices: Choices, notes: list[str]) -> RawTable:
    variables = _variables(path)
    if "Aclass" in variables:
        with damage_reported("a Modelica result"):
            return modelica_table(variables, choices.channels, notes)
    objects = [
        printable(f"{name.removeprefix(OBJECT)} (a MATLAB {variables.pop(name).item()})")
        for name in list(variables)
        if name.startswith(OBJECT)
    ]
    unread = (
        f"only MATLAB can unpack {listed(objects, 4)}; "
        "export it with writetable or writetimetable, or save its columns as plain arrays"
    )
    longest = max((max(v.shape, default=0) for v in variables.values()), default=0)
    if objects and (longest < 50 or any(o.startswith(f"{choices.table} (") for o in objects)):
        raise NoRecordingError(unread)
    if objects:
        notes.append(unread)
    return table_of_arrays(variables, choices.table, notes)


def _variables(path: Path) -> dict[str, Any]:
    """Unpack the file in a process of its own: a damaged one can crash SciPy's reader."""
    command = [sys.executable, "-P", "-m", f"{__package__}.matlab_variables", str(path)]
    child = subprocess.run(command, capture_output=True, stdin=subprocess.DEVNULL, check=False)
    if child.returncode == REFUSED:
        raise InputError(child.stdout.decode())
    if child.returncode == _KILLED or b"MemoryError" in child.stderr:
        raise MemoryError
    with damage_reported("a MATLAB file"):
        if child.returncode:
            raise RuntimeError(f"its reader stopped with code {child.returncode}")
        with np.load(io.BytesIO(child.stdout), allow_pickle=False) as arrays:
            return {name: arrays[f"arr_{i}"] for i, name in enumerate(arrays["names"].tolist())}
