"""The format and the dialogue, without sockets."""

import math
import struct
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from gridmodes.pmu.live.configuration import (
    AnalogInput,
    ConfigurationReader,
    Phasor,
    Pmu,
    StreamConfiguration,
    configuration_frames,
)
from gridmodes.pmu.live.frames import Command, FrameType, Splitter, body_of, pack, time_of
from gridmodes.pmu.live.lane import Lane
from gridmodes.pmu.live.layout import FrameLayout
from gridmodes.pmu.live.naming import channels_of
from gridmodes.pmu.live.programme import Programme
from gridmodes.pmu.live.session import Session
from gridmodes.pmu.live.tally import Tally, Trouble
from support.streams import described, pmus

PROGRAMME = Programme.of(pmus(2, count=2), integers=True)
FRAMES = list(PROGRAMME.frames(1))


def begun(id_code=None):
    tally = Tally("test", lambda note: None)
    session = Session(id_code, tally)
    session.begin(0)
    return session, tally.counts


def commands(session):
    sent, session.outbox = session.outbox, []
    return [int.from_bytes(body_of(frame)) for frame in sent]


def test_a_cfg2_and_its_data_packed_field_by_field():
    body = struct.pack(">IH16sHHHHH", 16_777_215, 1, b"North".ljust(16), 9, 0, 2, 1, 1)
    body += b"".join(name.ljust(16) for name in [b"BUS", b"LINE 1", b"TEMP", *[b"bit"] * 16])
    body += struct.pack(">IIIIHHh", 915_527, 1 << 24 | 45_776, 0x41000001, 0xFFFF, 1, 0, -5)
    found = ConfigurationReader().read(pack(FrameType.CFG2, 9, body))
    data = struct.pack(">H4h3hH", 0x0800, 3000, -4000, -32768, -32768, -25, 150, -7, 0xBEEF)
    frame = pack(FrameType.DATA, 9, data, 1000, 0x0F << 24 | 8_388_607)
    [row] = FrameLayout(found).decode([frame])
    expected = [45_776.35, math.atan2(-4, 3), math.nan, math.nan, 49.975, 1.5, -7, 0xBEEF, 0x0800]
    assert row == pytest.approx(expected, nan_ok=True)
    assert (found.rate, time_of(frame, found.time_base)) == (Fraction(1, 5), pytest.approx(1000.5))
    assert [channel.header for channel in channels_of(found)][:5] == [
        *("North:BUS.V [V]", "North:BUS.VA [rad]", "North:LINE 1.I [A]", "North:LINE 1.IA [rad]"),
        "North.F [Hz]",
    ]


def test_every_format_side_by_side_in_a_fragmented_cfg3():
    phasors = (Phasor("a long name, with ünïcode " * 5 + "x", scale=4.0, angle_offset=0.25),)
    units = [
        Pmu(f"S{k}", k, phasors, (AnalogInput("A", 0.5, 100.0),), 1, *bits, nominal_hz=50)
        for k, bits in enumerate(list(product([False, True], repeat=4)) * 20)
    ]
    configuration, reader = StreamConfiguration(tuple(units), Fraction(50)), ConfigurationReader()
    *earlier, last = map(reader.read, configuration_frames(configuration, FrameType.CFG3, 1))
    assert earlier and not any(earlier) and last == configuration
    row = np.tile([120_000, -2.5, 50.01, -0.25, 75.5, 0xA5A5, 0x0800], (1, len(units)))
    layout = FrameLayout(last)
    frames = [pack(FrameType.DATA, 1, body) for body in layout.encode(row)]
    assert layout.decode(frames) == pytest.approx(row, rel=5e-5)


@pytest.mark.parametrize("size", [1, 7, 1000])
def test_frames_are_found_however_they_are_cut(size):
    damaged = FRAMES[5][:2] + b"\xff" + FRAMES[5][3:]  # it now claims to be 65 kB long
    stream = b"".join([*FRAMES[:5], damaged, *FRAMES[6:9], b"\xaa\x01junk", *FRAMES[9:]])
    splitter = Splitter()
    found = [f for k in range(0, len(stream), size) for f in splitter.feed(stream[k : k + size])]
    assert found == FRAMES[:5] + FRAMES[6:] and splitter.damaged == 2


def test_cfg2_is_asked_for_when_cfg3_is_ignored_or_ends_the_connection():
    session, _ = begun()
    session.feed(b"", 0.5)
    assert commands(session) == [Command.SEND_CFG3]
    session.feed(b"", 1.1)
    assert commands(session) == [Command.SEND_CFG2]
    assert len(session.feed(described(PROGRAMME, FrameType.CFG2) + FRAMES[0], 1.2)) == 1
    assert commands(session) == [Command.START]

    session, _ = begun()
    session.end()
    session.begin(1)
    assert commands(session) == [Command.SEND_CFG2]


def test_frames_of_another_id_are_not_read():
    session, counts = begun(id_code=2)
    assert not session.feed(described(PROGRAMME) + FRAMES[0], 0)
    assert counts[Trouble.FOREIGN] == 2 and "ID code is 1" in session.refusal


@pytest.mark.parametrize(
    ("flagged", "change"), [((20, 30), 30), ((20, 30), 20), ((20, 60), 20)], ids=str
)
def test_a_new_scale_is_applied_from_the_right_frame(flagged, change):
    """Devices raise the bit before the change or after it, and the answer may come much later."""
    old = PROGRAMME.layout.configuration
    first = old.pmus[0]
    doubled = replace(first, phasors=tuple(replace(p, scale=2 * p.scale) for p in first.phasors))
    new = replace(old, pmus=(doubled, *old.pmus[1:]))
    rows = PROGRAMME.rows(slice(None))
    rows[slice(*flagged), PROGRAMME.layout.statuses[0]] = 0x0400
    bodies = FrameLayout(old).encode(rows[:change]) + FrameLayout(new).encode(rows[change:])
    frames = [pack(FrameType.DATA, 1, body) for body in bodies]
    session, counts = begun()
    found = session.feed(described(PROGRAMME) + b"".join(frames[:50]), 0)
    assert len(found) == 20 and commands(session)[-1] == Command.SEND_CFG3
    found += session.feed(b"".join(configuration_frames(new, FrameType.CFG3, 1) + frames[50:]), 0)
    volts = [frame.layout.decode([frame.content])[0, 0] for frame in found]
    assert volts == pytest.approx(rows[:, 0], rel=1e-4) and counts[Trouble.RECONFIGURED] == 1


def mutated(frame, random):
    """Damage of any kind. Half of it gets a good checksum, and so reaches the parsers."""
    data = bytearray(frame)
    for _ in range(random.integers(1, 4)):
        at, size = random.integers(len(data) + 1), random.integers(1, 9)
        size_there = size * (random.random() < 0.8)
        data[at : at + size_there] = [random.bytes(size), b"\xff" * size, bytes(size), b""][
            random.choice(4, p=[0.5, 0.2, 0.2, 0.1])
        ]
    if len(data) < 16 or random.random() < 0.5:
        return bytes(data)
    stamp = struct.unpack_from(">II", data, 6)
    return pack(FrameType((data[1] >> 4) % 6), 1, bytes(data[14:-2]), *stamp)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(4))
def test_no_mutation_crashes_or_hangs_the_parser(seed):
    random = np.random.default_rng(seed)
    programme = Programme.of(pmus(1, count=2), integers=seed < 2, polar=seed % 2 == 0)
    frames = list(programme.frames(1))
    layouts = set()
    for trial in range(200):
        configuration = described(programme, [FrameType.CFG2, FrameType.CFG3][trial % 2])
        session, _ = begun()
        lane = Lane(Tally("test", lambda note: None), 3.0)
        for now, frame in enumerate([configuration, *frames[:6]] * 2):
            piece = mutated(frame, random) if random.random() < 0.5 else frame
            lane.add(session.feed(piece, now), -math.inf)
        for _, frame in lane.take(math.inf):
            [row] = frame.layout.decode([frame.content])
            layouts.add(frame.layout.configuration)
            names = {channel.name for channel in channels_of(frame.layout.configuration)}
            assert len(names) == len(row)
        session.feed(frames[0] + frames[0], 20)  # ends what was left of a frame
        after = session.feed(described(programme, FrameType.CFG2), 30)
        after += session.feed(described(programme), 30) + session.feed(frames[-1], 30)
        after += session.feed(b"", 40)
        assert after[-1].content == frames[-1]
    assert len(layouts) > 10  # many a damaged configuration was accepted, and used
