"""Try a plug-in's import in another process first: one that hangs here could not be stopped."""

import contextlib
import faulthandler
import os
import subprocess
import sys
from functools import lru_cache
from pathlib import Path

from . import registry
from .files import local_sources
from .spec import Spec

IMPORT_TIMEOUT_S = 20.0  # the least that is allowed: large libraries take seconds to load
_RETURNED = 73  # the exit code of a child whose import came back, well or badly
_START = f"import sys; sys.path[:] = sys.argv[4:]; from {__name__} import _load; _load()"


def require_prompt_import(spec: Spec, timeout_s: float = 0.0) -> None:
    """Raise UnavailableError if importing this plug-in hangs, or ends the process."""
    if spec.file:
        if not spec.file.is_file():
            return
        code = tuple(local_sources(spec.file).values())
    else:
        entry = registry.installed(spec.name)
        if entry is None or entry.module in sys.modules or entry.module.startswith("gridmodes."):
            return
        code = (entry.value.encode(),)
    limit = max(timeout_s, IMPORT_TIMEOUT_S)
    if fault := _fault(spec.name, str(spec.file or ""), limit, code):
        raise registry.UnavailableError(
            f"{spec.file or spec.name} fails to import: {fault}; "
            "move that work from the top of the module into the method"
        )


@lru_cache(maxsize=64)
def _fault(name: str, file: str, timeout_s: float, _code: tuple[bytes, ...]) -> str | None:
    """Asked once for each version of the code, however many settings it is entered with."""
    command = [sys.executable, "-c", _START, name, file, str(timeout_s), *map(str, sys.path)]
    quiet = subprocess.DEVNULL
    # Its input stays open, so that waiting for a key counts as hanging.
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet) as child:
        try:
            code = child.wait(timeout_s)
        except subprocess.TimeoutExpired:
            return f"it timed out, still loading after {timeout_s:g} s"
        finally:
            child.kill()
    return None if code == _RETURNED else f"it ends the process, with exit code {code}"


def _load() -> None:
    """The child's side. Any error is left for the parent's own import to describe."""
    name, file, timeout_s = sys.argv[1:4]
    faulthandler.dump_traceback_later(2 * float(timeout_s), exit=True)  # should the parent die
    with contextlib.suppress(Exception):
        registry.load(Spec(name, Path(file) if file else None, {}))
    os._exit(_RETURNED)
