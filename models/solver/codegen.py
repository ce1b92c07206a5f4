"""ANDES's generated code, kept in our cache. ANDES itself takes no lock and checks nothing."""

import hashlib
import shutil
from functools import cache
from pathlib import Path

import andes

from ..cache import cache_folder, locked


@cache
def generated_code() -> Path:
    """The folder of generated code, made anew unless it is whole."""
    folder = cache_folder() / f"andes-{andes.__version__}" / "pycode"
    seal = folder / "digest"
    with locked(folder):
        if not (seal.is_file() and seal.read_bytes() == _digest(folder)):
            shutil.rmtree(folder, ignore_errors=True)
            system = andes.System(default_config=True, no_undill=True, pycode_path=str(folder))
            # No pool: this may be a worker, or on Windows a script with no main guard.
            system.prepare(quick=True, nomp=True)
            seal.write_bytes(_digest(folder))
    return folder


def _digest(folder: Path) -> bytes:
    code = b"".join(file.read_bytes() for file in sorted(folder.glob("*.py")))
    return hashlib.sha256(code).digest()
