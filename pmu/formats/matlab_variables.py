"""A program that writes a MATLAB file's plain arrays to standard output, as an npz archive."""

import io
import math
import sys
import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from ..errors import InputError, damage_reported
from ..limits import check_shape

REFUSED = 7  # the exit code with which the output is an InputError's message
OBJECT = "object "  # begins the name of a variable that is given only by its class
_MAX_DEPTH = 8


@dataclass(frozen=True)
class _Object:
    kind: str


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
    """Every array of numbers or text, by its dotted path. Of an object, only its class."""
    from scipy.io import matlab

    with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
        if matlab.matfile_version(file)[0] == 2:
            import h5py

            with h5py.File(file) as root:
                yield from _flattened(_from_hdf5(root, root), "")
        else:
            listing = []
            with suppress(TypeError):  # SciPy cannot list an object, which has no shape
                listing = matlab.whosmat(file)
            check_shape(sum(math.prod(shape) for _, shape, _ in listing), 1)
            if any(name == "Aclass" for name, _, _ in listing):  # Modelica's text runs downward
                found = matlab.loadmat(file, chars_as_strings=False)
                yield from ((k, v) for k, v in found.items() if isinstance(v, np.ndarray))
            else:
                yield from _flattened(matlab.loadmat(file, simplify_cells=True), "")


def _flattened(value: Any, name: str) -> Iterator[tuple[str, Any]]:
    if isinstance(value, _Object):
        yield OBJECT + name, np.array(value.kind)
    elif type(value).__name__ == "MatlabOpaque":  # its name, its type system and its class
        texts = [t.decode() if isinstance(t, bytes) else t for t in value.ravel()[0].tolist()]
        texts = [text for text in texts if isinstance(text, str)]
        yield OBJECT + (texts[0] if name == "None" else name), np.array(texts[-1])
    elif isinstance(value, str):
        yield name, np.array(value)
    elif isinstance(value, dict):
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
    if "MATLAB_object_decode" in node.attrs:
        return _Object(np.asarray(node.attrs["MATLAB_class"]).astype(str).item())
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
