"""Settings of the command's own process. The library never makes them: there it is a guest."""

import atexit
import gc
import os
from collections.abc import Iterator
from contextlib import contextmanager

# Not OMP_NUM_THREADS, which would also limit the threads that read a large file.
_BLAS_THREADS = ("OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_OBJECTS_BETWEEN_COLLECTIONS = 20_000


@contextmanager
def tuned_for_short_work() -> Iterator[None]:
    """One BLAS thread unless the user has chosen a number, and little search for garbage.

    BLAS starts its threads as it loads, and they spin for a while even if never used. So the number
    must be set before NumPy is imported. Importing also makes many objects and no garbage, and
    Python would search them again and again, and once more as it ends.
    """
    chosen = any(os.environ.get(name) for name in (*_BLAS_THREADS, "OMP_NUM_THREADS"))
    ours = {} if chosen else dict.fromkeys(_BLAS_THREADS, "1")
    thresholds = gc.get_threshold()
    os.environ.update(ours)
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)
    try:
        yield
    finally:
        gc.set_threshold(*thresholds)
        for name in ours:
            os.environ.pop(name, None)
