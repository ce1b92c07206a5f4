"""Keep the import paths of earlier releases working: each gives the module at its new place."""

import importlib
import sys
from importlib.machinery import ModuleSpec
from types import ModuleType

MOVED = {
    "bench.assembly": "bench.running.assembly",
    "bench.bound": "bench.cases.bound",
    "bench.case": "bench.cases.case",
    "bench.cluster": "bench.running.cluster",
    "bench.compare": "bench.verdicts.compare",
    "bench.condition": "bench.cases.condition",
    "bench.contest": "bench.verdicts.contest",
    "bench.entrant": "bench.planning.entrant",
    "bench.folder": "bench.running.folder",
    "bench.inertia_scores": "bench.scoring.inertia",
    "bench.journal": "bench.running.journal",
    "bench.matching": "bench.scoring.matching",
    "bench.metrics": "bench.scoring.metrics",
    "bench.mode_scores": "bench.scoring.modes",
    "bench.participation_scores": "bench.scoring.participation",
    "bench.plan": "bench.planning.plan",
    "bench.pool": "bench.running.pool",
    "bench.provenance": "bench.planning.provenance",
    "bench.ranking": "bench.verdicts.ranking",
    "bench.reference": "bench.cases.reference",
    "bench.runner": "bench.running.runner",
    "bench.slot": "bench.running.slot",
    "bench.statistics": "bench.verdicts.statistics",
    "bench.suite": "bench.planning.suite",
    "bench.summary": "bench.verdicts.summary",
    "bench.synthetic": "bench.cases.synthetic",
    "bench.targets": "bench.cases.targets",
    "bench.tasks": "bench.running.tasks",
    "bench.trial": "bench.running.trial",
    "bench.worker": "bench.running.worker",
    "methods.combinations": "methods.fitting.combinations",
    "methods.conditioning": "methods.numerics.preparation",
    "methods.contract": "methods.plugins.contract",
    "methods.correlations": "methods.ambient.correlations",
    "methods.exponentials": "methods.numerics.exponentials",
    "methods.hankel": "methods.numerics.hankel",
    "methods.likelihood": "methods.fitting.likelihood",
    "methods.load_noise": "methods.analysis.load_noise",
    "methods.moving_window": "methods.tracking.moving_window",
    "methods.noise": "methods.fitting.noise",
    "methods.optimiser": "methods.fitting.optimiser",
    "methods.participation": "methods.fitting.participation",
    "methods.plugin_files": "methods.plugins.files",
    "methods.registry": "methods.plugins.registry",
    "methods.screening": "methods.fitting.screening",
    "methods.search": "methods.fitting.search",
    "methods.spec": "methods.plugins.spec",
    "methods.spectrum": "methods.numerics.spectrum",
    "methods.stochastic": "methods.ambient.stochastic",
    "methods.subspace": "methods.numerics.subspace",
    "methods.swings": "methods.analysis.swings",
    "methods.windows": "methods.analysis.windows",
    "pmu.event_motion": "pmu.events.motion",
    "pmu.event_switching": "pmu.events.switching",
}


class _Forwarder:
    """An import finder and loader for the paths in MOVED."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        moved = package == __package__ and rest in MOVED
        return ModuleSpec(name, self) if moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        # The import system hands out whatever stands in sys.modules once this returns.
        new = MOVED[module.__name__.partition(".")[2]]
        sys.modules[module.__name__] = importlib.import_module(f"{__package__}.{new}")


def install() -> None:
    """Let the old paths be imported."""
    sys.meta_path.append(_Forwarder())
