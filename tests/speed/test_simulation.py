"""How much of a cold `quick` run's simulation time is ANDES's own solver or code generation."""

import json
import os
import subprocess
import sys
import time
import tomllib
from collections import Counter
from importlib.resources import files


def test_cold_simulations(benchmark, tmp_path):
    def in_a_fresh_process():
        environment = os.environ | {"GRIDMODES_CACHE": str(tmp_path)}
        return json.loads(subprocess.check_output([sys.executable, __file__], env=environment))

    spent = benchmark.pedantic(in_a_fresh_process, rounds=1)
    inside = spent["code generation"] + spent["solver"] - spent["our callback"]
    benchmark.extra_info.update({f"{part} [s]": seconds for part, seconds in spent.items()})
    benchmark.extra_info["share inside ANDES"] = inside / spent["total"]


def cold_simulations():
    """CPU seconds by part. The total includes importing ANDES, reading cases and the truth."""
    from gridmodes.models import load_scenario, simulate

    suite = (files("gridmodes.bench") / "suites" / "quick.toml").read_text(encoding="utf-8")
    spent = Counter()

    def timed(part, function):
        def wrapper(*arguments, **options):
            start = time.process_time()
            result = function(*arguments, **options)
            spent[part] += time.process_time() - start
            return result

        return wrapper

    start = time.process_time()
    from andes import System
    from andes.routines.pflow import PFlow
    from andes.routines.tds import TDS

    run = timed("solver", TDS.run)

    def run_apart_from_callback(tds):
        tds.callpert = timed("our callback", tds.callpert)
        return run(tds)

    System.prepare = timed("code generation", System.prepare)
    PFlow.run, TDS.init = timed("solver", PFlow.run), timed("solver", TDS.init)
    TDS.run = run_apart_from_callback
    for name in tomllib.loads(suite)["scenarios"]:
        simulate(load_scenario(name))
    return {**spent, "total": time.process_time() - start}


if __name__ == "__main__":
    print(json.dumps(cold_simulations()))
