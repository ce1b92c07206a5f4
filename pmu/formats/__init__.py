"""File formats. Each is read into `RawTable`s; its library loads only when a file needs it."""

from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from ..choices import Choices
from ..errors import InputError, NoRecordingError, blamed_on
from ..sources.archives import zip_content
from ..sources.files import File
from .table import RawTable

if TYPE_CHECKING:
    from .text import UnreadTable

_PICKLED = (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05")


def leading_files(files: Iterable[File], notes: list[str]) -> Iterator[File]:
    """The files to read, each once. Of a set such as a .cfg and its .dat, any one will do."""
    from .pscad import run_files

    seen = set()
    for file in files:
        with blamed_on(file.name):
            data = file.companion(".dat") if file.suffix == ".cfg" else None
            if (data or file.origin).resolve() not in seen:
                for member in run_files(file, notes) or [file]:
                    if (origin := (data or member.origin).resolve()) not in seen:
                        seen.add(origin)
                        yield member


def read_file(file: File, choices: Choices, notes: list[str]) -> "Sequence[RawTable | UnreadTable]":
    """Read a file by what it holds, since an export's extension often misleads."""
    with file.path.open("rb") as stream:
        magic = stream.read(32)
    if not magic:
        raise NoRecordingError("the file is empty; export it again")
    zipped = zip_content(file.path)
    if zipped == "workbook" or magic.startswith(b"\xd0\xcf\x11\xe0"):
        from .excel import read_excel

        return read_excel(file.path, choices, notes)
    if zipped == "arrays" or magic.startswith(b"\x93NUMPY"):
        from .numpy_files import read_numpy

        return [read_numpy(file.path, choices, notes)]
    if (
        file.suffix == ".mat"
        or magic.startswith((b"MATLAB 5", b"MATLAB 7"))
        or b"Aclass\0" in magic
    ):
        from .matlab import read_matlab

        return [read_matlab(file.path, choices, notes)]
    if choices.table is not None:
        notes.append("--table has no effect here: the file has no sheets or matrices")
    if (
        file.suffix in (".cfg", ".cff")
        or (file.suffix == ".dat" and file.companion(".cfg"))
        or b"file type:" in magic.lower()
    ):
        from .comtrade import read_comtrade

        return [read_comtrade(file, choices, notes)]
    if magic.startswith(b"PAR1"):
        from .frames import read_parquet

        return [read_parquet(file.path, choices, notes)]
    if magic.startswith(_PICKLED):
        raise InputError(
            "pickle files are not opened, as they can run code; save the data as CSV or Parquet"
        )
    if file.suffix == ".inf":
        raise NoRecordingError("an .inf file holds no samples; put its .out files beside it")
    from .pscad import with_names
    from .text import text_tables

    return with_names(file, text_tables(file, choices, notes), choices, notes)
