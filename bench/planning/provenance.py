"""What a result depends on besides its settings: code, library versions and the machine."""

import contextlib
import hashlib
import json
import os
import platform
import re
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from ... import bench, methods, models, pmu

_REQUIREMENT = re.compile(r"[\w.-]+")


def digest(value: object) -> str:
    """A short fingerprint of plain data."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()[:16]


def source_digest(sources: Iterable[bytes]) -> str:
    """A fingerprint of source files, whichever line ends they were checked out with."""
    return digest([hashlib.sha256(text.replace(b"\r\n", b"\n")).hexdigest() for text in sources])


def folder_digest(folder: Path, patterns: Iterable[str] = ("*.py",)) -> str:
    """A fingerprint of the Python code in a folder, or of the files that match other patterns."""
    files = sorted((file for each in patterns for file in folder.rglob(each)), key=Path.as_posix)
    return source_digest(file.read_bytes() for file in files)


def code_digest() -> str:
    """A fingerprint of every file of gridmodes that a score can depend on."""
    folders = [Path(package.__path__[0]) for package in (pmu, methods, models, bench)]
    return digest([folder_digest(folder, ("*.py", "*.toml")) for folder in folders])


def versions(distribution: str = "gridmodes") -> dict[str, str]:
    """The version of a distribution, and of what is installed of its run-time requirements."""
    found = {distribution: metadata.version(distribution)}
    for requirement in metadata.requires(distribution) or ():
        name = _REQUIREMENT.findall(requirement)[0]
        if not re.search(r"""extra == ["']dev""", requirement):
            with contextlib.suppress(metadata.PackageNotFoundError):
                found[name] = metadata.version(name)
    return found


def machine() -> dict[str, object]:
    return {
        "system": f"{platform.system()} {platform.machine()}",
        "processor": _processor(),
        "cores": cores(),
        "python": platform.python_version(),
    }


def cores() -> int:
    """How many cores this process may use."""
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def _processor() -> str:
    described = Path("/proc/cpuinfo")  # on Linux, `platform` gives only the architecture
    text = described.read_text(encoding="utf-8") if described.exists() else ""
    return next(iter(re.findall(r"model name\s*: (.*)", text)), platform.processor())
