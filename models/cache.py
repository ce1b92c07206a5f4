"""A disk cache that is safe between processes, and rebuilds what is damaged."""

import contextlib
import hashlib
import os
import pickle
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import TypeVar

from filelock import FileLock
from platformdirs import user_cache_path

from ..pmu import InputError

T = TypeVar("T")
_DIGEST_SIZE = hashlib.sha256().digest_size


def cache_folder() -> Path:
    return Path(os.environ.get("GRIDMODES_CACHE") or user_cache_path("gridmodes", appauthor=False))


def entry_path(key: str) -> Path:
    return cache_folder() / "simulations" / f"{key}.bin"


@contextlib.contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the right to write `path`. The system frees the lock if this process dies."""
    lock = FileLock(path.with_name(f"{path.name}.lock"))
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        lock.acquire()
    except OSError as error:
        raise InputError(
            f"the cache cannot be written ({error}); set GRIDMODES_CACHE to a folder that can"
        ) from None
    try:
        yield
    finally:
        lock.release()


def cached(key: str, compute: Callable[[], T]) -> T:
    """The stored value, or else `compute()`, which only one process at a time runs per key."""
    path = entry_path(key)
    value: T | None = _load(path)
    if value is None:
        with locked(path):
            value = _load(path)
            if value is None:
                value = compute()
                _store(path, value)
    return value


def _load(path: Path) -> T | None:
    try:
        content = memoryview(path.read_bytes())
    except OSError:
        return None
    digest, body = content[:_DIGEST_SIZE], content[_DIGEST_SIZE:]
    return pickle.loads(body) if hashlib.sha256(body).digest() == digest else None


def _store(path: Path, value: object) -> None:
    body = pickle.dumps(value)
    draft = path.with_suffix(".part")
    try:
        with draft.open("wb") as file:
            file.writelines([hashlib.sha256(body).digest(), body])
        draft.replace(path)
    except OSError as error:  # a full disk should not cost the result
        with contextlib.suppress(OSError):
            draft.unlink()
        warnings.warn(f"the simulation was not cached: {error}", stacklevel=1)
