"""NumPy's .npy and .npz files. An array of Python objects is passed over, never unpickled."""

import math
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

import numpy as np

from ..choices import Choices
from ..errors import InputError, damage_reported
from ..limits import check_bytes, check_files
from ..wording import listed
from .arrays import WholeName, table_of_arrays
from .heading import printable
from .table import RawTable


def read_numpy(path: Path, choices: Choices, notes: list[str]) -> RawTable:
    variables: dict[str, Any] = {}
    pickled = []
    with damage_reported("a NumPy file"):
        for name, stream, size in _members(path):
            if (array := _array(stream, size)) is None:
                pickled.append(printable(name))
            else:
                variables |= {WholeName(n): v for n, v in _plain(name, np.squeeze(array))}
    if pickled:
        told = f"did not open {listed(pickled)}, since unpickling Python objects can run code"
        if not any(value.dtype.kind in "iufc" and value.size > 1 for value in variables.values()):
            raise InputError(f"{told}; save plain arrays of numbers, and names with dtype=str")
        notes.append(told)
    return table_of_arrays(variables, choices.table, notes)


def _members(path: Path) -> Iterator[tuple[str, IO[bytes], int]]:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            file.seek(0)
            yield "data", file, path.stat().st_size
            return
        with zipfile.ZipFile(file) as archive:
            check_files(len(archive.infolist()))
            check_bytes(sum(member.file_size for member in archive.infolist()))
            for member in archive.infolist():
                with archive.open(member) as stream:
                    yield member.filename.removesuffix(".npy"), stream, member.file_size


def _array(stream: IO[bytes], size: int) -> Any:
    """None for objects. NumPy would allocate whatever the header declares."""
    npy = np.lib.format
    first_version = npy.read_magic(stream) == (1, 0)
    shape, _, kind = (npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0)(
        stream
    )
    if kind.hasobject:
        return None
    if math.prod(shape) * max(1, kind.itemsize) > size:
        raise ValueError(f"{size} bytes cannot hold an array of shape {shape}")
    stream.seek(0)
    return npy.read_array(stream, allow_pickle=False)


def _plain(name: str, array: Any) -> Iterator[tuple[str, Any]]:
    """Numbers, text and dates. Each field of a structured array is a variable of its own."""
    if array.dtype.names:
        for field in array.dtype.names:
            yield from _plain(field, array[field])
    elif array.dtype.kind == "S":
        yield name, np.asarray(np.char.decode(array, errors="replace"))
    elif array.dtype.kind == "m":
        yield "time [s]", array / np.timedelta64(1, "s")
    else:
        yield "time" if array.dtype.kind == "M" and array.size > 1 else name, array
