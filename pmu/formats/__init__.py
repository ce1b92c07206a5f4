"""File formats. Each is read into a `RawTable`; its library loads only when a file needs it."""

import os
from pathlib import Path

from ..choices import Choices
from ..errors import InputError
from ..limits import check_bytes
from .table import RawTable

_PACKED = (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ", b"7z\xbc\xaf", b"Rar!")
_PICKLED = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05", b"\x93NUMPY")


def read_source(source: object, choices: Choices, notes: list[str]) -> RawTable:
    if isinstance(source, str | os.PathLike):
        return _read_file(Path(source), choices, notes)
    from .frames import read_frame

    return read_frame(source, choices, notes)


def _read_file(path: Path, choices: Choices, notes: list[str]) -> RawTable:
    """Read a file by what it holds, since an export's extension often misleads."""
    if not path.is_file():
        what = "this is a folder" if path.is_dir() else "no such file was found"
        raise InputError(f"{what}; give the path of a recording")
    check_bytes(path.stat().st_size)
    with path.open("rb") as file:
        magic = file.read(8)
    suffix = path.suffix.lower()
    if not magic:
        raise InputError("the file is empty; export it again")
    if suffix in (".cfg", ".cff", ".dat"):
        from .comtrade import companion, read_comtrade

        if suffix != ".dat" or companion(path, ".cfg"):
            return read_comtrade(path, choices, notes)
    if magic.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        from .excel import read_excel

        return read_excel(path, choices, notes)
    if magic.startswith(b"PAR1"):
        from .frames import read_parquet

        return read_parquet(path, choices, notes)
    if suffix == ".mat" or magic in (b"MATLAB 5", b"MATLAB 7"):
        from .matlab import read_matlab

        return read_matlab(path, choices, notes)
    if magic.startswith(_PACKED):
        raise InputError("the file is compressed; unpack it and give the recording inside")
    if magic.startswith(_PICKLED):
        raise InputError(
            "pickle and NumPy files are not opened, as they can run code; "
            "save the data as CSV or Parquet"
        )
    from .text import read_text

    return read_text(path, choices, notes)
