"""Run trials on Dask distributed. Cases and plug-in files travel with the tasks."""

import asyncio
import contextlib
import queue
import sys
import threading
import time
import uuid
from collections.abc import Callable, Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from importlib import metadata
from pathlib import Path
from typing import Any

from ...pmu import InputError
from ..planning.provenance import code_digest
from .environment import Environment, differences, environment
from .slot import Batch, Slot
from .tasks import Outcome

CONNECT_S = 5
WAIT_FOR_WORKERS_S = 60
_QUEUED_PER_THREAD = 3
_SAME_EVERYWHERE = "install the same version everywhere, and repeat the command"


class Cluster:
    """A connection to a running scheduler. `libraries` are those that the run's plug-ins use."""

    def __init__(self, address: str, libraries: Sequence[str] = ()) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask; install gridmodes with its [cluster] extra"
            ) from None
        self._address = address
        self._libraries = list(libraries)
        self._met: set[str] = set()  # the workers whose gridmodes has been checked
        self._unlike: dict[str, None] = {}  # how their libraries differ from ours
        self._run = uuid.uuid4().hex
        try:
            with ThreadPoolExecutor(1) as thread:  # a notebook's own thread already runs a loop
                thread.submit(asyncio.run, asyncio.wait_for(_greet(address), CONNECT_S)).result()
            self._client: Any = distributed.Client(  # type: ignore[no-untyped-call]
                address, timeout=CONNECT_S, set_as_default=False
            )
        except (OSError, ValueError, TypeError, MemoryError) as error:
            cause = str(error) or f"no answer in {CONNECT_S} s"
            raise InputError(
                f"cannot reach a Dask scheduler at {address} ({cause}); check the address, "
                "or leave out --scheduler to run on this machine"
            ) from None

    def close(self) -> None:
        with contextlib.suppress(OSError):
            if self._client.status == "running":
                self._client.run(_close_slots, self._run, on_error="ignore")
        self._client.close()

    def require_same_code(self) -> None:
        """Of the scheduler, which must load each task, and of the workers that it has so far."""
        with contextlib.suppress(OSError, ValueError):  # it may be set to run no functions
            try:
                self._client.run_on_scheduler(environment)
            except (ImportError, AttributeError):
                raise InputError(
                    f"version mismatch: the Dask scheduler at {self._address} has another version "
                    f"of gridmodes, or none; {_SAME_EVERYWHERE}"
                ) from None
        self._meet(self._workers())

    def stream(
        self,
        batches: Iterable[tuple[Batch, bytes]],
        ran_on: Callable[[Batch, Environment], None] = lambda *_: None,
    ) -> Iterator[tuple[str, Outcome]]:
        """The outcomes of each batch. Only a few are queued at once, as cases can be large."""
        code, source = code_digest(), iter(batches)
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        waiting: dict[Any, Batch] = {}
        current, shared_case = None, None
        while True:
            room = _QUEUED_PER_THREAD * self._threads() - len(waiting)
            for _, (batch, case) in zip(range(room), source, strict=False):
                if batch.case != current:
                    current, shared_case = batch.case, self._share(case)
                sent = replace(batch, entrant=batch.entrant.without_paths())
                future = self._client.submit(
                    _run_batch, self._run, code, sent, shared_case, self._libraries, pure=False
                )
                future.add_done_callback(finished.put)
                waiting[future] = batch
            if not waiting:
                return
            with contextlib.suppress(queue.Empty):
                future = finished.get(timeout=1)
                outcomes, worker = self._result(future)
                ran_on(waiting.pop(future), worker)
                yield from outcomes

    def _meet(self, workers: Iterable[str]) -> None:
        """Refuse a new worker that has other code, and warn of one that has other libraries."""
        new = sorted(set(workers) - self._met)
        if not new:
            return
        code = code_digest()
        for address, theirs in self._ask(new, code_digest).items():
            if theirs != code:
                version = self._ask([address], metadata.version, "gridmodes").get(address)
                raise _other_code(address, version if isinstance(version, str) else None)
        for address, found in self._ask(new, environment, self._libraries).items():
            self._met.add(address)
            unlike = differences(found, self._libraries) if isinstance(found, dict) else []  # type: ignore[arg-type]
            if set(unlike) - self._unlike.keys():
                print(
                    f"warning: version mismatch: the Dask worker at {address} has "
                    f"{', '.join(unlike)}; the run records the workers' versions",
                    file=sys.stderr,
                )
                self._unlike |= dict.fromkeys(unlike)

    def _ask(
        self, workers: list[str], function: Callable[..., object], *arguments: object
    ) -> dict[str, object]:
        """Each worker's result, or what it raised. One that has gone gives no answer."""
        try:
            answers = self._client.run(function, *arguments, workers=workers, on_error="return")
        except (OSError, KeyError):
            return {}
        return {k: answer for k, answer in answers.items() if not isinstance(answer, OSError)}

    def _share(self, case: bytes) -> Any:
        """As a task, which the scheduler can repeat: scattered data dies with its worker."""
        import dask.config

        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "10GB"}):
            return self._client.submit(bytes, case, pure=False)

    def _threads(self) -> int:
        """How many tasks the cluster runs at once. Waits a while if it has no worker."""
        deadline = time.monotonic() + WAIT_FOR_WORKERS_S
        while not (workers := self._workers()):
            if time.monotonic() > deadline:
                raise self._lost(f"has had no worker for {WAIT_FOR_WORKERS_S} s")
            time.sleep(0.2)
        self._meet(workers)
        return sum(workers.values())

    def _workers(self) -> dict[str, int]:
        with contextlib.suppress(OSError):
            if self._client.status == "running":
                return dict(self._client.nthreads())
        raise self._lost("no longer answers")

    def _result(self, future: Any) -> tuple[list[tuple[str, Outcome]], Environment]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        try:
            outcomes, worker = future.result()
        except InputError:
            raise
        except Exception as error:
            self._meet(self._workers())  # one that has only just joined may be the cause
            if self._unlike:
                cause = str(error).strip().rpartition("\n")[2] or type(error).__name__
                raise InputError(
                    f"version mismatch: a task failed ({cause}), and the Dask workers have "
                    f"{', '.join(self._unlike)}; {_SAME_EVERYWHERE}"
                ) from None
            if isinstance(error, CancelledError | KilledWorker | OSError):
                raise self._lost(f"lost a task ({type(error).__name__})") from None
            raise
        return outcomes, worker

    def _lost(self, what: str) -> InputError:
        return InputError(
            f"the Dask scheduler at {self._address} {what}; "
            "check the cluster, and repeat the command to resume"
        )


def _other_code(address: str, version: str | None) -> InputError:
    ours = metadata.version("gridmodes")
    theirs = f"{version}, and here it is {ours}" if version != ours else f"other code under {ours}"
    has = f"another version of gridmodes ({theirs})" if version else "no gridmodes"
    return InputError(
        f"version mismatch: the Dask worker at {address} has {has}; {_SAME_EVERYWHERE}"
    )


async def _greet(address: str) -> None:
    """Dask's own timeout omits the handshake, so a silent listener would hang a client for good."""
    import distributed

    dask: Any = distributed
    link = await dask.comm.connect(address, **dask.Security().get_connection_args("client"))
    await link.close()


# On the cluster's side: each thread of a Dask worker has a slot, for the run it last served.
_slots: dict[int, tuple[str, Slot]] = {}


def _run_batch(
    run: str, code: str, batch: Batch, case: bytes, libraries: Sequence[str]
) -> tuple[list[tuple[str, Outcome]], Environment]:
    from distributed import get_worker

    thread = threading.get_ident()
    if thread in _slots and _slots[thread][0] != run:
        _slots.pop(thread)[1].close()
    if thread not in _slots:
        worker = get_worker()
        if code_digest() != code:
            raise InputError(
                f"version mismatch: the Dask worker at {worker.address} has another version of "
                f"gridmodes; {_SAME_EVERYWHERE}"
            )
        _slots[thread] = run, Slot(Path(worker.local_directory))
    return list(_slots[thread][1].run(batch, case)), environment(libraries)


def _close_slots(run: str) -> None:
    for owner, slot in list(_slots.values()):
        if owner == run:
            slot.close()
