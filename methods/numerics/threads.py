"""How many threads the linear algebra gets.

Nearly all matrices here are small. Threads then spend more on waiting for each other than they
save, and far more when another program holds a core. So the work runs on one thread, and only a
large decomposition gets the caller's own number back.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from typing import Any

import scipy.linalg  # noqa: F401  # SciPy has a BLAS of its own, which must be loaded to be found
from threadpoolctl import ThreadpoolController

_LARGE = 1e9  # multiplications: some tens of milliseconds, beside which waking threads is cheap

# The number may be the whole process's, or each thread's own. Either way it is safe only if the
# thread that lowers it also restores it, and no other changes it meanwhile.
_limiting = threading.Lock()
_here = threading.local()  # `callers`: the number to go back to, in the thread that limits


@contextmanager
def one_thread() -> Iterator[None]:
    """Limit BLAS to one thread, for a block or, as a decorator, for each call."""
    if not _limiting.acquire(blocking=False):  # an outer call, or another thread, has the limit
        yield
        return
    try:
        _here.callers = max((each.num_threads for each in _libraries().lib_controllers), default=1)
        with _libraries().limit(limits=1):
            yield
    finally:
        _here.callers = None
        _limiting.release()


@contextmanager
def threads_for(multiplications: float) -> Iterator[None]:
    """Lift that limit for a step, if it is large enough to gain from threads."""
    callers = getattr(_here, "callers", None)
    lifted = callers is not None and multiplications > _LARGE
    with _libraries().limit(limits=callers) if lifted else nullcontext():
        yield


@cache
def _libraries() -> Any:
    return ThreadpoolController().select(user_api="blas")  # the search takes milliseconds
