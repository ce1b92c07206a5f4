"""Write a file so that nothing of the user's is lost.

A file is written aside and then moved into place, so a failure leaves the old one whole. The old
one is replaced only if it is ours, unchanged, and can be computed again. Anything else is kept as
NAME.1.EXT.
"""

import filecmp
import hashlib
import os
import re
import secrets
import shutil
import struct
import sys
import zlib
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import BinaryIO

from .errors import InputError

Recogniser = Callable[[Path], bool]

_PNG_END = 12  # bytes of the chunk that closes every PNG file
_SEAL = re.compile(rb"gridmodes ([\w.-]+) sha256:[0-9a-f]{64}")


@contextmanager
def replacing(path: Path, is_ours: Recogniser = lambda _: False) -> Iterator[BinaryIO]:
    """An open file, which becomes `path` once the block ends without an error."""
    require_writable(path)
    if path.exists() and not path.is_file():  # such as /dev/stdout
        with path.open("wb") as stream:
            yield stream
        return
    target = path.resolve()  # a link stays a link
    target.parent.mkdir(parents=True, exist_ok=True)
    draft = target.with_name(f".gridmodes-{secrets.token_hex(6)}.tmp")
    try:
        with draft.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
            if not (is_ours(target) or filecmp.cmp(target, draft, shallow=False)):
                keep_aside(target)
        draft.replace(target)
    except OSError as error:
        raise InputError(
            f"cannot write {path} ({error.strerror or error}), and nothing was replaced; "
            "check the folder and the free space"
        ) from error
    finally:
        draft.unlink(missing_ok=True)


@contextmanager
def growing(path: Path) -> Iterator[BinaryIO]:
    """An open file at `path` itself, for data that cannot be had again, such as a live stream's.

    An earlier file is kept aside first. What was written stays, however the block ends.
    """
    require_writable(path)
    target = path.resolve()
    if target.is_file():
        keep_aside(target)
        target.unlink(missing_ok=True)
    target.parent.mkdir(parents=True, exist_ok=True)
    with path.open("wb") as file:
        yield file


def keep_aside(path: Path) -> None:
    """Give a file that is about to be replaced a second name, the first free NAME.N.EXT.

    Both names may lead to the same bytes, so replace or unlink `path`, and never write into it.
    """
    for number in count(1):
        kept = path.with_name(f"{path.stem}.{number}{path.suffix}")
        if not os.path.lexists(kept):
            try:
                kept.hardlink_to(path)  # so that there is no moment without the file
            except FileExistsError:
                continue
            except OSError:  # a file system without links
                path.rename(kept)
            print(f"note: kept the earlier {path} as {kept.name}", file=sys.stderr)
            return


def require_writable(path: Path, inputs: Iterable[Path] = ()) -> None:
    """Refuse, before any work is done, a path that cannot be written or is one of the `inputs`."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; name a file to write")
    if path.is_file() and any(each.exists() and path.samefile(each) for each in inputs):
        raise InputError(f"{path} is an input, and would be written over; name another file")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir():
        raise InputError(f"{folder} is a file, so it cannot hold {path.name}; name another folder")
    if not os.access(path if path.exists() else folder, os.W_OK):
        raise InputError(f"{path} may not be written; check the permissions, or name another file")


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def save_sealed(path: Path, content: bytes, kind: str) -> Path:
    """Write a page, a figure or Markdown with a hidden checksum, by which a rerun knows it.

    Only an unchanged file of the same `kind` is replaced outright.
    """
    with replacing(path, lambda old: unsealed(old, kind) is not None) as file:
        file.write(_sealed(content, kind))
    return path


def unsealed(path: Path, kind: str) -> bytes | None:
    """What `save_sealed` was given; None if it did not write this file, or it has changed since."""
    with path.open("rb") as file:
        file.seek(max(0, path.stat().st_size - 256))
        if not _SEAL.search(file.read()):
            return None
        file.seek(0)
        stored = file.read()
    added = len(_sealed(stored[:_PNG_END], kind)) - _PNG_END
    content = stored[:-added]
    if stored.startswith(b"\x89PNG"):
        content = stored[: -added - _PNG_END] + stored[-_PNG_END:]
    return content if _sealed(content, kind) == stored else None


def _sealed(content: bytes, kind: str) -> bytes:
    seal = f"gridmodes {kind} sha256:{hashlib.sha256(content).hexdigest()}".encode()
    if content.startswith(b"\x89PNG"):
        chunk = b"tEXtComment\0" + seal
        framed = struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk))
        return content[:-_PNG_END] + framed + content[-_PNG_END:]
    return content + (b"%% %s\n" if content.startswith(b"%PDF") else b"\n<!-- %s -->\n") % seal
