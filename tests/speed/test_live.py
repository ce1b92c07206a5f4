"""`gridmodes track` on large streams, from the socket to the printed window."""

import contextlib
import json
import os
import subprocess
import sys
from itertools import count, islice

import numpy as np
import psutil
import pytest

from gridmodes.pmu import Recording
from gridmodes.pmu.live.frames import FrameType, pack
from gridmodes.pmu.live.programme import Programme
from support.speed import POLES, error_percent
from support.streams import CLOCK, scripted

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="pins a core as Linux does")

RATE, PERIOD_S = 30, 240


def endless_sender(first, pmus):
    """PMUs of two phasors, frequency and ROCOF, whose noisy swings repeat without a seam."""
    times, random = np.arange(RATE * PERIOD_S) / RATE, np.random.default_rng(first)
    kicks = np.random.default_rng(0).normal(size=(len(times), len(POLES), 2)) @ [1, 1j]
    speeds = 2j * np.pi * np.fft.fftfreq(len(times), 1 / RATE)[:, None]
    waves = np.fft.ifft(kicks / (1 - np.exp((POLES - speeds) / RATE)), axis=0)
    values = (waves.real / waves.real.std(axis=0)) @ random.normal(size=(len(POLES), 6 * pmus))
    values += 0.2 * random.normal(size=values.shape)
    values *= np.tile([0.1, 0.1, 2, 0.2, 0.001, 0.005], pmus)
    values += np.tile([132, 20, 600, 5, 60, 0], pmus)
    values += np.outer(times, np.tile([0, 1, 0, 1, 0, 0], pmus)) * 720 / PERIOD_S
    kinds = ["V [kV]", "VA [deg]", "I [A]", "IA [deg]", "F [Hz]"]
    names = [f"S{site}.{kind}" for site in range(first, first + pmus) for kind in kinds]
    programme = Programme.of(Recording(np.delete(values, np.s_[5::6], 1), RATE, names))
    rows = programme.rows(slice(None))
    rows[:, 5::7] = values[:, 5::6]
    bodies, second = programme.layout.encode(rows), round(CLOCK.timestamp())

    def script(client):
        client.greet(programme)
        stamps = ((k, second + k // RATE, round(k % RATE * 1e6 / RATE)) for k in count())
        frames = (pack(FrameType.DATA, 1, bodies[k % len(bodies)], *at) for k, *at in stamps)
        while True:
            client.send(b"".join(islice(frames, RATE)))

    return script


def tracked(streams, pmus, seconds):
    """For each window: its end, its error, and the command's CPU seconds and megabytes so far."""
    with contextlib.ExitStack() as stack:
        senders = [scripted(endless_sender(1 + k * pmus, pmus)) for k in range(streams)]
        urls = [str(stack.enter_context(sender)) for sender in senders]
        command = [sys.executable, "-m", "gridmodes.cli", "track", *urls, "--json"]
        process = stack.enter_context(psutil.Popen(command, stdout=subprocess.PIPE))
        stack.callback(process.terminate)
        process.cpu_affinity([max(os.sched_getaffinity(0))])
        rows = []
        for window in map(json.loads, process.stdout):
            assert window["note"] is None
            poles = [m["frequency_hz"] * (1j - m["damping_ratio"]) for m in window["modes"]]
            used = sum(process.cpu_times()[:2]), process.memory_info().rss / 1e6
            rows.append((window["end_s"], error_percent(2 * np.pi * np.array(poles)), *used))
            if window["end_s"] >= seconds:
                return np.array(rows).T
    raise AssertionError("the command ended early")


def test_1000_pmus_in_four_streams(benchmark):
    ends, errors, cpu, megabytes = benchmark.pedantic(tracked, (4, 250, 540))
    benchmark.extra_info.update(
        {
            "times real time": ends[-1] / cpu[-1],
            "the same after the first window": (ends[-1] - ends[0]) / (cpu[-1] - cpu[0]),
            "error %": errors.mean(),
            "MB": megabytes.max(),
        }
    )
    assert ends[-1] / cpu[-1] > 10 and errors.mean() < 5


def test_six_hours_of_100_pmus(benchmark):
    ends, errors, cpu, megabytes = benchmark.pedantic(tracked, (1, 100, 6 * 3600))
    first, last = megabytes[ends <= 3600].max(), megabytes.max()
    benchmark.extra_info.update(
        {
            "MB in the first hour": first,
            "memory after six hours over one": last / first,
            "times real time": ends[-1] / cpu[-1],
        }
    )
    assert last < 1.1 * first and errors.mean() < 5
