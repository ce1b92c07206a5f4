"""From a SPEC to a modal method or an inertia estimator: built in, installed, or in a file."""

import contextlib
import difflib
import importlib
import inspect
import sys
import types
import typing
from collections.abc import Iterator, Mapping
from importlib.metadata import entry_points
from typing import Any

from ...pmu import InputError
from ..inertia import InertiaEstimator
from ..method import Method
from .files import described, import_file
from .spec import Spec

ENTRY_POINT_GROUP = "gridmodes.methods"
BUILT_IN = {
    "esi": "..esi:ESI",
    "esi-ml": "..refined:RefinedESI",
    "edmd": "..edmd:EDMD",
    "prony": "..prony:Prony",
    "pencil": "..pencil:MatrixPencil",
    "swing-ml": "..inertia:SwingLikelihood",
    "swing-regression": "..inertia:SwingRegression",
    "esi-inertia": "..inertia:ModalInertia",
}

Algorithm = Method | InertiaEstimator


class UnavailableError(InputError):
    """A plug-in exists, but its code fails to import."""


def names() -> list[str]:
    """Every registered name, whether or not it can be loaded."""
    installed = entry_points(group=ENTRY_POINT_GROUP).names
    return [*BUILT_IN, *sorted(installed - BUILT_IN.keys())]


def load_method(spec: str) -> Method:
    """The modal method that `spec` names."""
    method = load(spec)
    if not isinstance(method, Method):
        raise InputError(f"{spec} estimates inertia, not modes; use it with `gridmodes inertia`")
    return method


def load_estimator(spec: str) -> InertiaEstimator:
    """The inertia estimator that `spec` names."""
    estimator = load(spec)
    if not isinstance(estimator, InertiaEstimator):
        raise InputError(f"{spec} identifies modes, not inertia; `gridmodes list` shows both kinds")
    return estimator


def load(spec: str | Spec) -> Algorithm:
    """The method or estimator that `spec` names, built with its settings."""
    parsed = Spec.parse(spec) if isinstance(spec, str) else spec
    found = _class_in_file(parsed) if parsed.file else _registered_class(parsed.name)
    if not (isinstance(found, type) and issubclass(found, Method | InertiaEstimator)):
        raise InputError(
            f"{parsed.name} is not a method; make it a subclass of gridmodes.methods.Method "
            "or gridmodes.methods.inertia.InertiaEstimator"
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
    if name in BUILT_IN:
        module, _, attribute = BUILT_IN[name].partition(":")
        return getattr(importlib.import_module(module, __package__), attribute)
    for entry in entry_points(group=ENTRY_POINT_GROUP, name=name):
        with _importing(name):
            return entry.load()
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
def _importing(what: str) -> Iterator[None]:
    try:
        with contextlib.redirect_stdout(sys.stderr):  # standard output is for results
            yield
    except (Exception, SystemExit) as error:
        raise _unavailable(what, error) from error


def _unavailable(what: str, error: BaseException) -> UnavailableError:
    remedy = "install what it needs" if isinstance(error, ImportError) else "fix its code"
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
