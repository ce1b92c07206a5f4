"""A program that writes a MATLAB file's plain arrays to standard output, as an npz archive."""

import io
import math
import sys
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError
from ..limits import check_shape
from .table import damage_reported

REFUSED = 7  # the exit code with which the output is an InputError's message
_MAX_DEPTH = 8


def main(path: Path) -> int:
    try:
        with damage_reported("a MATLAB file"):
            plain = {name: array for name, array in _variables(path) if array.dtype.kind in "iufcU"}
    except InputError as error:
        sys.stdout.buffer.write(str(error).encode(errors="replace"))
        return REFUSED
    archive = io.BytesIO()
    np.savez(archive, *plain.values(), names=np.array(list(plain), dtype=str))
    sys.stdout.buffer.write(archive.getbuffer())
    return 0


def _variables(path: Path) -> Iterator[tuple[str, Any]]:
    """Every array of numbers or text, by its dotted path. Objects and functions are passed over."""
    from scipy.io import matlab

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        if matlab.matfile_version(file)[0] == 2:
            import h5py

            with h5py.File(file) as root:
                yield from _flattened(_from_hdf5(root, root), "")
        else:
            check_shape(sum(math.prod(shape) for _, shape, _ in matlab.whosmat(file)), 1)
            yield from _flattened(matlab.loadmat(file, simplify_cells=True), "")


def _flattened(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, dict):
        for key, member in value.items():
            if not key.startswith("__"):
                yield from _flattened(member, f"{name}.{key}" if name else key)
    elif isinstance(value, list) or (type(value) is np.ndarray and value.dtype == object):
        members = value if isinstance(value, list) else value.ravel().tolist()
        if all(isinstance(member, str) or np.shape(member) == (0,) for member in members):
            yield name, np.array([m if isinstance(m, str) else "" for m in members], dtype=str)
        else:
            for number, member in enumerate(members, 1):
                yield from _flattened(member, f"{name}({number})")
    elif isinstance(value, int | float | np.number) or type(value) is np.ndarray:
        yield name, np.squeeze(value)


def _from_hdf5(node: Any, root: Any, depth: int = 0) -> Any:
    """A version 7.3 variable, in the form that SciPy gives for older files."""
    import h5py

    if depth > _MAX_DEPTH:
        return None
    if isinstance(node, h5py.Group):
        own = (
            k for k in node if k[0] != "#" and isinstance(node.get(k, getlink=True), h5py.HardLink)
        )
        return {key: _from_hdf5(node[key], root, depth + 1) for key in own}
    if node.external or node.is_virtual:  # their data lie in other files
        return None
    check_shape(node.size, 1)
    value = node[()].T
    if value.dtype == object:
        return [_from_hdf5(root[reference], root, depth + 1) for reference in value.ravel()]
    if node.attrs.get("MATLAB_class") == b"char":
        texts = ["".join(map(chr, row)) for row in np.atleast_2d(value)]
        return texts[0] if len(texts) == 1 else texts
    return value["real"] + 1j * value["imag"] if value.dtype.names else value


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
