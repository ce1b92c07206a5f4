"""`identify` with the order chosen from the data, beside release 0.1.0 on the same records."""

import io
import os
import pickle
import subprocess
import sys
import tarfile
from functools import partial
from itertools import islice

import numpy as np
import pytest

from gridmodes.methods import analyse
from gridmodes.models.field.scenarios import field_scenarios
from gridmodes.pmu import write
from support.records import Record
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
    recording = pmu.Recording(values, rate)
    if name == "analyse":
        modes = methods.analyse(recording).modes
    else:
        modes = getattr(methods, name)().identify(recording)
    pickle.dump((time.process_time() - start, modes.eigenvalues), sys.stdout.buffer)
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


def timed(worker, name, recording):
    pickle.dump((name, recording.values, recording.rate), worker.stdin)
    worker.stdin.flush()
    return pickle.load(worker.stdout)


def identified(worker, name, recording):
    took, poles = timed(worker, name, recording)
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


@pytest.mark.parametrize("system", ["swing", "ieee39"])
def test_analyse_against_the_release(benchmark, workers, system):
    """On 90 s of 10 channels, with a ringdown under load noise."""
    scenario = field_scenarios()[f"field-{system}-long-lead"]
    source = scenario.source()
    drawn = (scenario.record(source, seed).recording for seed in range(200))
    whole = (r for r in drawn if len(r.channels) == 10 and np.isfinite(r.values).all())
    records = list(islice(whole, 8))

    def rounds():
        return [[[timed(w, "analyse", r)[0] for w in workers] for r in records] for _ in range(2)]

    ours, theirs = np.min(benchmark.pedantic(rounds), axis=0).mean(axis=0)
    benchmark.extra_info.update({"our s": ours, "over the release's time": ours / theirs})
    assert ours / theirs < 5


def test_analyse_on_a_longer_record(benchmark):
    records = [
        Record(length, channels=10).ring(at=60).ambient(0.05).noise(0.01).recording()
        for length in (300, 3000)
    ]
    benchmark.pedantic(analyse, records[:1])
    short, long = seconds(*(partial(analyse, record) for record in records), rounds=2)
    benchmark.extra_info["time for ten times the samples"] = long / short
    assert long / short < 15


def test_the_command_against_the_release(benchmark, released, tmp_path):
    """Mostly imports. The method is the release's default."""
    write(ringdown(10), path := tmp_path / "event.csv")
    code = "from gridmodes.cli.main import main; main()"
    ours = partial(python, "-c", code, "identify", path, "--method", "esi-ml")
    benchmark.pedantic(ours)
    times = seconds(ours, partial(ours, environment=released), rounds=5)
    benchmark.extra_info.update({"our s": times[0], "the release's time": times[1] / times[0]})
