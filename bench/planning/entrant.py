"""A method as it enters a run: named, fingerprinted, and able to travel to another machine."""

import contextlib
import inspect
import pickle
import sys
import tempfile
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, is_dataclass, replace
from functools import partial
from itertools import chain, count
from pathlib import Path
from types import NoneType

import numpy as np

from ...methods.plugins import registry
from ...methods.plugins.files import described, local_sources
from ...methods.plugins.probe import require_prompt_import
from ...methods.plugins.spec import Spec, with_settings
from ...pmu import InputError
from .packing import Packed, module_digest, pack
from .provenance import digest, folder_digest, source_digest, versions

_LONGEST_VALUE = 40  # characters of a setting that a label, and so a table's row, can hold


@dataclass(frozen=True)
class Entrant:
    """`label` is the SPEC as given, or one made up for an instance, which is then `packed`.

    `code` fingerprints a plug-in's own code, `sources` its files and `versions` its libraries.

    Entrants of different `origin` (a file, or a module) never share a process, so that what one
    plug-in does to its interpreter cannot change another's scores.
    """

    label: str
    task: str
    takes_order: bool
    origin: str = ""
    code: str = ""
    sources: Mapping[str, bytes] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)
    packed: Packed | None = None

    @classmethod
    def from_spec(cls, label: str, folder: Path, timeout_s: float = 0.0) -> "Entrant":
        """Load a SPEC, with any path in it taken from `folder`, unless its import hangs."""
        spec = Spec.parse(label)
        file = spec.file and (folder / spec.file).resolve()
        require_prompt_import(replace(spec, file=file), timeout_s)
        algorithm = registry.load(replace(spec, file=file))
        entrant = partial(cls, label, *_traits(algorithm))
        if file:
            sources = local_sources(file)
            return entrant(file.as_posix(), source_digest(sources.values()), sources)
        if (entry := registry.installed(spec.name)) is None:
            return entrant()
        installed = versions(entry.dist.name) if entry.dist else {}
        return entrant(entry.module, _installed_code(type(algorithm)), versions=installed)

    @classmethod
    def from_instance(cls, algorithm: registry.Algorithm) -> "Entrant":
        """An instance, wherever its class was defined. A built-in one enters as its SPEC."""
        kind = type(algorithm)
        if not isinstance(algorithm, registry.Algorithm):
            given = getattr(algorithm, "__name__", repr(algorithm))
            raise InputError(
                f"{given} is neither a SPEC nor an instance of a method; subclass "
                "gridmodes.Method, InertiaEstimator or Locator, "
                'and write methods=[Mine(), "pencil"]'
            )
        settings = _changed_settings(algorithm)
        for name in registry.built_in_names():
            if kind is type(registry.load(name)):
                with contextlib.suppress(InputError):  # a setting that no SPEC can state
                    if registry.load(spec := with_settings(name, settings)) == algorithm:
                        return cls.from_spec(spec, Path())
        label = with_settings(kind.__name__, settings)
        try:
            packed = pack(algorithm)
        except Exception as error:
            raise InputError(
                f"{label} cannot be sent to a worker ({described(error)}); it holds or uses "
                "what cannot be pickled, such as an open file: make that inside the method"
            ) from error
        origin = f"{kind.__module__}.{kind.__qualname__}"
        return cls(label, *_traits(algorithm), origin, packed.code, {}, packed.versions, packed)

    @property
    def fingerprint(self) -> str:
        return digest([self.label, self.code, self.versions])

    def without_paths(self) -> "Entrant":
        """For another machine: a file goes by its name alone, and is made anew from `sources`."""
        if not self.sources or not (file := Spec.parse(self.label).file):
            return self
        label = self.label[self.label.index(f"{file.name}:") :]
        return replace(self, label=label, origin=f"{digest(self.origin)}/{Path(self.origin).name}")

    def factory(self, spare_folder: Path) -> Callable[[], registry.Algorithm]:
        """Makes new instances of the method, with its code as it was when the run began."""
        if self.packed:
            return self._unpacker(self.packed)
        spec = Spec.parse(self.label)
        if spec.file:
            spec = replace(spec, file=self._file(spare_folder))
        kind = type(registry.load(spec))
        if self.code and not spec.file and _installed_code(kind) != self.code:
            raise InputError(
                f"a worker has other code for {self.label} than the run began with; "
                "install the same version everywhere, and repeat the command"
            )
        return partial(kind, **spec.settings)

    def _unpacker(self, packed: Packed) -> Callable[[], registry.Algorithm]:
        for name, source in packed.modules.items():
            if module_digest(name) != source:
                raise InputError(
                    f"{self.label} uses the module {name}, which a worker lacks or has in another "
                    "version; leave it unedited during the run, and install it on a cluster"
                )
        try:
            pickle.loads(packed.pickled)
        except Exception as error:
            raise InputError(
                f"a worker cannot load {self.label} ({described(error)}); "
                "put the class in a file, and give it as path/to/file.py:Class"
            ) from error
        return partial(pickle.loads, packed.pickled)

    def _file(self, spare_folder: Path) -> Path:
        """The plug-in in place, beside any data it reads; or, if edited or absent, a copy."""
        file = Path(self.origin)
        if file.is_file() and local_sources(file) == self.sources:
            return file
        folder = Path(tempfile.mkdtemp(dir=spare_folder))
        for name, source in self.sources.items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(source)
        return folder / file.name


def enter(methods: Iterable[str | registry.Algorithm]) -> list[str | Entrant]:
    """SPECs as they are, and instances as entrants. Two that would share a label are numbered."""
    given = [each if isinstance(each, str) else Entrant.from_instance(each) for each in methods]
    codes = {each: "" for each in given if isinstance(each, str)}
    for position, each in enumerate(given):
        if isinstance(each, Entrant):
            name, bracket, settings = each.label.partition("[")
            numbered = (f"{name}-{number}{bracket}{settings}" for number in count(2))
            label = next(
                label
                for label in chain([each.label], numbered)
                if codes.setdefault(label, each.code) == each.code
            )
            given[position] = replace(each, label=label)
    return given


def _traits(algorithm: registry.Algorithm) -> tuple[str, bool]:
    """Its task, and whether a run can give it an order."""
    takes_order = is_dataclass(algorithm) and "order" in registry.settings_of(type(algorithm))
    return registry.task_of(algorithm), takes_order


def _changed_settings(algorithm: registry.Algorithm) -> dict[str, object]:
    """The settings that differ from their defaults, as far as a SPEC can state them briefly."""
    settings = {}
    for key, parameter in registry.settings_of(type(algorithm)).items():
        value = getattr(algorithm, key, parameter.default)
        value = value.item() if isinstance(value, np.generic) else value
        parts = value if isinstance(value, tuple) else [value]
        plain = all(type(part) in (bool, int, float, str, NoneType) for part in parts)
        if plain and repr(value) != repr(parameter.default) and len(repr(value)) <= _LONGEST_VALUE:
            settings[key] = value
    return settings


def _installed_code(kind: type) -> str:
    """An editable install changes its code and keeps its version, so the source itself counts."""
    package = sys.modules[kind.__module__.partition(".")[0]]
    if getattr(package, "__file__", None) and hasattr(package, "__path__"):
        return folder_digest(Path(package.__path__[0]))
    return source_digest(local_sources(Path(inspect.getfile(kind))).values())
