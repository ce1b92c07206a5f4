"""`record`, `replay` and `track` on streams."""

import contextlib
import json
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

from gridmodes.methods.tracking import Reading, TrackWindow, track
from gridmodes.pmu import read, write
from gridmodes.pmu.live.frames import Command, FrameType, pack
from gridmodes.pmu.live.programme import Programme
from support.command import gridmodes
from support.streams import CLOCK, assert_alike, described, pmus, scripted, sending, served

RECORDING = pmus(20, count=2)
PROGRAMME = Programme.of(RECORDING)
FRAMES = list(PROGRAMME.frames(1))


@contextlib.contextmanager
def running(*arguments):
    command = [sys.executable, "-m", "gridmodes.cli", *map(str, arguments)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            yield process
        finally:
            process.kill()


def test_a_file_comes_back_through_replay_and_record(tmp_path):
    odd = np.c_[RECORDING.values, RECORDING.values[:, :2] * [2, 0.01]]
    names = [*RECORDING.channels, "Tie line MW", "G1.speed [pu]"]
    write(RECORDING.replace(values=odd, names=names, start=100), tmp_path / "given.csv")
    with running("replay", tmp_path / "given.csv", "--port", 0, "--speed", "inf") as server:
        url = server.stdout.readline().strip()
        outcome = gridmodes("record", url, "--out", tmp_path / "got.csv", "--duration", 20)
        server.send_signal(signal.SIGINT)
        assert server.wait() == 0
    assert url.startswith("tcp://127.0.0.1:") and outcome.code == 0
    given, got = read(tmp_path / "given.csv"), read(tmp_path / "got.csv")
    assert (got.start, got.rate, set(got.names)) == (100, 30, set(given.names))
    for channel in given.channels:
        a, b = (each.select(channel.name) for each in (given, got))
        assert b.channels[0].kind == channel.kind
        assert np.corrcoef(a.values.T, b.values.T)[0, 1] > 1 - 1e-5


def test_a_capture_is_not_cleaned_and_replaces_nothing(tmp_path):
    rows = PROGRAMME.rows(slice(None))
    rows[50, 0], rows[60, PROGRAMME.layout.statuses[0]] = 9e6, 0x8000
    second = round(CLOCK.timestamp())
    frames = [
        pack(FrameType.DATA, 1, body, second + k // 30, round(k % 30 * 1e6 / 30))
        for k, body in enumerate(PROGRAMME.layout.encode(rows))
    ]
    out = tmp_path / "capture.csv"
    for _ in range(2):
        with scripted(sending(PROGRAMME, frames)) as address:
            assert gridmodes("record", address, "--out", out, "--duration", 20).code == 0
    assert out.read_bytes() == (tmp_path / "capture.1.csv").read_bytes()
    table = pd.read_csv(out)
    assert np.array_equal(table.iloc[:, 1:].astype("f4"), rows.astype("f4"), equal_nan=True)
    cleaned = read(out)
    assert cleaned.clock == CLOCK and "flagged by S1.STAT" in " ".join(cleaned.notes)


def test_a_killed_capture_holds_every_frame_that_came(tmp_path):
    out = tmp_path / "capture.csv"
    frames = FRAMES[:295] + FRAMES[296:300]  # the last ones wait for a frame that never comes
    with (
        scripted(sending(PROGRAMME, frames)) as address,
        running("record", address, "--out", out) as process,
    ):
        while process.poll() is None and not (out.exists() and out.read_text().count("\n") == 300):
            time.sleep(0.05)
    assert len(pd.read_csv(out)) == 299 and len(read(out).values) == 300


def test_a_late_frame_is_saved_too(tmp_path):
    def script(client):
        client.greet(PROGRAMME)
        client.send(b"".join(FRAMES[:100] + FRAMES[101:400]))
        time.sleep(0.3)
        client.send(b"".join([FRAMES[100], *FRAMES[400:]]))
        client.expect(Command.STOP)

    with scripted(script) as address:
        outcome = gridmodes("record", address, "--out", tmp_path / "a.csv", "--duration", 20)
    hertz = read(tmp_path / "a.csv", channels="S1.F").values[:, 0]
    assert hertz == pytest.approx(RECORDING.values[:, 4], abs=4e-6)
    assert "lost" not in outcome.err.splitlines()[-1]


def test_new_channels_start_another_file(tmp_path):
    wider = Programme.of(pmus(20, count=3))

    def script(client):
        client.greet(PROGRAMME)
        client.send(b"".join(FRAMES[:300]))
        time.sleep(0.3)
        client.send(b"".join([described(wider), *wider.frames(1, 300)]))
        client.expect(Command.STOP)

    with scripted(script) as address:
        gridmodes("record", address, "--out", tmp_path / "a.csv", "--duration", 20)
    shapes = [pd.read_csv(tmp_path / name).shape for name in ("a.csv", "a.part2.csv")]
    assert shapes == [(300, 15), (300, 22)]


def test_a_port_in_use_is_refused(tmp_path):
    write(RECORDING, tmp_path / "given.csv")
    with served(RECORDING) as address:
        outcome = gridmodes("replay", tmp_path / "given.csv", "--port", address.port)
    assert outcome.code == 2 and "another --port" in outcome.err


LONG = pmus(200, rate=10)
OPTIONS = "--window", 60, "--step", 20


def tracked(*urls, options=OPTIONS):
    outcome = gridmodes("track", *urls, *options, "--duration", 200, "--json")
    assert outcome.code == 0, outcome.err
    lines = map(json.loads, outcome.out.splitlines())
    return [TrackWindow(w["end_s"], [Reading(**m) for m in w["modes"]], w["note"]) for w in lines]


@pytest.mark.parametrize(("scheme", "speed"), [("tcp", np.inf), ("udp", 500)])
def test_a_replayed_file_gives_the_windows_of_the_file(tmp_path, scheme, speed):
    values = LONG.values.copy()
    values[900:950] = np.nan
    write(LONG.replace(values=values), tmp_path / "long.csv")
    recording = read(tmp_path / "long.csv")
    with served(recording, scheme, speed) as address:
        assert_alike(tracked(address), track(recording, 60, 20).windows)


def test_several_streams_give_the_windows_of_their_capture(tmp_path):
    with served(LONG.select("S1.*"), integers=True) as a, served(LONG.select("S[23].*")) as b:
        gridmodes("record", a, b, "--out", tmp_path / "both.csv", "--duration", 200)
        assert_alike(tracked(a, b), track(read(tmp_path / "both.csv"), 60, 20).windows)


def test_tracking_goes_on_while_a_pmu_joins():
    fewer, more = Programme.of(LONG.select("S[12].*")), Programme.of(LONG)

    def script(client):
        client.greet(fewer)
        client.send(b"".join(list(fewer.frames(1))[:900]))
        time.sleep(0.3)
        client.send(b"".join([described(more), *more.frames(1, 900)]))
        client.expect(Command.STOP)

    with scripted(script) as address:
        windows = tracked(address)
    assert [window.end_s for window in windows] == list(range(60, 201, 20))
    assert all({r.mode for r in window.modes} == {1, 2} for window in windows)
    assert windows[-1].note is None


def test_what_a_status_word_condemns_is_not_used():
    programme = Programme.of(LONG)
    rows, statuses = programme.rows(slice(None)), programme.layout.statuses
    rows[:, statuses] = 0x0800  # a trigger
    rows[600:1200, statuses[:2]] = 0x4000, 0x2000  # a fault, and a lost clock
    second = round(CLOCK.timestamp())
    frames = [
        pack(FrameType.DATA, 1, body, second + k // 10, k % 10 * 100_000)
        for k, body in enumerate(programme.layout.encode(rows))
    ]
    with scripted(sending(programme, frames)) as address:
        notes = {window.end_s: window.note for window in tracked(address)}
    assert (notes[60], notes[120]) == (None, "gaps leave 60 s, in 10 of 21 channels")


def test_a_window_and_its_alarm_are_printed_while_the_stream_goes_on():
    line = 30 * np.sin(2 * np.pi * 0.7 * LONG.times)[:, None] * (np.arange(15) == 2)
    programme = Programme.of(LONG.replace(values=LONG.values + line))
    with (
        scripted(sending(programme, list(programme.frames(1))[:1250])) as address,
        running("track", address, "--window", 120) as process,
    ):
        alarm = next(line for line in process.stdout if "ALARM" in line)
        process.send_signal(signal.SIGINT)
        assert process.wait() == 0
    assert "0.700 Hz, at 120 s" in alarm and "forced" in alarm


@pytest.mark.parametrize(
    "arguments",
    [("--start", 5), ("--window", 5), ("--duration", 10), ("--duration", -1), ("file.csv",)],
)
def test_bad_options_are_refused_before_connecting(arguments):
    with served(RECORDING) as address:
        outcome = gridmodes("track", address, *arguments)
    assert outcome.code == 2 and "frames/s" not in outcome.err
