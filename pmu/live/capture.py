"""Save streams as they come, in the recording CSV."""

import math
import os
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, count, groupby
from pathlib import Path
from typing import BinaryIO

from ..errors import InputError
from ..saving import keep_aside
from ..wording import counted
from ..writing import write_header
from .receiver import Block
from .tally import Tell

# Rows wait no longer for a missing frame, so that a killed process loses under a second. The frame
# is still saved if it comes, and reading puts it in its place.
PATIENCE_S = 0.5
_SYNC_S = 0.5  # between writes through to the disk
_ROWS = 64  # formatted at a time


def capture(blocks: Iterable[Block], path: Path, tell: Tell) -> None:
    """Write each block at once. A configuration that adds channels starts NAME.part2.csv."""
    parts = groupby(blocks, lambda block: len(block.channels))
    for number, (_, part) in zip(count(1), parts):
        first = next(part)
        name = path if number == 1 else path.with_stem(f"{path.stem}.part{number}")
        rows, synced = 0, -math.inf
        with _created(name) as file:
            if number > 1:
                tell(f"the streams have new channels; going on in {name}")
            write_header(first.channels, file)
            for block in chain([first], part):
                for lines in _lines(block):
                    file.write(lines)
                    file.flush()
                rows += len(block.times)
                if time.monotonic() - synced > _SYNC_S and name.is_file():
                    os.fsync(file.fileno())
                    synced = time.monotonic()
        tell(f"wrote {counted(rows, 'row')} of {counted(len(first.channels), 'channel')} to {name}")


def _lines(block: Block) -> Iterator[bytes]:
    """Whole lines. Nine digits tell apart any two numbers that a frame can hold."""
    form = "%.6f" + ",%.9g" * len(block.channels) + "\n"
    for start in range(0, len(block.times), _ROWS):
        times, rows = (a[start : start + _ROWS].tolist() for a in (block.times, block.values))
        text = "".join(form % (at, *row) for at, row in zip(times, rows, strict=True))
        yield text.replace("nan", "").encode()


@contextmanager
def _created(path: Path) -> Iterator[BinaryIO]:
    """A new file. A capture cannot be made again, so whatever was there is kept as NAME.1.csv."""
    try:
        if path.exists() and not path.is_file():  # such as /dev/stdout
            mode = "wb"
        else:
            path, mode = path.resolve(), "xb"
            path.parent.mkdir(parents=True, exist_ok=True)
            if path.exists():
                keep_aside(path)
                path.unlink(missing_ok=True)
        with path.open(mode) as file:
            yield file  # type: ignore[misc]
    except OSError as error:
        raise InputError(
            f"cannot write {path} ({error.strerror or error}); the rows so far are kept. "
            "Check the folder and the free space"
        ) from error
