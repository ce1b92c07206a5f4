"""A method as it enters a run: named, fingerprinted, and able to travel to another machine."""

import inspect
import sys
import tempfile
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, is_dataclass, replace
from functools import partial
from importlib.metadata import entry_points
from pathlib import Path

from ...methods.inertia import InertiaEstimator
from ...methods.plugins import registry
from ...methods.plugins.files import local_sources
from ...methods.plugins.spec import Spec
from ...pmu import InputError
from .provenance import digest, folder_digest, source_digest, versions


@dataclass(frozen=True)
class Entrant:
    """`label` is the SPEC as given. The last four fields describe a plug-in's code.

    Entrants of different `origin` (a file, or a module) never share a process, so that what one
    plug-in does to its interpreter cannot change another's scores.
    """

    label: str
    is_inertia: bool
    takes_order: bool
    origin: str = ""
    code: str = ""
    sources: Mapping[str, bytes] = field(default_factory=dict)
    versions: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def from_spec(cls, label: str, folder: Path) -> "Entrant":
        """Load a SPEC, with any path in it taken from `folder`."""
        spec = Spec.parse(label)
        file = spec.file and (folder / spec.file).resolve()
        algorithm = registry.load(replace(spec, file=file))
        takes_order = is_dataclass(algorithm) and "order" in registry.settings_of(type(algorithm))
        entrant = partial(cls, label, isinstance(algorithm, InertiaEstimator), takes_order)
        if file:
            sources = local_sources(file)
            return entrant(file.as_posix(), source_digest(sources.values()), sources)
        if spec.name in registry.BUILT_IN:
            return entrant()
        entry = entry_points(group=registry.ENTRY_POINT_GROUP)[spec.name]
        installed = versions(entry.dist.name) if entry.dist else {}
        return entrant(entry.module, _installed_code(type(algorithm)), versions=installed)

    @property
    def fingerprint(self) -> str:
        return digest([self.label, self.code, self.versions])

    def factory(self, spare_folder: Path) -> Callable[[], registry.Algorithm]:
        """Makes new instances of the method, with its code as it was when the run began."""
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


def _installed_code(kind: type) -> str:
    """An editable install changes its code and keeps its version, so the source itself counts."""
    package = sys.modules[kind.__module__.partition(".")[0]]
    if getattr(package, "__file__", None) and hasattr(package, "__path__"):
        return folder_digest(Path(package.__path__[0]))
    return source_digest(local_sources(Path(inspect.getfile(kind))).values())
