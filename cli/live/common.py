"""What the commands for live streams share."""

import re
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Annotated

import typer

from ..printing import print_notes

IdCodes = Annotated[
    list[int] | None,
    typer.Option(
        "--id",
        metavar="N",
        help="A stream's ID code: once, or once for each URL.",
        show_default=False,
    ),
]
Duration = Annotated[
    float | None, typer.Option(metavar="S", help="Stop after this much of a stream's own time.")
]


def is_url(name: object) -> bool:
    return re.match(r"(?i)(tcp|udp):[/\\]", str(name)) is not None


def tell(note: str) -> None:
    print_notes([note])


@contextmanager
def stopped_by_signals(stop: Callable[[], None]) -> Iterator[None]:
    """Ctrl-C or SIGTERM ends the work in good order. A second one ends it at once."""
    ours = threading.current_thread() is threading.main_thread()
    before = {kind: signal.getsignal(kind) for kind in (signal.SIGINT, signal.SIGTERM) if ours}

    def restore() -> None:
        for kind, handler in before.items():
            signal.signal(kind, handler)

    def handle(*_: object) -> None:
        restore()
        stop()

    for kind in before:
        signal.signal(kind, handle)
    try:
        yield
    finally:
        restore()
