"""Senders on loopback: the project's own server, and one that follows a script."""

import contextlib
import math
import socket
import threading
from datetime import UTC, datetime

import numpy as np

from gridmodes.pmu import Recording
from gridmodes.pmu.live.address import Address
from gridmodes.pmu.live.configuration import configuration_frames
from gridmodes.pmu.live.frames import Command, FrameType, Splitter, body_of
from gridmodes.pmu.live.programme import Programme
from gridmodes.pmu.live.receiver import Receiver
from gridmodes.pmu.live.server import Server
from support.ambient import ambient, pole

LOOPBACK = "127.0.0.1"
CLOCK = datetime(2024, 5, 14, 12, tzinfo=UTC)
POLES = [pole(0.45, 0.06), pole(0.9, 0.05)]


def pmus(seconds, count=3, rate=30.0, seed=0, first=1):
    """Two phasors and the frequency of each PMU. The grid runs fast, so the angles wrap."""
    moves = ambient(POLES, seconds, 5 * count, rate, seed=seed)[0]
    values = moves.values * np.tile([0.2, 0.3, 4, 0.4, 0.002], count)
    values += np.tile([132.0, 20, 600, 5, 60.01], count)
    for column in (1, 3):
        angles = values[:, column::5] + 3.6 * moves.times[:, None] + 9 * (np.arange(count) % 7)
        values[:, column::5] = (angles + 180) % 360 - 180
    kinds = ["V [kV]", "VA [deg]", "I [A]", "IA [deg]", "F [Hz]"]
    names = [f"S{site}.{kind}" for site in range(first, first + count) for kind in kinds]
    return Recording(values, rate, names, clock=CLOCK)


@contextlib.contextmanager
def served(recording, scheme="tcp", speed=math.inf, id_code=None, **form):
    address = Address(scheme, LOOPBACK, 0, id_code=id_code)
    server = Server(Programme.of(recording, **form), address, speed, lambda note: None)
    thread = threading.Thread(target=server.serve)
    thread.start()
    try:
        yield server.address
    finally:
        server.stop()
        thread.join()


def described(programme, kind=FrameType.CFG3):
    return b"".join(configuration_frames(programme.layout.configuration, kind, 1))


class Client:
    """The other end of a scripted sender's connection."""

    def __init__(self, connection):
        self.send, self._connection = connection.sendall, connection
        self._splitter, self._commands = Splitter(), []

    def expect(self, command):
        while command not in self._commands:
            if not (piece := self._connection.recv(1000)):
                raise ConnectionError
            self._commands += [int.from_bytes(body_of(f)) for f in self._splitter.feed(piece)]
        del self._commands[: self._commands.index(command) + 1]

    def greet(self, programme):
        self.expect(Command.SEND_CFG3)
        self.send(described(programme))
        self.expect(Command.START)


@contextlib.contextmanager
def scripted(*scripts):
    """A TCP sender that runs one script for each connection, and then hangs up."""
    with socket.create_server((LOOPBACK, 0)) as listener:
        listener.settimeout(30)

        def run():
            for script in scripts:
                with contextlib.suppress(OSError), listener.accept()[0] as connection:
                    script(Client(connection))

        threading.Thread(target=run, daemon=True).start()
        yield Address("tcp", LOOPBACK, listener.getsockname()[1])


def sending(programme, frames):
    def script(client):
        client.greet(programme)
        client.send(b"".join(frames))
        client.expect(Command.STOP)

    return script


def received(addresses, seconds, **options):
    """The times from `CLOCK`, the columns by name, and all notes with the summary."""
    notes = []
    receiver = Receiver(addresses, notes.append, seconds, **options)
    watchdog = threading.Timer(30, receiver.stop)  # so that a fault fails, and does not hang
    watchdog.start()
    try:
        blocks = [block for block in receiver if len(block.times)]
    finally:
        watchdog.cancel()
    channels = blocks[-1].channels
    values = np.vstack(
        [
            np.pad(b.values, ((0, 0), (0, len(channels) - len(b.channels))), constant_values=np.nan)
            for b in blocks
        ]
    )
    times = np.concatenate([block.times for block in blocks]) - CLOCK.timestamp()
    columns = {channel.name: column for channel, column in zip(channels, values.T, strict=True)}
    return times, columns, "\n".join(notes + receiver.summary())


def assert_alike(windows, expected, errors=0.2):
    """The same windows, modes and flags, with estimates within so many standard errors."""
    assert [(w.end_s, w.note) for w in windows] == [(w.end_s, w.note) for w in expected]
    assert any(window.modes for window in expected)
    for window, other in zip(windows, expected, strict=True):
        pairs = zip(*(sorted(w.modes, key=lambda r: r.mode) for w in (window, other)), strict=True)
        for a, b in pairs:
            assert (a.mode, a.possibly_forced) == (b.mode, b.possibly_forced)
            assert abs(a.frequency_hz - b.frequency_hz) < errors * b.frequency_std
            assert abs(a.damping_ratio - b.damping_ratio) < errors * b.damping_std
