"""What a user of the command waits for: starting, threads, and a benchmark's own work."""

import contextlib
import os
import subprocess
import sys
import time
from functools import partial

import numpy as np
import psutil
import pytest

from gridmodes.bench.cases.case import prepare
from gridmodes.bench.planning.plan import make_plan
from gridmodes.bench.planning.suite import load_suite
from gridmodes.methods.forced.ring import ring_record
from gridmodes.pmu import write
from support.records import Record
from support.speed import COMMAND, ambient_record, cpu_time, python, seconds
from support.streams import pmus, served

PAIRS, SLOWER = 9, 1.1
DEFAULT = {name: value for name, value in os.environ.items() if not name.endswith("_THREADS")}
ONE = DEFAULT | {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL")}

RECORDS = {
    "identify": lambda: Record(40).ambient(0.02).ring(at=20).noise(0.01).recording(),
    "track": partial(ambient_record, 5, 10, 30.0),
    "locate": partial(ring_record, {("exciter", 3): (0.8, 10.0)}, 6, 120),
}
FEW = [*RECORDS, "check"]  # as many as `-m idle` has the time for
OTHERS = ["inertia", "simulate", "record", "list", "compare", "bench"]


@contextlib.contextmanager
def arguments_of(command, folder):
    data, small = folder / "data.csv", ["--method", "esi", "--seeds", 2, "--scenario", "synthetic"]
    if command in RECORDS:
        write(RECORDS[command](), data)
    elif command == "inertia":
        python(*COMMAND, "simulate", "kundur-small", "--out", data)
    elif command == "compare":
        python(*COMMAND, "bench", *small, "--out", folder / "run")
    with served(pmus(60)) if command == "record" else contextlib.nullcontext() as address:
        yield {
            "simulate": ["kundur-small", "--out", data],
            "record": [address, "--out", data, "--duration", 60],
            "check": ["esi"],
            "list": [],
            "compare": [folder / "run", folder / "run"],
            "bench": [*small, "--out", folder / "run", "--overwrite"],
        }.get(command, [data])


@contextlib.contextmanager
def busy_core():
    with subprocess.Popen([sys.executable, "-c", "while True: pass"]) as process:
        try:
            yield
        finally:
            process.kill()


def elapsed(*arguments, environment=None):
    """Seconds on the clock, and of CPU time."""
    start = time.perf_counter(), cpu_time()
    python(*arguments, environment=environment)
    return np.subtract((time.perf_counter(), cpu_time()), start)


@pytest.mark.parametrize("machine", ["idle", "busy"])
@pytest.mark.parametrize(
    "command", [*(pytest.param(name, marks=pytest.mark.idle) for name in FEW), *OTHERS]
)
def test_default_threads(benchmark, tmp_path, command, machine):
    with (
        arguments_of(command, tmp_path) as arguments,
        busy_core() if machine == "busy" else contextlib.nullcontext(),
    ):
        run = partial(elapsed, *COMMAND, command, *arguments)
        benchmark.pedantic(run)  # fills the caches
        times = [[run(environment=each) for each in (DEFAULT, ONE)] for _ in range(PAIRS)]
    default, one = np.median(times, axis=0)
    clock, cpu = default / one
    benchmark.extra_info.update({"s": default[0], "over one thread": clock, "in CPU time": cpu})
    benchmark.extra_info["load average"] = psutil.getloadavg()[0]
    assert clock < SLOWER


@pytest.mark.idle
def test_help(benchmark):
    ours = partial(elapsed, *COMMAND, "--help")
    benchmark.pedantic(ours)
    took, bare = np.min([[ours()[0], elapsed("-c", "pass")[0]] for _ in range(5)], axis=0)
    benchmark.extra_info.update({"seconds": took, "over a bare interpreter": took / bare})


def test_a_warm_quick_run(benchmark, tmp_path):
    """The run's own runtimes are on the clock, so the fits are repeated here in CPU time."""
    plan = make_plan(load_suite("quick"), [], [], None)
    cases = {name: prepare(condition, 0) for name, condition in plan.conditions.items()}
    fits = [
        partial(
            series.entrant.factory(tmp_path)().identify, cases[series.condition].record(seed)[0]
        )
        for series in plan.series
        for seed in series.seeds
    ]
    inside = seconds(*fits, rounds=1).sum()
    whole = benchmark.pedantic(elapsed, (*COMMAND, "bench", "--jobs", 1, "--out", tmp_path))[1]
    benchmark.extra_info.update(
        {"CPU s": whole, "s in the methods": inside, "% outside": 100 * (1 - inside / whole)}
    )
