"""`identify` with the order chosen from the data, beside release 0.1.0 on the same records."""

import io
import os
import pickle
import subprocess
import sys
import tarfile
from functools import partial

import numpy as np
import pytest

from gridmodes.pmu import write
from support.source import PACKAGES, ROOT
from support.speed import error_percent, python, ringdown, seconds

RELEASE = "e5131b8"
TARGETS = {"ESI": 3.0, "RefinedESI": 1.5}  # times as fast

# Each version runs in a process of its own. They take turns, so a busy spell slows them alike.
WORKER = """
import pickle, sys, time
from gridmodes import methods, pmu
while sys.stdin.buffer.peek(1):
    name, values, rate = pickle.load(sys.stdin.buffer)
    start = time.process_time()
    poles = getattr(methods, name)().identify(pmu.Recording(values, rate)).eigenvalues
    pickle.dump((time.process_time() - start, poles), sys.stdout.buffer)
    sys.stdout.flush()
"""


@pytest.fixture(scope="module")
def released(tmp_path_factory):
    """An environment in which `gridmodes` is the release."""
    folder = tmp_path_factory.mktemp("release")
    archive = subprocess.run(["git", "archive", RELEASE, *PACKAGES], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip("needs the repository's history")
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder / "gridmodes", filter="data")
    (folder / "gridmodes" / "__init__.py").touch()
    environment = os.environ | {"PYTHONPATH": str(folder)}
    code = "import gridmodes.methods as m; print(m.__file__)"
    assert os.fsencode(folder) in python("-c", code, environment=environment)
    return environment


@pytest.fixture(scope="module")
def workers(released):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with (
        subprocess.Popen([sys.executable, "-c", WORKER], **pipes) as ours,
        subprocess.Popen([sys.executable, "-c", WORKER], env=released, **pipes) as theirs,
    ):
        yield ours, theirs


def identified(worker, name, recording):
    pickle.dump((name, recording.values, recording.rate), worker.stdin)
    worker.stdin.flush()
    took, poles = pickle.load(worker.stdout)
    return took, error_percent(poles)


@pytest.mark.idle
@pytest.mark.parametrize("channels", [10, 70])
@pytest.mark.parametrize("name", TARGETS)
def test_against_the_release(benchmark, workers, name, channels):
    records = [ringdown(channels, seed) for seed in range(10)]

    def rounds():
        return [[[identified(w, name, r) for w in workers] for r in records] for _ in range(5)]

    times, errors = np.min(benchmark.pedantic(rounds), axis=0).mean(axis=0).T
    benchmark.extra_info.update(
        {
            "our ms": 1e3 * times[0],
            "the release's time": times[1] / times[0],
            "the release's error": errors[1] / errors[0],
        }
    )
    assert times[1] / times[0] > TARGETS[name]


def test_the_command_against_the_release(benchmark, released, tmp_path):
    """Mostly imports. The method is the release's default."""
    write(ringdown(10), path := tmp_path / "event.csv")
    code = "from gridmodes.cli.main import main; main()"
    ours = partial(python, "-c", code, "identify", path, "--method", "esi-ml")
    benchmark.pedantic(ours)
    times = seconds(ours, partial(ours, environment=released), rounds=5)
    benchmark.extra_info.update({"our s": times[0], "the release's time": times[1] / times[0]})
