"""How much sooner two local workers finish a fit-heavy suite than one. Needs two idle cores."""

import time

from gridmodes.bench.planning.provenance import cores
from gridmodes.models import load_scenario, simulate
from support.runs import run

SCENARIO, SEEDS = "ieee39-small", 100


def test_two_workers(benchmark, tmp_path):
    """Wall time of a whole run but its report: starting processes, trials, saving and storing."""
    simulate(load_scenario(SCENARIO))

    def seconds(jobs):
        start = time.perf_counter()
        methods = ["esi-ml", "esi", "pencil"]
        run(tmp_path / str(jobs), methods, jobs, seeds=SEEDS, scenarios=[SCENARIO])
        return time.perf_counter() - start

    one = seconds(1)
    two = benchmark.pedantic(seconds, args=(2,), rounds=1)
    benchmark.extra_info.update(
        cores=cores(), one_worker_s=one, two_workers_s=two, speed_up=one / two
    )
