"""Keep the import paths of earlier releases working, for programs and for what they pickled."""

import importlib
import sys
from functools import partial
from importlib.machinery import ModuleSpec
from types import ModuleType

# Each module's old path, and its place now.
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
    "pmu.columns.dates": "pmu.formats.dates",
    "methods.ambient": "methods.ambient.identify",
    "methods.analysis": "methods.analysis.analyse",
    "methods.combinations": "methods.fitting.combinations",
    "methods.conditioning": "methods.numerics.preparation",
    "methods.contract": "methods.plugins.contract",
    "methods.correlations": "methods.ambient.correlations",
    "methods.exponentials": "methods.numerics.exponentials",
    "methods.hankel": "methods.numerics.hankel",
    "methods.likelihood": "methods.fitting.likelihood",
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
    "methods.tracking": "methods.tracking.meter",
    "methods.windows": "methods.analysis.windows",
    "pmu.event_motion": "pmu.events.motion",
    "pmu.event_switching": "pmu.events.switching",
    "pmu.events": "pmu.events.find",
    "report.analysis_page": "report.recording.page",
    "report.analysis_shapes": "report.recording.shapes",
    "report.analysis_signals": "report.recording.signals",
    "report.comparison": "report.benchmark.comparison",
    "report.findings": "report.recording.findings",
    "report.inertia": "report.recording.inertia",
    "report.panels": "report.common.panels",
    "report.ranking_figure": "report.benchmark.ranking_figure",
    "report.run": "report.benchmark.page",
    "report.scenario_figures": "report.benchmark.scenario_figures",
    "report.score_tables": "report.benchmark.score_tables",
    "report.style": "report.common.style",
    "report.sweep_figures": "report.benchmark.sweep_figures",
    "report.table": "report.common.table",
    "report.terminal": "report.benchmark.terminal",
    "report.text": "report.common.text",
    "report.tracking": "report.recording.tracking",
    "report.truth_tables": "report.benchmark.truth_tables",
    "report.wording": "report.benchmark.wording",
}

# By a module's place now: the old and the new name of each class that a pickled result can hold.
RENAMED = {
    "methods.analysis.swings": {"Swing": "SwingPattern"},
    "models.scenario": {"Event": "Disturbance"},
}


class _Forwarder:
    """An import finder and loader that answers an old path with the module at its new place."""

    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        package, _, rest = name.partition(".")
        moved = package == __package__ and rest in MOVED
        return ModuleSpec(name, self) if moved else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        # The import system hands out whatever stands in sys.modules once this returns.
        sys.modules[module.__name__] = _module(MOVED[_inner(module.__name__)])


def install() -> None:
    """Let the old paths be imported. A path that still exists is found first, and left alone."""
    sys.meta_path.append(_Forwarder())


def keep_old_names(package: str) -> None:
    """Let a package that has just loaded, and its modules, still give their old attributes."""
    for inner in {_inner(package), *MOVED, *RENAMED}:
        name = f"{__package__}.{inner}"
        module = sys.modules.get(name)
        if module and module.__name__ == name and name.startswith(package):
            vars(module)["__getattr__"] = partial(_old_attribute, inner)


def _old_attribute(module: str, name: str) -> object:
    if name in RENAMED.get(module, {}):
        return getattr(_module(module), RENAMED[module][name])
    if f"{module}.{name}" in MOVED:
        return _module(f"{module}.{name}")
    if module in MOVED and name in vars(_module(MOVED[module])):  # a module that became a package
        return getattr(_module(MOVED[module]), name)
    raise AttributeError(f"module '{__package__}.{module}' has no attribute {name!r}")


def _inner(module_name: str) -> str:
    return module_name.partition(".")[2]


def _module(inner_name: str) -> ModuleType:
    return importlib.import_module(f"{__package__}.{inner_name}")
