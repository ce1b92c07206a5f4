"""The envelope that every IEEE C37.118.2 frame shares, and cutting a byte stream into frames.

A frame is big-endian: SYNC (0xAA, then its type and version), FRAMESIZE, IDCODE, SOC, FRACSEC, the
body, and a CRC of all that.
"""

import re
import struct
from binascii import crc_hqx
from enum import IntEnum

HEAD = struct.Struct(">BBHHII")
ENVELOPE = HEAD.size + 2  # bytes around the body
MAX_FRAME = 65_535  # bytes

_SYNC = re.compile(rb"\xaa[\x00-\x5f]")
_CRC_START = 0xFFFF
_FRACTION_BITS = 0xFFFFFF  # of FRACSEC; the top byte is the time's quality


class FrameType(IntEnum):
    DATA = 0
    HEADER = 1
    CFG1 = 2
    CFG2 = 3
    COMMAND = 4
    CFG3 = 5


class Command(IntEnum):
    STOP = 1
    START = 2
    SEND_HEADER = 3
    SEND_CFG1 = 4
    SEND_CFG2 = 5
    SEND_CFG3 = 6


def pack(kind: FrameType, id_code: int, body: bytes, second: int = 0, fraction: int = 0) -> bytes:
    """A whole frame. It claims the standard's 2011 edition only where it needs it, for CFG-3."""
    needs_2011 = kind == FrameType.CFG3 or (
        kind == FrameType.COMMAND and int.from_bytes(body) == Command.SEND_CFG3
    )
    version = 2 if needs_2011 else 1
    head = HEAD.pack(0xAA, kind << 4 | version, ENVELOPE + len(body), id_code, second, fraction)
    return head + body + crc_hqx(body, crc_hqx(head, _CRC_START)).to_bytes(2)


def type_of(frame: bytes) -> int:
    return frame[1] >> 4


def id_of(frame: bytes) -> int:
    return frame[4] << 8 | frame[5]


def body_of(frame: bytes) -> bytes:
    return frame[HEAD.size : -2]


def time_of(frame: bytes, time_base: int) -> float:
    """Seconds since 1970, UTC. A float holds them to a quarter of a microsecond."""
    *_, second, fraction = HEAD.unpack_from(frame)
    return float(second + (fraction & _FRACTION_BITS) / time_base)


class Splitter:
    """Finds the sound frames in bytes that arrive in any pieces. It holds less than one frame."""

    def __init__(self) -> None:
        self.damaged = 0  # stretches of bytes that were no sound frame
        self._rest = b""
        self._searching = False
        self._usual_start = b""  # SYNC and FRAMESIZE of the last sound frame

    def feed(self, piece: bytes) -> list[bytes]:
        """The frames that these bytes complete."""
        data = self._rest + piece
        frames = []
        done = position = 0  # the end of the last sound frame, and where the search has come to
        unfinished = None  # the start of the first frame whose end has yet to arrive
        while sync := _SYNC.search(data, position):
            start = sync.start()
            size = int.from_bytes(data[start + 2 : start + 4])
            position = start + 1
            if start + max(size, 4) > len(data):
                unfinished = start if unfinished is None else unfinished
                if start == done and data.startswith(self._usual_start or b"?", start):
                    break
                # The size may be damaged. Waiting for it could stall the stream for a minute, so
                # a sound frame further on overrules it.
            elif size >= ENVELOPE and crc_hqx(frame := data[start : start + size], _CRC_START) == 0:
                self.damaged += start > done and not self._searching
                frames.append(frame)
                done = position = start + size
                unfinished, self._searching, self._usual_start = None, False, frame[:4]
        if unfinished is None:
            unfinished = max(done, len(data) - data.endswith(b"\xaa"))
        if unfinished > done and not self._searching:
            self.damaged += 1
            self._searching = True
        self._rest = data[unfinished:]
        return frames
