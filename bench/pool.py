"""Spread work over local processes."""

import queue
import threading
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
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
        results: queue.SimpleQueue[list[Result]] = queue.SimpleQueue()

        def drive(slot: Slot) -> None:
            try:
                while True:
                    with drawing:
                        item = next(source, None)
                    if item is None:
                        return
                    for result in work(slot, item):
                        results.put([result])
            except BaseException as error:
                errors.append(error)
            finally:
                results.put([])

        errors: list[BaseException] = []
        for slot in self._slots:
            self._threads.submit(drive, slot)
        running = len(self._slots)
        while running:
            try:
                ready = results.get(timeout=1)  # on Windows, Ctrl-C cannot end an endless wait
            except queue.Empty:
                continue
            yield from ready
            if not ready:
                running -= 1
                if errors:
                    raise errors[0]
