"""Serve a programme as a PMU would. Each client gets it from the start, at its own pace."""

import contextlib
import math
import queue
import select
import socket
import threading
import time
from collections.abc import Callable
from itertools import islice
from typing import Any

from ..errors import InputError
from .address import Address
from .configuration import configuration_frames
from .frames import MAX_FRAME, Command, FrameType, Splitter, body_of, id_of, pack, type_of
from .programme import Programme
from .tally import Tell

_POLL_S = 0.1
_BURST = 2**16  # bytes that are sent between two looks at the commands
_MOST_CLIENTS = 64
_IDLE_S = 60.0  # after which a client that asks for no data is forgotten
_LARGEST_DATAGRAM = 65_507  # bytes
_CONFIGURATIONS = {
    Command.SEND_CFG1: FrameType.CFG1,
    Command.SEND_CFG2: FrameType.CFG2,
    Command.SEND_CFG3: FrameType.CFG3,
}

_Receive = Callable[[float], bytes]  # waits up to so many seconds
_Send = Callable[[list[bytes]], None]


class Server:
    """Listens from the moment it is made, and answers while `serve` runs.

    Args:
        programme: What to play.
        address: Where to listen; port 0 takes a free one. Without an ID code, any is answered.
        speed: Times real time. Infinity sends as fast as a TCP client reads.
        tell: Takes each note.
    """

    def __init__(self, programme: Programme, address: Address, speed: float, tell: Tell) -> None:
        self._programme, self._speed, self._tell = programme, speed, tell
        self._stopped = False
        over_udp = address.scheme == "udp"
        if not speed > 0 or (over_udp and speed == math.inf):
            raise InputError(f"--speed must be above 0, and finite over UDP, not {speed:g}")
        if over_udp and programme.layout.frame_size > _LARGEST_DATAGRAM:
            raise InputError("a frame is too large for a datagram; use TCP, or fewer --channels")
        try:
            self._socket = _listening(address)
        except (OSError, OverflowError, UnicodeError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(
                f"cannot listen on {address} ({reason}); give another --port or --host"
            ) from None
        port = self._socket.getsockname()[1]
        self.address = Address(address.scheme, address.host, port, id_code=address.id_code)
        self._players: dict[Any, tuple[threading.Thread, queue.SimpleQueue[bytes]]] = {}

    def stop(self) -> None:
        self._stopped = True

    def serve(self) -> None:
        """Until `stop` is called."""
        with self._socket:
            while not self._stopped:
                if select.select([self._socket], [], [], _POLL_S)[0]:
                    self._players = {k: p for k, p in self._players.items() if p[0].is_alive()}
                    with contextlib.suppress(ConnectionError):
                        self._datagram() if self.address.scheme == "udp" else self._connection()

    def _connection(self) -> None:
        connection, peer = self._socket.accept()
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)

        def receive(timeout: float) -> bytes:
            if not select.select([connection], [], [], timeout)[0]:
                return b""
            if not (piece := connection.recv(_BURST)):
                raise ConnectionError
            return piece

        def play() -> None:
            with connection, contextlib.suppress(OSError):
                self._play(peer, receive, lambda frames: connection.sendall(b"".join(frames)))
                # Closing on a command that is unread would discard the frames still on their way.
                connection.shutdown(socket.SHUT_WR)
                while not self._stopped:
                    receive(_POLL_S)

        if not self._start(peer, play, queue.SimpleQueue()):
            connection.close()

    def _datagram(self) -> None:
        piece, peer = self._socket.recvfrom(MAX_FRAME)
        inbox: queue.SimpleQueue[bytes] = queue.SimpleQueue()

        def receive(timeout: float) -> bytes:
            try:
                return inbox.get(timeout=timeout)
            except queue.Empty:
                return b""

        def send(frames: list[bytes]) -> None:
            for frame in frames:
                self._socket.sendto(frame, peer)

        def play() -> None:
            with contextlib.suppress(OSError):
                self._play(peer, receive, send)

        if peer in self._players or self._start(peer, play, inbox):
            self._players[peer][1].put(piece)

    def _start(self, peer: Any, play: Callable[[], None], inbox: queue.SimpleQueue[bytes]) -> bool:
        if len(self._players) >= _MOST_CLIENTS:
            return False
        self._players[peer] = threading.Thread(target=play, daemon=True), inbox
        self._players[peer][0].start()
        return True

    def _play(self, peer: Any, receive: _Receive, send: _Send) -> None:
        """One client's session, until the programme ends."""
        programme, splitter = self._programme, Splitter()
        total, pace = len(programme.recording.values), programme.recording.rate * self._speed
        most = 1 + _BURST // programme.layout.frame_size
        frames, sent = None, 0
        due = active = time.monotonic()  # when the next frame is to go, and the last sign of life
        while sent < total and not self._stopped and time.monotonic() - active < _IDLE_S:
            wait = min(max(due - time.monotonic(), 0), _POLL_S) if frames else _POLL_S
            for frame in splitter.feed(receive(wait)):
                id_code, command = id_of(frame), int.from_bytes(body_of(frame)[:2])
                if type_of(frame) != FrameType.COMMAND or self.address.id_code not in (
                    None,
                    id_code,
                ):
                    continue
                active = time.monotonic()
                if command == Command.START and not frames:
                    frames, due = programme.frames(id_code, sent), active
                    self._tell(f"sending to {peer[0]}, port {peer[1]}")
                elif command == Command.STOP:
                    frames = None
                else:
                    send(self._answer(command, id_code))
            if frames and (behind := (active := time.monotonic()) - due) >= 0:
                batch = list(islice(frames, int(min(most, 1 + (behind + 1e-9) * pace))))
                send(batch)
                sent, due, active = sent + len(batch), due + len(batch) / pace, time.monotonic()
        if sent == total:
            self._tell(f"sent all {total} frames to {peer[0]}, port {peer[1]}")

    def _answer(self, command: int, id_code: int) -> list[bytes]:
        configuration = self._programme.layout.configuration
        second = int(self._programme.first_slot / configuration.rate)
        if command == Command.SEND_HEADER:
            return [pack(FrameType.HEADER, id_code, b"A recording, replayed by gridmodes", second)]
        if command not in _CONFIGURATIONS:
            return []
        return configuration_frames(
            configuration, _CONFIGURATIONS[Command(command)], id_code, second
        )


def _listening(address: Address) -> socket.socket:
    family = socket.AF_INET6 if ":" in address.host else socket.AF_INET
    if address.scheme == "tcp":
        return socket.create_server((address.host, address.port), family=family)
    listener = socket.socket(family, socket.SOCK_DGRAM)
    try:
        listener.bind((address.host, address.port))
    except BaseException:
        listener.close()
        raise
    return listener
