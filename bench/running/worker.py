"""A child process that runs functions, so that one that hangs or dies costs only that call.

It is a plain subprocess, not one of `multiprocessing`: the same class must work inside Dask's
workers, which may not have such children, and it must not import the caller's `__main__`.
"""

import contextlib
import os
import pickle
import queue
import subprocess
import sys
import threading
import traceback
from collections.abc import Callable
from typing import IO, Any, TypeVar, cast

from ...pmu import InputError

Result = TypeVar("Result")

# One thread each: runtimes are comparable, and sums do not depend on the machine's size.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# Ctrl-C is for the parent to handle, and reaches the child even while it is importing. Imports
# leave many objects and no garbage, so the child searches for garbage less often than Python would.
_START = (
    "import gc, signal, sys; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "gc.set_threshold(20_000); "
    f"sys.path[:] = sys.argv[1:]; from {__name__} import serve; serve()"
)


class WorkerDiedError(RuntimeError):
    """The process ended in the middle of a call."""


class Worker:
    """One child process. After a timeout or a death it is no longer `alive`."""

    def __init__(self) -> None:
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=os.environ | _ONE_THREAD,
        )
        self._requests = cast(IO[bytes], self._process.stdin)
        self._replies = _inbox(cast(IO[bytes], self._process.stdout), at_end=lambda: None)

    @property
    def alive(self) -> bool:
        return self._process.poll() is None

    def call(
        self, function: Callable[..., Result], *arguments: object, timeout: float | None = None
    ) -> Result:
        """`function(*arguments)` in the child. Raises TimeoutError or WorkerDiedError too."""
        with contextlib.suppress(OSError):  # a dead child shows as the end of its replies
            _send(self._requests, (function, arguments))
        try:
            reply = self._replies.get(timeout=timeout)
        except queue.Empty:
            self.stop()
            raise TimeoutError(f"no result within {timeout:g} s") from None
        if reply is None:
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._process.wait(timeout=1)  # for its own exit code
            self.stop()
            raise WorkerDiedError(f"the process ended with exit code {self._process.returncode}")
        result, error = pickle.loads(reply)
        if error is not None:
            raise error
        return cast(Result, result)

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()
        with contextlib.suppress(OSError):
            self._requests.close()


def serve() -> None:
    """The child's side: answer calls until the parent goes."""
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # What a method reads or prints must not reach the pipes.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    requests = _inbox(incoming, at_end=lambda: os._exit(0))  # even in the middle of a call
    with contextlib.suppress(BrokenPipeError):
        while (request := requests.get()) is not None:
            _send(outgoing, _answer(request))
    os._exit(0)


def _answer(request: bytes) -> tuple[Any, Exception | None]:
    try:
        function, arguments = pickle.loads(request)
        return function(*arguments), None
    except (InputError, OSError) as error:
        return None, InputError(str(error))
    except Exception:
        return None, RuntimeError(f"a worker process failed:\n{traceback.format_exc()}")


def _send(pipe: IO[bytes], message: object) -> None:
    # Pickled twice, so that the reading thread imports nothing and never fails on content.
    pickle.dump(pickle.dumps(message), pipe)
    pipe.flush()


def _inbox(pipe: IO[bytes], at_end: Callable[[], None]) -> "queue.SimpleQueue[bytes | None]":
    """The messages from `pipe`, then None. A thread reads them: Windows cannot poll a pipe."""
    messages: queue.SimpleQueue[bytes | None] = queue.SimpleQueue()

    def read() -> None:
        with contextlib.suppress(EOFError, OSError, pickle.UnpicklingError), pipe:
            while True:
                messages.put(pickle.load(pipe))
        at_end()
        messages.put(None)

    threading.Thread(target=read, daemon=True).start()
    return messages
