"""One stream's socket, read by a thread of its own so that nothing is lost during a long fit."""

import contextlib
import socket
import threading
import time
from collections import deque

from .address import Address
from .frames import Command
from .session import Reported, Session
from .tally import Tally, Trouble

_POLL_S = 0.1
_CONNECT_S = 3.0
_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.2, 2.0
_SILENT_S = 3.0  # beyond two frames' time
_DEAD_S = 30.0  # of silence, after which a TCP connection is made anew
_PIECE = 2**17  # bytes read at a time
# Bytes that may wait for the reader. Beyond them TCP slows the sender down, and UDP loses frames.
_BACKLOG = {"tcp": 2**18, "udp": 2**28}
_UDP_BUFFER = 2**26  # bytes; the system may grant less


class Link:
    """Connects, and connects again for as long as it is open. `arrived` is set on new frames."""

    def __init__(self, address: Address, tally: Tally, arrived: threading.Event) -> None:
        self.address, self._tally, self._arrived = address, tally, arrived
        self.session = Session(address.id_code, tally)
        self.failure = ""  # of the last attempt to connect
        self.crash: Exception | None = None
        self._batches: deque[list[Reported]] = deque()
        self._backlog = 0
        self._room, self._closed = threading.Condition(), threading.Event()
        self._flowing = self._interrupted = False
        self._thread = threading.Thread(target=self._run, name=str(address), daemon=True)
        self._thread.start()

    def take(self) -> list[Reported]:
        """The oldest frames that wait, if any do."""
        with self._room:
            batch = self._batches.popleft() if self._batches else []
            self._backlog -= _size(batch)
            self._room.notify()
        return batch

    def close(self) -> None:
        self._closed.set()
        with self._room:
            self._room.notify()

    def join(self) -> None:
        """Give the thread the time to tell the sender to stop."""
        self._thread.join(5 * _POLL_S)

    def _run(self) -> None:
        pause = _FIRST_RETRY_S
        try:
            while not self._closed.is_set():
                try:
                    with self._connected() as connection:
                        self._converse(connection)
                except OSError as error:
                    self.failure = (error.strerror or str(error)).lower()
                if self._flowing:
                    pause = _FIRST_RETRY_S
                    with self._room:  # what has arrived may be all that the reader wants
                        self._room.wait_for(self._is_drained, _LONGEST_RETRY_S)
                if not self._closed.wait(pause) and self._flowing:
                    self._interrupt(Trouble.DISCONNECTED, f"{self.failure}; trying again")
                pause = min(2 * pause, _LONGEST_RETRY_S)
        except Exception as error:  # the reader raises it, and so does not wait for ever
            self.crash = error

    def _is_drained(self) -> bool:
        return not self._batches or self._closed.is_set()

    def _connected(self) -> socket.socket:
        place = self.address.host, self.address.port
        if self.address.scheme == "tcp":
            return socket.create_connection(place, _CONNECT_S)
        found = socket.getaddrinfo(*place, type=socket.SOCK_DGRAM)
        family, *_, target = min(found, key=lambda each: each[0] != socket.AF_INET)
        connection = socket.socket(family, socket.SOCK_DGRAM)
        try:
            with contextlib.suppress(OSError):
                connection.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _UDP_BUFFER)
            (connection.bind if self.address.listens else connection.connect)(target)
        except OSError:
            connection.close()
            raise
        return connection

    def _converse(self, connection: socket.socket) -> None:
        session = self.session
        connection.settimeout(_POLL_S)
        session.begin(heard := time.monotonic())
        nudged = heard
        try:
            while not self._closed.is_set():
                self._send(connection)
                piece = self._receive(connection)
                frames = session.feed(piece, time.monotonic())
                self._deliver(frames)
                now = time.monotonic()
                if frames:
                    heard = nudged = now
                elif session.layout and not self.address.listens:
                    allowed = _SILENT_S + 2 / session.layout.configuration.rate
                    if now - nudged > allowed:
                        nudged = now
                        self._nudge(now - heard)
        except OSError:
            self._deliver(session.end())
            raise
        session.command(Command.STOP)
        self._send(connection)

    def _nudge(self, silence: float) -> None:
        """A sender that has restarted waits for a command, and a dead connection shows on one."""
        if self._flowing:
            self._interrupt(Trouble.SILENT, f"no data for {silence:.0f} s; waiting")
        if self.address.scheme == "udp":
            self.session.begin(time.monotonic())
        elif silence > _DEAD_S:
            raise TimeoutError("the connection is silent")
        else:
            self.session.command(Command.START)

    def _send(self, connection: socket.socket) -> None:
        commands, self.session.outbox = self.session.outbox, []
        for command in [] if self.address.listens else commands:
            # What a sender wrote before it hung up is still to be read.
            with contextlib.suppress(BrokenPipeError, ConnectionResetError):
                connection.sendall(command)

    def _receive(self, connection: socket.socket) -> bytes:
        try:
            piece = connection.recv(_PIECE)
        except TimeoutError:
            return b""
        if not piece and self.address.scheme == "tcp":
            raise ConnectionError("the sender closed the connection")
        self.failure = ""
        return piece

    def _deliver(self, frames: list[Reported]) -> None:
        if not frames:
            return
        if self._interrupted:
            self._tally.note("data is arriving again")
        self._flowing, self._interrupted = True, False
        with self._room:
            most = _BACKLOG[self.address.scheme]
            self._room.wait_for(lambda: self._backlog < most or self._closed.is_set())
            self._batches.append(frames)
            self._backlog += _size(frames)
        self._arrived.set()

    def _interrupt(self, trouble: Trouble, words: str) -> None:
        self._flowing, self._interrupted = False, True
        self._tally.event(trouble, words)


def _size(frames: list[Reported]) -> int:
    """Bytes, with about what Python spends on holding each frame."""
    return sum(len(frame.content) + 100 for frame in frames)
