"""Records and measures for the speed cases."""

import csv
import os
import subprocess
import sys
import time
import tracemalloc

import numpy as np

from support.ambient import ambient, pole
from support.records import Record
from support.source import ROOT

POLES = np.array([pole(0.35, 0.06), pole(0.65, 0.04), pole(1.1, 0.07), pole(1.6, 0.05)])
ORDER = 2 * len(POLES)
PUBLISHED = ROOT / "results" / "published" / "speed.csv"
COMMAND = ("-m", "gridmodes.cli")


def ringdown(channels, seed=0):
    """20 s at 100 samples/s, at about 20 dB."""
    return Record(20, 100.0, channels, POLES, seed).ring().noise(0.04).recording()


def ambient_record(minutes, channels, rate):
    return ambient(POLES, 60 * minutes, channels, rate)[0]


def seconds(*calls, rounds=9, budget=6.0):
    """Each call's least CPU time, with that of the processes that it runs.

    The calls take turns, so that a busy spell slows them alike.
    """
    best, spent = np.full(len(calls), np.inf), np.zeros(len(calls))
    for _ in range(rounds):
        for index in np.flatnonzero(spent < budget):
            start = cpu_time()
            calls[index]()
            took = cpu_time() - start
            best[index], spent[index] = min(best[index], took), spent[index] + took
    return best


def cpu_time():
    spent = os.times()
    return time.process_time() + spent.children_user + spent.children_system


def python(*arguments, environment=None):
    """What a new interpreter prints. It keeps its bytecode, as an installed package does."""
    environment = dict(os.environ if environment is None else environment)
    environment.pop("PYTHONDONTWRITEBYTECODE", None)
    done = subprocess.run(
        [sys.executable, *map(str, arguments)], capture_output=True, env=environment
    )
    assert done.returncode == 0, done.stderr.decode(errors="replace")
    return done.stdout


def stored_figures(path):
    """Rows of case, figure and value."""
    with path.open(newline="", encoding="utf-8") as file:
        return [tuple(row) for row in csv.reader(file)][1:]


def peak_bytes(call):
    """Of Python's and numpy's allocations; LAPACK's own workspace is not seen."""
    tracemalloc.start()
    try:
        call()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def error_percent(found):
    """RMS distance from each true pole to the nearest one found, in % of |λ|."""
    distance = np.abs(POLES[:, None] - np.append(found, 0)).min(axis=1) / np.abs(POLES)
    return 100 * float(np.sqrt(np.mean(distance**2)))
