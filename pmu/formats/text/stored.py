"""A file's text as UTF-8, in memory or, where it is large, left on disk."""

import codecs
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ...errors import damage_reported
from ...sources.archives import chunks_of
from ...sources.files import File
from ..decoding import as_utf8, find_encoding

Span = tuple[int, int]  # the first byte, and the one after the last

BLOCK_BYTES = 2**21
_IN_MEMORY = 2**22  # bytes


@dataclass(frozen=True)
class OnDisk:
    """A file that is sliced as bytes are."""

    path: Path

    def __len__(self) -> int:
        return self.path.stat().st_size

    def __getitem__(self, part: slice) -> bytes:
        start, stop, _ = part.indices(len(self))
        with self.path.open("rb") as file:
            file.seek(start)
            return file.read(max(0, stop - start))


Text = bytes | OnDisk


def utf8_text(file: File, encoding: str | None, notes: list[str]) -> Text:
    text = OnDisk(file.path)
    if len(text) <= _IN_MEMORY:
        return as_utf8(text[:], encoding, notes)
    _, head = next(blocks(text, (0, len(text))))
    encoding = encoding or find_encoding(head, notes)
    if encoding is None:
        return text
    with damage_reported(f"{encoding} text"), file.path.open("rb") as stream:
        decoded = codecs.iterdecode(chunks_of(stream), encoding, errors="replace")
        return OnDisk(file.scratch.store(part.encode() for part in decoded))


def blocks(text: Text, span: Span) -> Iterator[tuple[int, bytes]]:
    """The text in blocks of whole lines, each with its position."""
    start, stop = span
    while start < stop and (block := text[start : min(stop, start + BLOCK_BYTES)]):
        if start + len(block) < stop:
            block = whole_lines(block)
        yield start, block
        start += len(block)


def whole_lines(text: bytes) -> bytes:
    """Up to the last line end, if there is one."""
    return text[: text.rfind(b"\n") + 1 or text.rfind(b"\r") + 1 or len(text)]


def joined(pieces: list[bytes]) -> bytes:
    """The pieces as one text, each starting on a new line."""
    ended = [piece if piece.endswith((b"\n", b"\r")) else piece + b"\n" for piece in pieces[:-1]]
    return b"".join(ended + pieces[-1:])
