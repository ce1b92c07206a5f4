"""One seat of a run, here or on a cluster: a child process, replaced when it hangs or dies."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from ...methods.plugins.probe import IMPORT_TIMEOUT_S
from ...pmu import InputError
from ..planning.entrant import Entrant
from . import tasks
from .tasks import Outcome
from .worker import Worker, WorkerDiedError

Result = TypeVar("Result")
CaseId = tuple[str, int]  # a condition's id, and a load seed


@dataclass(frozen=True)
class Batch:
    """Trials of one method on one case. `trials` maps each one's journal key to its seed."""

    case: CaseId
    entrant: Entrant
    trials: dict[str, int]
    timeout_s: float


class Slot:
    """Used by one thread; only `close` may be called from another."""

    def __init__(self, spare_folder: Path) -> None:
        self._spare_folder = spare_folder
        self._worker: Worker | None = None
        self._origin = ""
        self._case: CaseId | None = None
        self._entrant: Entrant | None = None
        self._closed = False
        self._replacing = threading.Lock()

    def call(self, function: Callable[..., Result], *arguments: object) -> Result:
        """Run a function of gridmodes' own, with no time limit."""
        return self._patiently(lambda: self._ready("").call(function, *arguments))

    def run(self, batch: Batch, case: bytes) -> Iterator[tuple[str, Outcome]]:
        """The outcome of each trial, whatever the method does."""
        for key, seed in batch.trials.items():
            yield key, self._trial(batch, case, seed)

    def close(self) -> None:
        with self._replacing:
            self._closed = True
            if self._worker:
                self._worker.stop()

    def _trial(self, batch: Batch, case: bytes, seed: int) -> Outcome:
        def loaded() -> Worker:
            return self._patiently(lambda: self._loaded(batch, case))

        for _ in range(2):  # one death may be another's doing, such as a kill for lack of memory
            try:
                return loaded().call(tasks.attempt, seed, timeout=batch.timeout_s)
            except WorkerDiedError as error:
                status, message = "crash", str(error)
            except TimeoutError as error:
                status, message = "timeout", str(error)
                break
        return self._patiently(
            lambda: self._with_case(batch, case).call(tasks.failure, seed, status, message)
        )

    def _with_case(self, batch: Batch, case: bytes) -> Worker:
        worker = self._ready(batch.entrant.origin)
        if self._case != batch.case:
            worker.call(tasks.load_case, case)
            self._case = batch.case
        return worker

    def _loaded(self, batch: Batch, case: bytes) -> Worker:
        worker = self._with_case(batch, case)
        if self._entrant != batch.entrant:
            limit = max(batch.timeout_s, IMPORT_TIMEOUT_S)  # a plug-in may hang only here
            worker.call(tasks.load_entrant, batch.entrant, self._spare_folder, timeout=limit)
            self._entrant = batch.entrant
        return worker

    def _ready(self, origin: str) -> Worker:
        with self._replacing:
            if self._closed:
                raise InterruptedError("the run was stopped")
            if not (self._worker and self._worker.alive and self._origin == origin):
                if self._worker:
                    self._worker.stop()
                self._worker, self._origin = Worker(), origin
                self._case = self._entrant = None
            return self._worker

    @staticmethod
    def _patiently(step: Callable[[], Result]) -> Result:
        """A death outside a trial is no method's failure: try once more, then stop the run."""
        try:
            return step()
        except WorkerDiedError:
            try:
                return step()
            except WorkerDiedError as error:
                raise InputError(
                    f"a worker stopped twice while setting up ({error}); "
                    "if memory is short, repeat the command with fewer --jobs"
                ) from None
