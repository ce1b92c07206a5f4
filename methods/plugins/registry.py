"""From a SPEC to a method, an inertia estimator or a locator: built in, installed or in a file."""

import contextlib
import difflib
import importlib
import inspect
import logging
import sys
import types
import typing
from collections.abc import Iterator, Mapping
from functools import lru_cache
from importlib.metadata import EntryPoint, EntryPoints, entry_points
from pathlib import Path
from typing import Any

from ...pmu import InputError
from ..forced.locators import Locator
from ..inertia import InertiaEstimator
from ..method import Method
from .files import described, import_file
from .spec import Spec

_INSTALL = "install what it needs"
_INSTALL_PEERS = "install gridmodes with its [peers] extra"

ENTRY_POINT_GROUP = "gridmodes.methods"
BUILT_IN = {
    "esi": "..esi:ESI",
    "esi-ml": "..refined:RefinedESI",
    "driven-ml": "..driven:DrivenML",
    "edmd": "..edmd:EDMD",
    "prony": "..prony:Prony",
    "pencil": "..pencil:MatrixPencil",
    "era": "..era:ERA",
    "yule-walker": "..yule_walker:YuleWalker",
    "swing-ml": "..inertia:SwingLikelihood",
    "swing-regression": "..inertia:SwingRegression",
    "esi-inertia": "..inertia:ModalInertia",
    "clearest-site": "..forced.locators:ClearestSite",
    "energy-flow": "..forced.locators:EnergyFlow",
    "largest-swing": "..forced.locators:LargestSwing",
}
# No plug-in can take these. Any name built in since the first release was free for users to
# register, so their plug-in keeps it, and the built-in method answers to QUALIFIER and its name.
_RESERVED = frozenset(
    {"esi", "esi-ml", "edmd", "prony", "pencil", "swing-ml", "swing-regression", "esi-inertia"}
)
QUALIFIER = "gridmodes."

Algorithm = Method | InertiaEstimator | Locator
_DOES = {"modes": "identifies modes", "inertia": "estimates inertia", "sources": "locates sources"}


class UnavailableError(InputError):
    """A plug-in exists, but its code fails to import."""


def names() -> list[str]:
    """Every registered name, whether or not it can be loaded."""
    return [*built_in_names(), *sorted(_plug_ins().names - _RESERVED)]


def built_in_names() -> list[str]:
    """The name that each built-in method answers to here."""
    return [built_in_spec(name) for name in BUILT_IN]


def built_in_spec(spec: str) -> str:
    """The SPEC, made to mean the built-in method where a plug-in holds the same name."""
    return QUALIFIER + spec if name_note(Spec.parse(spec)) else spec


def installed(name: str) -> EntryPoint | None:
    """The installed plug-in that this name means, if any."""
    if name in _RESERVED:
        return None
    return next(iter(_plug_ins().select(name=name)), None)


def _plug_ins() -> EntryPoints:
    """The search reads every installed package, so it is repeated only when one comes or goes."""
    return _search(tuple((folder, _changed_at(folder)) for folder in sys.path))


@lru_cache(maxsize=1)
def _search(folders: object) -> EntryPoints:
    return entry_points(group=ENTRY_POINT_GROUP)


def _changed_at(folder: str) -> int | None:
    try:
        return Path(folder).stat().st_mtime_ns
    except OSError:
        return None


def name_note(spec: Spec) -> str | None:
    """What follows the name, to tell a user that it means a plug-in and not the built-in method."""
    if spec.file or spec.name not in BUILT_IN or not (entry := installed(spec.name)):
        return None
    return (
        f"is the installed plug-in {entry.value}; "
        f"the built-in method of that name is {QUALIFIER}{spec.name}"
    )


def load_and_tell(spec: str) -> Algorithm:
    """`load`, with any note on the name logged."""
    if note := name_note(Spec.parse(spec)):
        logging.getLogger(__name__).warning("note: %s %s", spec, note)
    return load(spec)


def load_method(spec: str) -> Method:
    """The modal method that `spec` names."""
    method = load_and_tell(spec)
    if not isinstance(method, Method):
        command = "locate" if isinstance(method, Locator) else "inertia"
        does = _DOES[task_of(method)]
        raise InputError(f"{spec} {does}, not modes; use it with `gridmodes {command}`")
    return method


def load_estimator(spec: str) -> InertiaEstimator:
    """The inertia estimator that `spec` names."""
    estimator = load_and_tell(spec)
    if not isinstance(estimator, InertiaEstimator):
        does = _DOES[task_of(estimator)]
        raise InputError(f"{spec} {does}, not inertia; `gridmodes list` shows each kind")
    return estimator


def load_locator(spec: str) -> Locator:
    """The locator that `spec` names."""
    locator = load_and_tell(spec)
    if not isinstance(locator, Locator):
        does = _DOES[task_of(locator)]
        raise InputError(f"{spec} {does}, not sources; `gridmodes list` shows each kind")
    return locator


def task_of(algorithm: Algorithm) -> str:
    """What a benchmark asks of it: "modes", "inertia" or "sources"."""
    if isinstance(algorithm, Locator):
        return "sources"
    return "inertia" if isinstance(algorithm, InertiaEstimator) else "modes"


def load(spec: str | Spec) -> Algorithm:
    """The method or estimator that `spec` names, built with its settings."""
    parsed = Spec.parse(spec) if isinstance(spec, str) else spec
    found = _class_in_file(parsed) if parsed.file else _registered_class(parsed.name)
    if not (isinstance(found, type) and issubclass(found, Method | InertiaEstimator | Locator)):
        raise InputError(
            f"{parsed.name} is not a method; make it a subclass of gridmodes.methods.Method, "
            "gridmodes.methods.inertia.InertiaEstimator or gridmodes.Locator"
        )
    if lacking := sorted(found.__abstractmethods__):
        raise InputError(f"{parsed.name} is incomplete; define its method {', '.join(lacking)}")
    _check_settings(found, parsed)
    try:
        algorithm: Algorithm = found(**parsed.settings)
    except InputError:
        raise
    except ImportError as error:
        raise _unavailable(parsed.name, error) from error
    except Exception as error:
        raise InputError(f"{parsed.name} cannot be built with these settings: {error}") from error
    return algorithm


def settings_of(kind: type) -> dict[str, inspect.Parameter]:
    """The settings that a class takes."""
    return dict(inspect.signature(kind).parameters)


def _registered_class(name: str) -> object:
    if entry := installed(name):
        is_peer = entry.module.startswith("gridmodes.methods.peers.")
        with _importing(name, _INSTALL_PEERS if is_peer else _INSTALL):
            return entry.load()
    if path := BUILT_IN.get(name.removeprefix(QUALIFIER)):
        module, _, attribute = path.partition(":")
        return getattr(importlib.import_module(module, __package__), attribute)
    close = difflib.get_close_matches(name, names(), n=1)
    hint = f" (did you mean {close[0]}?)" if close else ""
    raise InputError(
        f"unknown method {name!r}{hint}; choose from {', '.join(names())}, "
        "or give path/to/file.py:Class"
    )


def _class_in_file(spec: Spec) -> object:
    assert spec.file is not None
    if not spec.file.is_file():
        raise InputError(f"the method's file {spec.file} does not exist; check the path")
    with _importing(str(spec.file)):
        module = import_file(spec.file)
    if not hasattr(module, spec.name):
        classes = [
            name
            for name, value in vars(module).items()
            if isinstance(value, type) and value.__module__ == module.__name__
        ]
        raise InputError(
            f"{spec.file} has no class {spec.name}; it defines {', '.join(classes) or 'none'}"
        )
    return getattr(module, spec.name)


@contextlib.contextmanager
def _importing(what: str, if_missing: str = _INSTALL) -> Iterator[None]:
    try:
        with contextlib.redirect_stdout(sys.stderr):  # standard output is for results
            yield
    except (Exception, SystemExit) as error:
        raise _unavailable(what, error, if_missing) from error


def _unavailable(what: str, error: BaseException, if_missing: str = _INSTALL) -> UnavailableError:
    remedy = if_missing if isinstance(error, ImportError) else "fix its code"
    return UnavailableError(f"{what} fails to import: {described(error)}; {remedy}")


def _check_settings(kind: type, spec: Spec) -> None:
    known = settings_of(kind)
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in known.values()):
        return
    hints = _hints(kind)
    for key, value in spec.settings.items():
        if key not in known:
            choices = f"choose from {', '.join(known)}" if known else "it takes none"
            raise InputError(f"{spec.name} has no setting {key!r}; {choices}")
        if not _fits(value, hints.get(key)):
            wanted = getattr(hints[key], "__name__", hints[key])
            raise InputError(f"the setting {key} of {spec.name} must be {wanted}, not {value!r}")


def _hints(kind: type) -> Mapping[str, Any]:
    try:
        return typing.get_type_hints(kind)
    except (NameError, TypeError):  # names that only a type checker imports
        return {}


def _fits(value: object, hint: Any) -> bool:
    """Whether a value suits a plain annotation. Any other is left for the class to judge."""
    if typing.get_origin(hint) in (types.UnionType, typing.Union):
        return any(_fits(value, member) for member in typing.get_args(hint))
    if hint is float:
        return type(value) in (int, float)
    return type(value) is hint if hint in (int, bool, str, types.NoneType) else True
