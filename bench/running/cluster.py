"""Run trials on Dask distributed. Cases and plug-in files travel with the tasks."""

import asyncio
import contextlib
import queue
import threading
import time
import uuid
from collections.abc import Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from ...pmu import InputError
from ..planning.provenance import code_digest
from .slot import Batch, Slot
from .tasks import Outcome

CONNECT_S = 5
WAIT_FOR_WORKERS_S = 60
_QUEUED_PER_THREAD = 3


class Cluster:
    """A connection to a running scheduler."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "--scheduler needs Dask; install gridmodes with its [cluster] extra"
            ) from None
        self._address = address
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

    def stream(self, batches: Iterable[tuple[Batch, bytes]]) -> Iterator[tuple[str, Outcome]]:
        """The outcomes of each batch. Only a few are queued at once, as cases can be large."""
        code, source = code_digest(), iter(batches)
        finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
        waiting: set[Any] = set()
        current, shared_case = None, None
        while True:
            room = _QUEUED_PER_THREAD * self._threads() - len(waiting)
            for _, (batch, case) in zip(range(room), source, strict=False):
                if batch.case != current:
                    current, shared_case = batch.case, self._share(case)
                future = self._client.submit(
                    _run_batch, self._run, code, batch, shared_case, pure=False
                )
                future.add_done_callback(finished.put)
                waiting.add(future)
            if not waiting:
                return
            with contextlib.suppress(queue.Empty):
                future = finished.get(timeout=1)
                waiting.remove(future)
                yield from self._result(future)

    def _share(self, case: bytes) -> Any:
        """As a task, which the scheduler can repeat: scattered data dies with its worker."""
        import dask.config

        with dask.config.set({"distributed.admin.large-graph-warning-threshold": "10GB"}):
            return self._client.submit(bytes, case, pure=False)

    def _threads(self) -> int:
        """How many tasks the cluster runs at once. Waits a while if it has no worker."""
        deadline = time.monotonic() + WAIT_FOR_WORKERS_S
        while not (threads := sum(self._workers().values())):
            if time.monotonic() > deadline:
                raise self._lost(f"has had no worker for {WAIT_FOR_WORKERS_S} s")
            time.sleep(0.2)
        return threads

    def _workers(self) -> dict[str, int]:
        with contextlib.suppress(OSError):
            if self._client.status == "running":
                return dict(self._client.nthreads())
        raise self._lost("no longer answers")

    def _result(self, future: Any) -> list[tuple[str, Outcome]]:
        from concurrent.futures import CancelledError

        from distributed import KilledWorker

        try:
            return list(future.result())
        except (CancelledError, KilledWorker, OSError) as error:
            raise self._lost(f"lost a task ({type(error).__name__})") from None

    def _lost(self, what: str) -> InputError:
        return InputError(
            f"the Dask scheduler at {self._address} {what}; "
            "check the cluster, and repeat the command to resume"
        )


async def _greet(address: str) -> None:
    """Dask's own timeout omits the handshake, so a silent listener would hang a client for good."""
    import distributed

    dask: Any = distributed
    link = await dask.comm.connect(address, **dask.Security().get_connection_args("client"))
    await link.close()


# On the cluster's side: each thread of a Dask worker has a slot, for the run it last served.
_slots: dict[int, tuple[str, Slot]] = {}


def _run_batch(run: str, code: str, batch: Batch, case: bytes) -> list[tuple[str, Outcome]]:
    from distributed import get_worker

    thread = threading.get_ident()
    if thread in _slots and _slots[thread][0] != run:
        _slots.pop(thread)[1].close()
    if thread not in _slots:
        worker = get_worker()
        if code_digest() != code:
            raise InputError(
                f"the Dask worker at {worker.address} has another version of gridmodes; "
                "install the same one everywhere, and repeat the command"
            )
        _slots[thread] = run, Slot(Path(worker.local_directory))
    return list(_slots[thread][1].run(batch, case))


def _close_slots(run: str) -> None:
    for owner, slot in list(_slots.values()):
        if owner == run:
            slot.close()
