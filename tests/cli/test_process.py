"""What the command's own process loads, and how many threads it has."""

import json
import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from gridmodes.bench.planning.provenance import cores
from support.speed import ringdown

PROBE = """
import json, sys, threadpoolctl
from gridmodes.cli.main import main
try:
    main()
except SystemExit as stop:
    assert not stop.code
blas = [each for each in threadpoolctl.threadpool_info() if each["user_api"] == "blas"]
print(json.dumps([sorted({each["num_threads"] for each in blas}), list(sys.modules)]))
"""


def after_identify(folder, clock=False, **settings):
    recording = ringdown(3)
    frame = pd.DataFrame(recording.values, recording.times, ["A.P", "B.P", "C.P"])
    if clock:
        frame.index = np.datetime64("2024-05-14") + (1e3 * recording.times).round().astype("m8[ms]")
    frame.to_csv(folder / "event.csv", index_label="time")
    environment = {k: v for k, v in os.environ.items() if not k.endswith("_THREADS")} | settings
    command = [sys.executable, "-c", PROBE, "identify", folder / "event.csv", "--method", "esi"]
    return json.loads(subprocess.check_output(command, env=environment).splitlines()[-1])


@pytest.mark.parametrize("clock", [False, True])
def test_a_usual_file_needs_one_thread_and_no_slow_import(tmp_path, clock):
    threads, modules = after_identify(tmp_path, clock)
    assert set(threads) <= {1}
    slow = {"pandas", "matplotlib", "andes", "scipy.signal", "scipy.stats", "scipy.optimize"}
    assert not slow & set(modules)


@pytest.mark.skipif(cores() < 2, reason="BLAS takes no more threads than there are cores")
def test_the_users_own_number_of_threads_is_kept(tmp_path):
    assert 1 not in after_identify(tmp_path, OMP_NUM_THREADS="2")[0]
