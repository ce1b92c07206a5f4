"""Pack a method's instance for the workers, and fingerprint the code that it consists of.

Code in a module that a worker can import travels by name. Any other, such as a notebook's or a
script's, travels by value. A pickle is no fingerprint, because it holds line numbers, the names of
cells and random ids. So `_Reading` walks the same objects, and keeps only what decides a result.
"""

import dis
import hashlib
import io
import sys
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache, cached_property, lru_cache, partial
from importlib import metadata
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import cloudpickle

from ...methods.plugins.files import local_sources
from .provenance import digest, folder_digest, source_digest

_PLAIN = (type(None), bool, int, float, complex, str, type(...))
_CACHED_FUNCTION = type(cache(len))
# What Python notes in a class for its own use. Some of it changes when the class is first pickled.
_BOOKKEEPING = {
    *("__module__", "__doc__", "__dict__", "__weakref__", "__firstlineno__", "__slotnames__"),
    *("__annotations__", "__annotate_func__", "__annotations_cache__", "__orig_bases__"),
    *("__dataclass_fields__", "__dataclass_params__", "_abc_impl"),
}


@dataclass(frozen=True)
class Packed:
    """An instance, ready to travel.

    Attributes:
        pickled: What a worker loads.
        code: A fingerprint of its settings, its code and the values that this code uses.
        modules: By name, a fingerprint of each of the user's own modules that it imports.
        versions: By distribution, the installed libraries that it imports.
    """

    pickled: bytes
    code: str
    modules: Mapping[str, str]
    versions: Mapping[str, str]


def pack(instance: object) -> Packed:
    """Raises what pickling raises, for an instance that holds an open file or the like."""
    reading = _Reading()
    description = reading.describe(instance)
    modules: dict[str, str] = {}
    versions: dict[str, str] = {}
    for name in sorted(reading.imported - {"gridmodes", *sys.stdlib_module_names}):
        if installed := _installed_versions(name):
            versions |= installed
        elif source := module_digest(name):
            modules[name] = source
    pickled = _dumps(instance, by_value=reading.unreachable)
    return Packed(pickled, digest([description, modules]), modules, versions)


def module_digest(name: str) -> str | None:
    """A fingerprint of a top-level module or package, as it is on disk. None if it is not there."""
    spec = _fresh_spec(name)
    if spec and spec.submodule_search_locations:
        return digest([folder_digest(Path(folder)) for folder in spec.submodule_search_locations])
    if spec and spec.origin and spec.has_location:
        return source_digest(local_sources(Path(spec.origin)).values())
    return None


class _Reading:
    """Describes objects as plain data that is the same in every process."""

    def __init__(self) -> None:
        self.imported: set[str] = set()  # the top-level modules that a worker will import
        self.unreachable: set[ModuleType] = set()  # the modules that it could not
        self._open: list[int] = []  # the objects being described, which may refer to themselves
        self._definitions: dict[object, object] = {}

    def describe(self, value: Any) -> object:
        if type(value) in _PLAIN:
            return repr(value)
        if type(value) in (bytes, bytearray):
            return hashlib.sha256(value).hexdigest()
        if id(value) in self._open:
            return ["enclosing", self._open[::-1].index(id(value))]
        self._open.append(id(value))
        description = [type(value).__name__, self._contents(value)]
        self._open.pop()
        return description

    def _contents(self, value: Any) -> object:
        if type(value) in (list, tuple):
            return [self.describe(item) for item in value]
        if type(value) in (set, frozenset):  # their order changes from process to process
            return sorted(digest(self.describe(item)) for item in value)
        if type(value) in (dict, MappingProxyType):
            return self.describe(list(value.items()))
        if isinstance(value, ModuleType):
            reached = self._worker_imports(value.__name__)
            return value.__name__ if reached else self._namespace(vars(value))
        if isinstance(value, type | FunctionType | _CACHED_FUNCTION):
            if value not in self._definitions:
                self._definitions[value] = digest(self._definition(value))
            return self._definitions[value]
        return self.describe(_parts(value))

    def _definition(self, value: Any) -> object:
        """A class or a function: by name if a worker can import it, and else by its content."""
        home = value.__module__
        if home == "builtins" or (self._worker_imports(home) and _is_found_by_name(value)):
            return [home, value.__qualname__]
        if isinstance(value, type):
            members = {k: v for k, v in vars(value).items() if k not in _BOOKKEEPING}
            return self.describe([value.__name__, value.__bases__, sorted(members.items())])
        if isinstance(value, _CACHED_FUNCTION):
            return self.describe(value.__wrapped__)
        used = {}
        for operation, name in _names_in(value.__code__):
            if operation == "IMPORT_NAME":
                self.imported.add(name.partition(".")[0])
            elif operation in ("LOAD_GLOBAL", "LOAD_NAME") and name in value.__globals__:
                used[name] = value.__globals__[name]
        defaults = [value.__defaults__, value.__kwdefaults__]
        return self.describe([value.__code__, defaults, value.__closure__, vars(value), used])

    def _namespace(self, names: Mapping[str, object]) -> object:
        return self.describe({k: v for k, v in names.items() if not k.startswith("__")})

    def _worker_imports(self, name: str) -> bool:
        """Whether a worker can import a module. Notes the module under one or the other."""
        if _is_importable(name):
            self.imported.add(name.partition(".")[0])
            return True
        if name in sys.modules and name != "__main__":  # which always travels by value
            self.unreachable.add(sys.modules[name])
        return False


def _parts(value: Any) -> object:
    """What an object is made of: for most, what `pickle` would store."""
    if isinstance(value, CodeType):
        arguments = value.co_argcount, value.co_kwonlyargcount, value.co_varnames
        return _steps(value), value.co_consts, value.co_freevars, value.co_cellvars, arguments
    if isinstance(value, cached_property):
        return value.func
    reducer = cloudpickle.Pickler.dispatch_table.get(type(value))
    reduced = reducer(value) if reducer else value.__reduce_ex__(4)
    if isinstance(reduced, str):  # a compiled function, known by its name
        return getattr(value, "__module__", None), reduced
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _steps(code: CodeType) -> list[object]:
    """The bytecode, without what depends on how the lines are broken or on the code around them.

    A call such as `np.array(x)` compiles one way in a notebook, and another below `import numpy`.
    """
    bytecode: Any = dis.Bytecode(code)
    kept = [each for each in bytecode if each.opname not in ("NOP", "PUSH_NULL", "EXTENDED_ARG")]
    position = partial(bisect_left, [each.offset for each in kept])
    steps: list[object] = []
    for each in kept:
        operand = each.argval if each.opcode in dis.hasname else each.arg
        if each.opcode in dis.hasjrel:
            operand = position(each.argval)
        steps.append((each.opname.replace("LOAD_METHOD", "LOAD_ATTR"), operand))
    for handler in bytecode.exception_entries:
        steps.append([position(offset) for offset in (handler.start, handler.end, handler.target)])
    return steps


def _names_in(code: CodeType) -> Iterator[tuple[str, str]]:
    """Each operation of some code and of the functions inside it, with the name that it takes."""
    yield from ((each.opname, each.argval) for each in dis.get_instructions(code))
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names_in(constant)


def _is_importable(name: str) -> bool:
    """Whether a new process would import, under this name, the module that is loaded here."""
    if name == "__main__" or name not in sys.modules:
        return False
    top = name.partition(".")[0]
    spec, loaded = _fresh_spec(top), getattr(sys.modules.get(top), "__spec__", None)
    return top in sys.stdlib_module_names or bool(spec and loaded and spec.origin == loaded.origin)


def _is_found_by_name(value: Any) -> bool:
    found: object = sys.modules[value.__module__]
    for part in value.__qualname__.split("."):
        found = getattr(found, part, None)
    return found is value


def _fresh_spec(name: str) -> ModuleSpec | None:
    """Where a new process would find a top-level module, whatever this one has loaded."""
    specs = (finder.find_spec(name, None) for finder in sys.meta_path if name)
    return next(filter(None, specs), None)


def _installed_versions(name: str) -> dict[str, str]:
    """Empty for a module outside site-packages, whose code can change while its version stays."""
    spec = _fresh_spec(name)
    place = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
    if not (place and {"site-packages", "dist-packages"} & set(Path(place).parts)):
        return {}
    return {each: metadata.version(each) for each in _distributions().get(name, ())}


_distributions = cache(metadata.packages_distributions)


def _dumps(instance: object, by_value: set[ModuleType]) -> bytes:
    registered = cloudpickle.list_registry_pickle_by_value()
    added = [module for module in by_value if module.__name__ not in registered]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        buffer = io.BytesIO()
        _Pickler(buffer).dump(instance)
        return buffer.getvalue()
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Also sends `functools`' caches by value, and empty. cloudpickle fails on them.

    Code goes without the folder of its file, which is no business of another machine.
    """

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, CodeType):
            bare = value.replace(co_filename=Path(value.co_filename).name)
            return self.dispatch_table[CodeType](bare)
        if isinstance(value, FunctionType):  # or cloudpickle adds the module's `__file__`
            module = {key: value.__globals__.get(key) for key in ("__name__", "__package__")}
            self.globals_ref.setdefault(id(value.__globals__), module)
        if isinstance(value, cached_property):
            return cached_property, (value.func,), {"attrname": value.attrname}
        if isinstance(value, _CACHED_FUNCTION):
            cached: Any = value
            if not (_is_importable(cached.__module__) and _is_found_by_name(cached)):
                return _with_cache, (cached.__wrapped__, cached.cache_parameters())
        return super().reducer_override(value)


def _with_cache(function: FunctionType, settings: dict[str, Any]) -> object:
    return lru_cache(**settings)(function)
