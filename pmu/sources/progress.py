"""Progress through a large file, on standard error."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Advance = Callable[[int], object]  # takes the number of bytes just done

_WORTH_SHOWING = 100 * 10**6  # bytes: about a second's work


def unseen(_: int) -> None:
    """Progress that nobody follows."""


@contextmanager
def progress(doing: str, total: int, shown: bool) -> Iterator[Advance]:
    """A bar on a terminal, and in a log one line for each quarter of the `total` bytes."""
    if not shown or total < _WORTH_SHOWING:
        yield unseen
    elif sys.stderr.isatty():
        from tqdm import tqdm

        with tqdm(desc=doing, total=total, unit="B", unit_scale=True, leave=False) as bar:
            yield bar.update
    else:
        done = 0

        def advance(count: int) -> None:
            nonlocal done
            before, done = done, done + count
            if 4 * done // total > 4 * before // total:
                print(f"{doing}: {100 * done // total} % of {total / 1e6:.0f} MB", file=sys.stderr)

        yield advance
