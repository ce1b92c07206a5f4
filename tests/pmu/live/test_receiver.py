"""What networks and senders do, on loopback."""

import socket
import threading
import time
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from gridmodes.pmu import InputError
from gridmodes.pmu.live import link, receiver
from gridmodes.pmu.live.address import Address, addresses
from gridmodes.pmu.live.frames import Command, FrameType, body_of, pack
from gridmodes.pmu.live.programme import Programme
from support.streams import CLOCK, LOOPBACK, described, pmus, received, scripted, sending, served

RECORDING = pmus(20, count=2)
PROGRAMME = Programme.of(RECORDING)
FRAMES = list(PROGRAMME.frames(1))


def assert_rows(times, columns, rows, recording=RECORDING, name="S1.V"):
    assert times == pytest.approx(recording.times[rows], abs=1e-6)
    assert columns[name] == pytest.approx(1e3 * recording.select(name).values[rows, 0], rel=1e-7)


def moved(recording, seconds):
    return recording.replace(clock=CLOCK + timedelta(seconds=seconds))


@pytest.mark.parametrize(("scheme", "speed"), [("tcp", np.inf), ("udp", 200)])
def test_a_fast_sender_loses_nothing(scheme, speed):
    with served(RECORDING, scheme, speed) as address:
        times, columns, notes = received([address], 20)
    assert_rows(times, columns, slice(None))
    assert "received 600 frames" in notes and "frames lost" not in notes


def test_streams_are_aligned_however_far_one_runs_ahead():
    early, late = pmus(200), moved(pmus(200, rate=60, seed=1), 2)
    with served(early) as first, served(late, speed=300) as second:
        times, columns, notes = received([first, second], 200)
    slower = np.isfinite(columns["S1.V"])
    assert_rows(times[slower], {"S1.V": columns["S1.V"][slower]}, slice(None), early)
    assert columns["S1 #2.F"][times >= 2] == pytest.approx(late.values[:-120, 4], rel=1e-7)
    assert "frames lost" not in notes and "late" not in notes


def test_each_trouble_is_counted():
    frames = list(FRAMES)
    frames[10], frames[40] = b"", frames[40] + frames[10]
    frames[100] += frames[99] + frames[100]
    frames[150] = b""
    frames[200] = frames[200][:30] + b"?" + frames[200][31:]
    frames[250], frames[400] = b"", frames[400] + frames[250]
    frames[450] += pack(FrameType.DATA, 1, body_of(frames[0]), 4_000_000_000)

    def script(client):
        client.greet(PROGRAMME)
        client.send(b"".join(frames[:400]))
        time.sleep(0.3)
        client.send(b"".join(frames[400:]))
        client.expect(Command.STOP)

    with scripted(script) as address:
        times, columns, notes = received([address], 20)
    assert_rows(times, columns, np.delete(np.arange(600), [150, 200, 250]))
    assert notes.splitlines()[-1].split("; ")[1:] == [
        "frames lost: 2",
        "frames out of order, and put in their place: 1",
        "frames too late to be used: 1",
        "frames repeated, and dropped: 2",
        "damaged frames or stray bytes dropped: 1",
        "frames stamped far from the others: 1",
    ]


def test_a_slow_frame_is_not_late():
    def script(client):
        client.greet(PROGRAMME)
        client.send(b"".join(FRAMES[:300]))
        time.sleep(0.5)
        client.send(b"".join(FRAMES[300:]))
        client.expect(Command.STOP)

    with scripted(script) as address:
        assert_rows(*received([address], 20, patience_s=0.1)[:2], slice(None))


@pytest.mark.parametrize("resumed", [100, 450])
def test_a_server_that_goes_away_and_returns(resumed):
    def dying(client):
        client.greet(PROGRAMME)
        client.send(b"".join(FRAMES[:200]) + FRAMES[200][:20])

    with scripted(dying, lambda client: None, sending(PROGRAMME, FRAMES[resumed:])) as address:
        times, columns, notes = received([address], 20)
    assert_rows(times, columns, np.r_[:200, max(200, resumed) : 600])
    assert "connection was lost: 1" in notes and "arriving again" in notes
    assert ("repeated, and dropped: 100" if resumed < 200 else "frames lost: 250") in notes


def test_a_silent_stream_does_not_hold_up_the_others(monkeypatch):
    monkeypatch.setattr(link, "_SILENT_S", 0.1)
    other = pmus(20, first=5)
    with scripted(sending(PROGRAMME, FRAMES[:90])) as silent, served(other) as sound:
        times, columns, notes = received([silent, sound], 20, patience_s=1.0)
    assert_rows(times, columns, slice(None), other, "S5.V")
    assert np.isfinite(columns["S1.V"]).sum() == 90 and "fell silent: 1" in notes


def test_a_clock_that_is_set_back_is_followed():
    earlier = list(Programme.of(moved(RECORDING, -7200)).frames(1))
    with scripted(sending(PROGRAMME, FRAMES[:300] + earlier[300:])) as address:
        times, _, notes = received([address], 20)
    assert times == pytest.approx(RECORDING.times - 7200 * (RECORDING.times >= 10), abs=1e-6)
    assert "went back by 7200 s" in notes


def test_a_pmu_that_joins_adds_columns():
    wider = Programme.of(pmus(20, count=3))

    def script(client):
        client.greet(PROGRAMME)
        client.send(b"".join(FRAMES[:300] + list(wider.frames(1, 300))))
        client.expect(Command.SEND_CFG3)
        client.send(described(wider))
        client.expect(Command.STOP)

    with scripted(script) as address:
        _, columns, notes = received([address], 20)
    assert np.isfinite(columns["S1.F"]).all() and "changes of configuration: 1" in notes
    assert columns["S3.F"][300:] == pytest.approx(wider.recording.values[300:, -1], rel=1e-7)


def test_a_sender_that_takes_no_commands():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind((LOOPBACK, 0))
        place = probe.getsockname()
    done = threading.Event()

    def send():
        with socket.socket(type=socket.SOCK_DGRAM) as sender:
            for number, frame in enumerate(FRAMES):
                if number % 10 == 0:
                    sender.sendto(described(PROGRAMME, FrameType.CFG2), place)
                sender.sendto(frame, place)
                if done.wait(0.005):
                    return

    threading.Thread(target=send).start()
    times, columns, _ = received(addresses([f"udp://@{LOOPBACK}:{place[1]}"]), 1)
    done.set()
    assert_rows(times, columns, round(30 * times[0]) + np.arange(30))


def test_streams_that_cannot_start_say_why(monkeypatch):
    later = served(moved(RECORDING, 3600))
    with served(RECORDING) as one, later as other, pytest.raises(InputError, match="3600 s apart"):
        received([one, other], 1)
    monkeypatch.setattr(receiver, "_FIRST_FRAME_S", 0.3)
    with served(RECORDING, id_code=7) as address, pytest.raises(InputError, match="--id"):
        received([replace(address, id_code=8)], 1)
    with socket.socket() as deaf, pytest.raises(InputError, match="refused; check the host"):
        deaf.bind((LOOPBACK, 0))
        received([Address("tcp", *deaf.getsockname())], 1)


@pytest.mark.parametrize("url", ["tcp://", "tcp://a:0", "tcp://a:70000", "http://a", "tcp://@a:1"])
def test_a_bad_url_is_refused(url):
    with pytest.raises(InputError, match="tcp://HOST:PORT"):
        addresses([url])
