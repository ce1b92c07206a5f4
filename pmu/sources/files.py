"""The plain files that a path, a folder, an archive or a pipe stands for."""

import os
import re
import sys
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from ..errors import InputError, blamed_on
from ..limits import check_bytes, check_files
from ..wording import listed, readable
from .archives import Scratch, chunks_of, decompressed, extracted

_COMPRESSED = re.compile(r"(\.(gz|bz2|xz))+$", re.IGNORECASE)
# In a folder or an archive only these are opened; a file given by name may have any ending.
_RECORDING = re.compile(
    r"(\.(csv|tsv|txt|prn|asc|dat|cfg|cff|out|inf|mat|np[yz]|parquet|pq|xls[xmb]?|ods"
    r"|zip|tar|t[gx]z|tbz2?|\d+))?",
    re.IGNORECASE,
)
_MAX_NESTING = 3  # archives within archives


@dataclass(frozen=True)
class File:
    """`name` is what the user would call it, and `origin` where it lies, perhaps compressed.

    `path` holds its plain bytes. `named` is False for a file found in a folder or an archive.
    """

    name: Path
    origin: Path
    path: Path
    scratch: Scratch
    named: bool = True

    @property
    def plain_name(self) -> Path:
        """The last part of the name, without an ending such as `.gz`."""
        return _plain_name(self.name)

    @property
    def suffix(self) -> str:
        return self.plain_name.suffix.lower()

    def neighbours(self, pattern: str) -> list[Path]:
        """The files in this one's folder whose plain names match, in any letter case."""
        wanted = re.compile(pattern, re.IGNORECASE)
        found = (p for p in self.origin.parent.iterdir() if wanted.fullmatch(_plain_name(p).name))
        return sorted(filter(Path.is_file, found), key=_natural_order)

    def companion(self, suffix: str, stem: str | None = None) -> Path | None:
        """The neighbour with this ending, and with this file's stem unless another is given."""
        stem = self.plain_name.stem if stem is None else stem
        found = self.neighbours(re.escape(stem + suffix))
        return min(found, key=lambda path: not path.name.startswith(stem), default=None)

    def opened(self, neighbour: Path) -> "File":
        if neighbour == self.origin:
            return self
        path = decompressed(neighbour, self.scratch)
        check_bytes(path.stat().st_size)
        return replace(self, name=self.name.with_name(neighbour.name), origin=neighbour, path=path)


def _plain_name(path: Path) -> Path:
    return Path(_COMPRESSED.sub("", path.name))


def _natural_order(path: Path) -> list[str]:
    """So that part2 comes before part10."""
    return [part.zfill(20) if part.isdigit() else part for part in re.split(r"(\d+)", str(path))]


def files_in(
    source: "str | os.PathLike[str] | IO[Any]", scratch: Scratch, notes: list[str]
) -> list[File]:
    """Every file of one source. `-` is the standard input."""
    name = name_of(source)
    with blamed_on(name):
        origin = _stored(source, scratch)
        if origin.is_dir():
            return list(_found(name, origin, scratch, 0, notes))
        return list(_unpacked(File(name, origin, origin, scratch), 0, notes))


def name_of(source: object) -> Path:
    if isinstance(source, str | os.PathLike):
        return Path("standard input" if os.fspath(source) == "-" else source)
    return Path("stream" if hasattr(source, "read") else "frame")


def _stored(source: "str | os.PathLike[str] | IO[Any]", scratch: Scratch) -> Path:
    """Where the source lies on disk. A pipe can be read only once, so it is saved first."""
    if not isinstance(source, str | os.PathLike):
        return scratch.store(chunks_of(source))
    if os.fspath(source) == "-":
        if sys.stdin is None or sys.stdin.isatty():
            raise InputError("nothing is piped in; give a file, or pipe one to the command")
        return scratch.store(chunks_of(getattr(sys.stdin, "buffer", sys.stdin)))
    path = Path(source)
    if path.is_fifo():
        with path.open("rb") as pipe:
            return scratch.store(chunks_of(pipe))
    if not (path.is_file() or path.is_dir()):
        raise InputError("no such file was found; give the path of a recording")
    return path


def _unpacked(file: File, depth: int, notes: list[str]) -> Iterator[File]:
    if depth > _MAX_NESTING:
        raise InputError("archives are packed within archives too deeply; unpack them first")
    check_bytes(file.path.stat().st_size)
    if (plain := decompressed(file.path, file.scratch)) != file.path:
        yield from _unpacked(replace(file, path=plain), depth + 1, notes)
    elif folder := extracted(file.path, file.scratch):
        yield from _found(file.name, folder, file.scratch, depth + 1, notes)
    else:
        yield file


def _found(
    name: Path, folder: Path, scratch: Scratch, depth: int, notes: list[str]
) -> Iterator[File]:
    """The recordings in a folder and in the folders within it."""
    paths: list[Path] = []
    for parent, folders, entries in os.walk(folder):
        folders[:] = [entry for entry in folders if not entry.startswith((".", "__MACOSX"))]
        paths += [Path(parent, entry) for entry in entries if not entry.startswith((".", "~$"))]
        check_files(len(paths))
    paths = sorted(filter(Path.is_file, paths), key=_natural_order)
    wanted = [path for path in paths if _RECORDING.fullmatch(_plain_name(path).suffix)]
    if not wanted:
        held = f"only {listed(readable(path.name) for path in paths)}" if paths else "no file"
        raise InputError(f"it holds {held}; give the path of a recording")
    if others := sorted({readable(path.name) for path in {*paths} - {*wanted}}):
        notes.append(f"passed over {listed(others, 4)}, by the ending of the name")
    for path in wanted:
        file = File(name / path.relative_to(folder), path, path, scratch, named=False)
        with blamed_on(file.name):
            yield from _unpacked(file, depth, notes)
