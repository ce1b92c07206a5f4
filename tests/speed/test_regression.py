"""Fails if a job has become slower, by its ratio to a fixed workload in the same run."""

from functools import partial

import numpy as np
import pytest
from scipy.fft import rfft

import gridmodes as gm
from gridmodes.methods.forced.ring import ring_record
from gridmodes.pmu.live.frames import Splitter
from gridmodes.pmu.live.programme import Programme
from support.records import Record
from support.speed import (
    COMMAND,
    PUBLISHED,
    ambient_record,
    python,
    ringdown,
    seconds,
    stored_figures,
)
from support.streams import pmus

SLOWER = 1.5  # times the published ratio. Runs differ by up to a fifth.
FIGURE = "times the reference"
_MATRIX = np.random.default_rng(0).normal(size=(2000, 100))


def reference():
    """Python, small arrays, LAPACK and FFTs, mixed as in our own work. Never change it."""
    sum(k * k % 7 for k in range(60_000))
    small = _MATRIX[:12, :12]
    for _ in range(1000):
        np.abs(small @ small.T).sum(axis=0).argmax()
    for _ in range(3):
        np.linalg.eigh(_MATRIX.T @ _MATRIX)
        rfft(_MATRIX, axis=0)


def fitting(method, folder):
    records = [ringdown(channels, seed) for channels in (10, 70) for seed in range(2)]
    return lambda: [method.identify(recording) for recording in records]


def analysing(folder):
    return partial(gm.analyse, Record(90).ambient(0.02).ring(at=50).noise(0.01).recording())


def reading(folder):
    gm.write(pmus(300, count=10), folder / "pmus.csv")
    return partial(gm.read, folder / "pmus.csv")


def decoding(folder):
    programme = Programme.of(pmus(60, count=100))
    stream = b"".join(programme.frames(1))
    return lambda: programme.layout.decode(list(Splitter().feed(stream)))


def locating(folder):
    return partial(gm.locate, ring_record({("exciter", 3): (0.8, 10.0)}, 10, 300))


def command(folder):
    gm.write(ringdown(10), folder / "event.csv")
    return partial(python, *COMMAND, "identify", folder / "event.csv", "--method", "esi")


JOBS = {
    "esi": partial(fitting, gm.ESI()),
    "esi-ml": partial(fitting, gm.RefinedESI()),
    "pencil": partial(fitting, gm.MatrixPencil()),
    "ambient": lambda folder: partial(gm.ESI().identify_ambient, ambient_record(10, 20, 30.0)),
    "analyse": analysing,
    "track": lambda folder: partial(gm.track, ambient_record(10, 20, 30.0)),
    "locate": locating,
    "read": reading,
    "decode": decoding,
    "command": command,
}


@pytest.mark.parametrize("job", JOBS)
def test_no_regression(benchmark, request, tmp_path, job):
    work = JOBS[job](tmp_path)
    benchmark.pedantic(work)
    took, usual = seconds(work, reference, budget=2.5)
    benchmark.extra_info.update({"ms": 1e3 * took, FIGURE: took / usual})
    published = {(case, figure): value for case, figure, value in stored_figures(PUBLISHED)}
    before = published.get((request.node.name.removeprefix("test_"), FIGURE))
    assert before, "this job has no published figure yet; run `nox -s keep`"
    assert took / usual < SLOWER * float(before.replace(",", ""))
