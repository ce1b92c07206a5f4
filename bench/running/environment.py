"""Where trials ran: the library versions and the machine of each worker."""

import contextlib
import platform
from collections.abc import Iterable, Mapping, Sequence
from importlib import metadata
from typing import Any, TypedDict

from ..planning.provenance import machine, versions


class Environment(TypedDict):
    versions: dict[str, str]
    machine: dict[str, object]


def environment(libraries: Iterable[str] = ()) -> Environment:
    """This process's. `libraries` are those that plug-ins use, besides those of gridmodes."""
    found = versions()
    for name in libraries:
        with contextlib.suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    return {"versions": found, "machine": machine()}


def differences(theirs: Environment, libraries: Iterable[str] = ()) -> list[str]:
    """Such as "numpy 1.26.4 (here 2.1.0)". A library that either side lacks is no difference."""
    ours = environment(libraries)["versions"] | {"Python": platform.python_version()}
    other = theirs["versions"] | {"Python": str(theirs["machine"]["python"])}
    return [f"{k} {v} (here {ours[k]})" for k, v in other.items() if ours.get(k, v) != v]


def described(workers: Sequence[Environment], client: Environment) -> dict[str, Any]:
    """The fields of run.json. Where workers differ, a value lists each one's."""
    if all(worker == client for worker in workers):
        return dict(client)
    return {
        "versions": _merged([worker["versions"] for worker in workers]),
        "machine": _merged([worker["machine"] for worker in workers]),
        "client": client,
    }


def _merged(tables: Sequence[Mapping[str, object]]) -> dict[str, object]:
    merged = {}
    for key in dict.fromkeys(key for table in tables for key in table):
        first, *others = sorted({table[key] for table in tables if key in table}, key=str)
        merged[key] = ", ".join(map(str, [first, *others])) if others else first
    return merged
