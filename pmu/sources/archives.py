"""Unpack compressed files and archives into a temporary folder, within the size limit."""

import bz2
import gzip
import io
import lzma
import re
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import cached_property
from pathlib import Path
from typing import IO, Any

from .. import limits
from ..errors import InputError, damage_reported
from .progress import progress

_DECOMPRESSORS: dict[bytes, Callable[[Any], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_OTHER_ARCHIVES = (b"7z\xbc\xaf", b"Rar!", b"\x28\xb5\x2f\xfd")  # the last is Zstandard
_CHUNK = 2**20
# Recordings shrink some 3 to 30 times. What has swollen far more than that for this many bytes
# is judged by where it is heading, so that it need not be unpacked up to the limit.
_SWOLLEN, _TRIAL_BYTES = 100, 2**25


class Scratch(ExitStack):
    """A temporary folder, made when first needed. The size limit holds for all that it gets."""

    def __init__(self, show_progress: bool = False) -> None:
        super().__init__()
        self.show_progress = show_progress
        self._bytes = self._entries = 0

    @cached_property
    def _root(self) -> Path:
        return Path(self.enter_context(tempfile.TemporaryDirectory(prefix="gridmodes-")))

    def fresh(self) -> Path:
        """A path that nothing has yet."""
        self._entries += 1
        limits.check_files(self._entries // 2)
        return self._root / str(self._entries)

    def expect(self, size: int) -> None:
        limits.check_bytes(self._bytes + size)

    def store(self, chunks: Iterator[bytes], path: Path | None = None) -> Path:
        path = path or self.fresh()
        with path.open("xb") as file:
            for chunk in chunks:
                self.expect(len(chunk))
                self._bytes += file.write(chunk)
        return path


def chunks_of(stream: IO[Any]) -> Iterator[bytes]:
    while chunk := stream.read(_CHUNK):
        yield chunk.encode(errors="replace") if isinstance(chunk, str) else chunk


class _Sips(io.BufferedReader):
    """A file read in small steps, so that its position shows how much has been unpacked."""

    def __init__(self, path: Path) -> None:
        super().__init__(io.FileIO(path))
        self.size = path.stat().st_size

    def read(self, size: int | None = -1, /) -> bytes:
        return super().read(size if size is None else min(size, 16 + self.size // 1000))


def decompressed(path: Path, scratch: Scratch) -> Path:
    """The content of a gzip, bzip2 or xz file. Any other file is returned as it is."""
    with path.open("rb") as file:
        magic = file.read(10)
    if magic.startswith(_OTHER_ARCHIVES):
        raise InputError("this kind of archive is not opened; unpack it, or make it a .zip")
    opener = next((o for mark, o in _DECOMPRESSORS.items() if re.match(mark, magic)), None)
    if opener is None:
        return path

    def chunks(packed: _Sips) -> Iterator[bytes]:
        made = used = 0
        with progress("unpacking", packed.size, scratch.show_progress) as advance:
            for chunk in chunks_of(opener(packed)):
                yield chunk
                advance(packed.tell() - used)
                made, used = made + len(chunk), packed.tell()
                if made > max(_TRIAL_BYTES, _SWOLLEN * used):
                    scratch.expect(made * packed.size // used - made)

    with damage_reported("a compressed file"), _Sips(path) as packed:
        return scratch.store(chunks(packed))


def zip_content(path: Path) -> str | None:
    """What a zip file is: "workbook", "arrays" or "archive". None if it is no zip file."""
    with path.open("rb") as file:
        if file.read(4) not in (b"PK\x03\x04", b"PK\x05\x06"):
            return None
    with damage_reported("a zip archive or workbook"), zipfile.ZipFile(path) as archive:
        names = archive.namelist()
    if any(name.startswith("xl/") or name == "content.xml" for name in names):
        return "workbook"
    return "arrays" if names and all(name.endswith(".npy") for name in names) else "archive"


def extracted(path: Path, scratch: Scratch) -> Path | None:
    """A folder with the files of a zip or tar archive; None for any other file."""
    with path.open("rb") as file:
        is_tar = file.read(262)[257:] == b"ustar"
    if not is_tar and zip_content(path) != "archive":
        return None
    folder = scratch.fresh()
    folder.mkdir()
    with damage_reported("an archive"):
        for name, stream in (_tar_members if is_tar else _zip_members)(path, scratch):
            # A member's name never leads out of the folder, nor onto an earlier member.
            parts = [p.replace(":", "_") for p in re.split(r"[/\\]", name) if p.strip(". ")]
            target = folder.joinpath(*parts or ["unnamed"])
            spare = scratch.fresh()
            if target.exists():
                target = folder / f"copy {spare.name}" / target.name
            target.parent.mkdir(parents=True, exist_ok=True)
            scratch.store(chunks_of(stream), target)
    return folder


def _zip_members(path: Path, scratch: Scratch) -> Iterator[tuple[str, IO[bytes]]]:
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if not member.is_dir()]
        limits.check_files(len(members))
        scratch.expect(sum(member.file_size for member in members))
        for member in members:
            if member.flag_bits & 1:
                raise InputError("the archive needs a password; unpack it first")
            with archive.open(member) as stream:
                yield member.filename, stream


def _tar_members(path: Path, scratch: Scratch) -> Iterator[tuple[str, IO[bytes]]]:
    with tarfile.open(path, "r:") as archive:
        for member in archive:
            if member.isfile() and (stream := archive.extractfile(member)):
                scratch.expect(member.size)
                yield member.name, stream
