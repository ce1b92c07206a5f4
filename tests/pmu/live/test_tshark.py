"""Wireshark's dissector, written by others from the standard, reads what `replay` sends."""

import re
import shutil
import socket
import struct
import subprocess

import numpy as np
import pytest

from gridmodes.pmu.live.frames import Command, FrameType, pack
from support.streams import LOOPBACK, pmus, served

pytestmark = pytest.mark.skipif(not shutil.which("tshark"), reason="needs tshark")

PHASORS = pmus(0.5, count=2)
RECORDING = PHASORS.replace(
    values=np.c_[PHASORS.values, 3 * PHASORS.values[:, 0]], names=[*PHASORS.channels, "S2.P [MW]"]
)
NUMBER = r" *(-?[\d.]+)"


def sent_by(address, request):
    with socket.create_connection((address.host, address.port)) as connection:
        for command in (request, Command.START):
            connection.sendall(pack(FrameType.COMMAND, 7, command.to_bytes(2)))
        return b"".join(iter(lambda: connection.recv(65_536), b""))


def as_capture(stream):
    """A pcap file of raw IPv4, with each frame in a TCP segment from port 4712."""
    capture, start = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65_535, 101), 0
    while start < len(stream):
        frame = stream[start : start + int.from_bytes(stream[start + 2 : start + 4])]
        packet = struct.pack(">BBHIBBH", 0x45, 0, 40 + len(frame), 0, 64, 6, 0)
        packet += 2 * socket.inet_aton(LOOPBACK)
        packet += struct.pack(">HHIIBBHI", 4712, 50_000, start, 0, 0x50, 0x18, 65_535, 0) + frame
        capture += struct.pack("<4I", 0, 0, len(packet), len(packet)) + packet
        start += len(frame)
    return capture


def dissected(stream):
    command = ["tshark", "-n", "-r", "-", "-O", "synphasor"]
    done = subprocess.run(command, input=as_capture(stream), capture_output=True, check=True)
    return done.stdout.decode()


@pytest.mark.parametrize("request_", [Command.SEND_CFG2, Command.SEND_CFG3], ids=["cfg2", "cfg3"])
@pytest.mark.parametrize("polar", [True, False], ids=["polar", "rectangular"])
@pytest.mark.parametrize("integers", [False, True], ids=["floats", "integers"])
def test_tshark_reads_the_same_values(integers, polar, request_):
    with served(RECORDING, integers=integers, polar=polar) as address:
        text = dissected(sent_by(address, request_))
    values, count = PHASORS.values.reshape(-1, 2, 5), len(RECORDING.values)

    def numbers(pattern):
        return np.array(re.findall(pattern, text), dtype=float)

    assert text.count("Checksum Status: Good") == count + 1 and "Malformed" not in text
    notation, form = "polar" if polar else "rectangular", "integer" if integers else "floating"
    assert text.count(f"notation: {notation}, format: {form}") == 2 * count
    assert text.count("May 14, 2024 12:00:00") == count + 1
    fractions = numbers(r"Fraction of second \(raw\): (\d+)")[1:]
    assert fractions / 1e6 == pytest.approx(RECORDING.times, abs=1e-6)
    for unit, column, factor in (("V", 0, 1e3), ("A", 2, 1)):
        size, angle = numbers(rf'",{NUMBER}{unit} ∠{NUMBER}°').T
        precision = 4e-5 if integers else 2e-6
        assert size == pytest.approx(factor * values[..., column].ravel(), rel=precision)
        assert angle == pytest.approx(values[..., column + 1].ravel(), abs=4e-3)
    hertz = numbers(rf"(?i)actual frequency(?: value)?:{NUMBER}")
    assert hertz == pytest.approx(values[..., 4].ravel(), abs=5.1e-4 if integers else 6e-5)
    power = numbers(rf'Analog value #1: "P \[MW\] *",{NUMBER}')
    assert power == pytest.approx(RECORDING.values[:, -1], abs=1e-3)


def test_tshark_would_notice_a_bad_checksum():
    with served(RECORDING) as address:
        stream = sent_by(address, Command.SEND_CFG2)
    assert dissected(stream[:-1] + bytes([stream[-1] ^ 1])).count("Checksum Status: Bad") == 1
