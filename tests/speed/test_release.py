"""`identify` with the order chosen from the data, beside release 0.1.0 on the same records."""

import io
import pickle
import subprocess
import sys
import tarfile

import numpy as np
import pytest

from support.source import ROOT
from support.speed import error_percent, ringdown

RELEASE = "e5131b8"
TARGETS = {"ESI": 3.0, "RefinedESI": 1.5}  # times as fast

# Each version runs in a process of its own. They take turns, so a busy spell slows them alike.
WORKER = """
import pickle, sys, time, types
if len(sys.argv) > 1:
    sys.modules["gridmodes"] = types.ModuleType("gridmodes")
    sys.modules["gridmodes"].__path__ = sys.argv[1:]
    sys.meta_path[:] = [each for each in sys.meta_path if "editable" not in repr(each).lower()]
from gridmodes import methods, pmu
assert methods.__file__.startswith("".join(sys.argv[1:]))
while sys.stdin.buffer.peek(1):
    name, values, rate = pickle.load(sys.stdin.buffer)
    start = time.process_time()
    poles = getattr(methods, name)().identify(pmu.Recording(values, rate)).eigenvalues
    pickle.dump((time.process_time() - start, poles), sys.stdout.buffer)
    sys.stdout.flush()
"""


@pytest.fixture(scope="module")
def workers(tmp_path_factory):
    folder = tmp_path_factory.mktemp("release")
    archive = subprocess.run(
        ["git", "archive", RELEASE, "pmu", "methods"], cwd=ROOT, capture_output=True
    )
    if archive.returncode:
        pytest.skip("needs the repository's history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        subprocess.Popen([sys.executable, "-c", WORKER], **pipes) as ours,
        subprocess.Popen([sys.executable, "-c", WORKER, folder], **pipes) as released,
    ):
        yield ours, released


def identified(worker, name, recording):
    pickle.dump((name, recording.values, recording.rate), worker.stdin)
    worker.stdin.flush()
    seconds, poles = pickle.load(worker.stdout)
    return seconds, error_percent(poles)


@pytest.mark.idle
@pytest.mark.parametrize("channels", [10, 70])
@pytest.mark.parametrize("name", TARGETS)
def test_against_the_release(benchmark, workers, name, channels):
    records = [ringdown(channels, seed) for seed in range(10)]

    def rounds():
        return [[[identified(w, name, r) for w in workers] for r in records] for _ in range(5)]

    seconds, errors = np.min(benchmark.pedantic(rounds), axis=0).mean(axis=0).T
    benchmark.extra_info.update(
        {
            "our ms": 1e3 * seconds[0],
            "the release's time": seconds[1] / seconds[0],
            "the release's error": errors[1] / errors[0],
        }
    )
    assert seconds[1] / seconds[0] > TARGETS[name]
