"""Identify power-system dynamics from PMU measurements, and benchmark the methods that do.

The examples in the docstrings assume `import gridmodes as gm` and `import numpy as np`.

Example:
    >>> t = np.arange(600) / 30
    >>> ringdown = gm.Recording(np.exp(-0.2 * t) * np.cos(2 * np.pi * 0.7 * t), rate=30)
    >>> print(f"{gm.analyse(ringdown).modes.frequency_hz[0]:.2f} Hz")
    0.70 Hz
"""

import importlib
from typing import TYPE_CHECKING

from . import _moved

if TYPE_CHECKING:
    from .bench import Run, load_run
    from .bench.comparing import compare_runs
    from .methods import (
        EDMD,
        ERA,
        ESI,
        Analysis,
        DataSheet,
        DrivenML,
        Estimate,
        Inertia,
        InertiaEstimator,
        Location,
        Locator,
        MatrixPencil,
        Method,
        ModeMeter,
        Modes,
        Oscillation,
        Prony,
        RefinedESI,
        SwingLikelihood,
        Tracking,
        WholeRecord,
        YuleWalker,
        analyse,
        check,
        locate,
        track,
    )
    from .pmu import Channel, InputError, Recording, read, write
    from .report.benchmarking import run_benchmark
    from .report.pages import write_report
    from .report.plotting import plot

    __version__: str

__all__ = [
    "EDMD",
    "ERA",
    "ESI",
    "Analysis",
    "Channel",
    "DataSheet",
    "DrivenML",
    "Estimate",
    "Inertia",
    "InertiaEstimator",
    "InputError",
    "Location",
    "Locator",
    "MatrixPencil",
    "Method",
    "ModeMeter",
    "Modes",
    "Oscillation",
    "Prony",
    "Recording",
    "RefinedESI",
    "Run",
    "SwingLikelihood",
    "Tracking",
    "WholeRecord",
    "YuleWalker",
    "analyse",
    "check",
    "compare_runs",
    "load_run",
    "locate",
    "plot",
    "read",
    "run_benchmark",
    "track",
    "write",
    "write_report",
]

_PACKAGES = ("pmu", "methods", "models", "bench")  # searched for a name in this order
_IN_NO_PACKAGE = {
    "compare_runs": "bench.comparing",
    "plot": "report.plotting",
    "run_benchmark": "report.benchmarking",
    "write_report": "report.pages",
}

_moved.install()

# This file runs before every command and in every worker, so it loads a name only when asked for
# it. Type checkers read the imports above instead, and so still catch a misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name):
        if name == "__version__":
            return importlib.import_module("importlib.metadata").version(__name__)
        if name in _PACKAGES:
            return importlib.import_module(f".{name}", __name__)
        if name in _IN_NO_PACKAGE:
            return getattr(importlib.import_module(f".{_IN_NO_PACKAGE[name]}", __name__), name)
        if name in __all__:
            packages = map(__getattr__, _PACKAGES)
            return next(getattr(each, name) for each in packages if name in each.__all__)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__():
        return [*__all__, *_PACKAGES, "__version__"]
