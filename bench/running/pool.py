"""Spread work over local processes."""

import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Self, TypeVar

from .slot import Slot

Item = TypeVar("Item")
Result = TypeVar("Result")


class Pool:
    """`jobs` slots, each driven by a thread that only waits for its child process."""

    def __init__(self, jobs: int, spare_folder: Path) -> None:
        self._slots = [Slot(spare_folder) for _ in range(jobs)]
        self._threads = ThreadPoolExecutor(jobs)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for slot in self._slots:
            slot.close()
        self._threads.shutdown()

    def stream(
        self, work: Callable[[Slot, Item], Iterable[Result]], items: Iterable[Item]
    ) -> Iterator[Result]:
        """Each result of `work` as soon as it exists. Items are drawn only as slots come free."""
        source, drawing = iter(items), threading.Lock()
        inbox: queue.SimpleQueue[Result | Future[None]] = queue.SimpleQueue()

        def draw() -> Item | None:
            with drawing:
                return next(source, None)

        def drive(slot: Slot) -> None:
            while (item := draw()) is not None:
                for result in work(slot, item):
                    inbox.put(result)

        for slot in self._slots:
            self._threads.submit(drive, slot).add_done_callback(inbox.put)
        running = len(self._slots)
        while running:
            try:
                message = inbox.get(timeout=1)  # on Windows, Ctrl-C cannot end an endless wait
            except queue.Empty:
                continue
            if isinstance(message, Future):
                message.result()  # raises whatever stopped that thread
                running -= 1
            else:
                yield message
