"""Small benchmark runs on synthetic ringdowns, with plug-ins written for the test."""

import sys
import textwrap
import time
from dataclasses import replace

import pandas as pd

from gridmodes.bench.planning.plan import make_plan
from gridmodes.bench.planning.suite import load_suite
from gridmodes.bench.running.folder import RunFolder
from gridmodes.bench.running.runner import run_plan

COMMAND = [sys.executable, "-c", "from gridmodes.cli.main import main; main()"]

_PLUGIN = """\
import os, pathlib, signal, sys, time
from dataclasses import dataclass, replace
import numpy as np
from gridmodes.methods import MatrixPencil, Method, Modes
{header}

@dataclass(frozen=True)
class Mine(Method):
    scale: float = 1.0

    def identify(self, recording):
        poles = MatrixPencil().identify(recording).eigenvalues
{body}
        return Modes.from_poles(poles.real + 1j * self.scale * poles.imag, recording)
"""


def plugin(path, body="", header=""):
    """Write Matrix Pencil with `body` run on its `poles`, and return its SPEC."""
    path.parent.mkdir(parents=True, exist_ok=True)
    body = textwrap.indent(textwrap.dedent(body), " " * 8)
    path.write_text(_PLUGIN.format(body=body, header=header), encoding="utf-8")
    return f"{path}:Mine"


def plan_of(methods, seeds=4, timeout_s=60.0, scenarios=("synthetic",)):
    return make_plan(replace(load_suite("quick"), timeout_s=timeout_s), scenarios, methods, seeds)


def run(out, methods, jobs=1, scheduler=None, report=lambda *_: None, **options):
    """A run with no report."""
    return run_plan(plan_of(methods, **options), RunFolder(out), report, jobs, scheduler)


def accuracy(run, methods=None):
    """The scores that a seed fixes, in an order that the run does not affect."""
    scores = run.tables["scores"].query("metric != 'runtime'")
    scores = scores[scores.method.isin(methods)] if methods else scores
    return scores.sort_values(["condition", "method", "seed", "metric", "mode"], ignore_index=True)


def assert_same_scores(one, other, methods=None):
    assert len(accuracy(one, methods)) > 0
    pd.testing.assert_frame_equal(
        accuracy(one, methods), accuracy(other, methods), rtol=1e-9, atol=1e-9
    )


def saved(out):
    """How many entries an unfinished run has saved: its references, its workers and its trials."""
    try:
        return (RunFolder(out).unfinished / "journal").read_bytes().count(b"\n")
    except FileNotFoundError:
        return 0


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)
