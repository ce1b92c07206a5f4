"""Finished work, saved as it goes: one line a result, under a key for all that it depends on."""

import json
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any


class Journal:
    """An append-only file. A line that is torn or damaged fails its checksum, and is not there."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._lines = dict(_sound_lines(path.read_bytes())) if path.exists() else {}

    def __contains__(self, key: str) -> bool:
        return key in self._lines

    def __getitem__(self, key: str) -> Any:
        return json.loads(self._lines[key])

    def __setitem__(self, key: str, result: object) -> None:
        text = json.dumps(result, separators=(",", ":")).encode()
        record = key.encode() + b" " + text
        with self._path.open("ab") as file:
            # The line end comes first, to close whatever an earlier kill left unfinished.
            file.write(b"\n%08x %b" % (zlib.crc32(record), record))
        self._lines[key] = text


def _sound_lines(content: bytes) -> Iterator[tuple[str, bytes]]:
    for line in content.split(b"\n"):
        checksum, _, record = line.partition(b" ")
        if checksum == b"%08x" % zlib.crc32(record):
            key, _, text = record.partition(b" ")
            yield key.decode(), text
