"""What a stream's data frames hold, as its CFG-2 or CFG-3 frames tell it."""

import math
import struct
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from ..errors import InputError
from .frames import ENVELOPE, MAX_FRAME, FrameType, body_of, pack, type_of

PHUNIT = 1e-5  # V or A in one count of a CFG-2 conversion factor
SHORT_NAME, LONG_NAME = 16, 255  # bytes in CFG-2, and at most in CFG-3

_POLAR, _FLOAT_PHASORS, _FLOAT_ANALOGS, _FLOAT_FREQUENCY = 1, 2, 4, 8  # the bits of FORMAT
_CURRENT, _POSITIVE_SEQUENCE = 8, 1  # in a CFG-3 phasor's type
_LOW_24_BITS = 0xFFFFFF
_PLACE_AND_CLASS = "fffcii"  # latitude, longitude, elevation, class, window and group delay
_LAST_FRAGMENT = 0xFFFF
_FRAGMENT = 60_000  # bytes: with its envelope, it still fits a UDP datagram
_LARGEST_CFG3 = 2**24  # bytes


@dataclass(frozen=True)
class Phasor:
    """Its value in V or A is `scale` times what is sent, turned back by `angle_offset` radians."""

    name: str
    is_current: bool = False
    scale: float = 1.0
    angle_offset: float = 0.0


@dataclass(frozen=True)
class AnalogInput:
    """Its value is `scale` times what is sent, plus `offset`."""

    name: str
    scale: float = 1.0
    offset: float = 0.0


@dataclass(frozen=True)
class Pmu:
    """One PMU's block of a data frame. What is not a 32-bit float is a 16-bit integer."""

    station: str
    id_code: int
    phasors: tuple[Phasor, ...] = ()
    analogs: tuple[AnalogInput, ...] = ()
    digital_words: int = 0
    polar: bool = True
    float_phasors: bool = True
    float_analogs: bool = True
    float_frequency: bool = True
    nominal_hz: int = 60

    @property
    def size(self) -> int:
        """Bytes: STAT, the phasors, FREQ and DFREQ, the analogs and the digital words."""
        return 2 * (
            1
            + 2 * len(self.phasors) * (1 + self.float_phasors)
            + 2 * (1 + self.float_frequency)
            + len(self.analogs) * (1 + self.float_analogs)
            + self.digital_words
        )


@dataclass(frozen=True)
class StreamConfiguration:
    """A stream's PMUs, its frames a second, and the counts of FRACSEC in a second."""

    pmus: tuple[Pmu, ...]
    rate: Fraction
    time_base: int = 1_000_000

    @property
    def frame_size(self) -> int:
        return ENVELOPE + sum(pmu.size for pmu in self.pmus)


class ConfigurationReader:
    """Reads configuration frames, and joins the fragments of a CFG-3."""

    def __init__(self) -> None:
        self._fragments: list[bytes] = []

    def read(self, frame: bytes) -> StreamConfiguration | None:
        """The configuration that this frame completes. Raises `InputError` if it is unsound."""
        body = body_of(frame)
        if type_of(frame) != FrameType.CFG3:
            return _parse(body, long_form=False)
        index = int.from_bytes(body[:2])
        fragments, self._fragments = [*(self._fragments if index > 1 else []), body[2:]], []
        if index in (0, _LAST_FRAGMENT):
            return _parse(b"".join(fragments), long_form=True)
        if index != len(fragments) or sum(map(len, fragments)) > _LARGEST_CFG3:
            raise InputError("a fragment of the configuration is missing")
        self._fragments = fragments
        return None


class _Fields:
    """Takes one field after another from a frame's body."""

    def __init__(self, body: bytes, long_names: bool) -> None:
        self.body, self.long_names, self.position = body, long_names, 0

    def take(self, layout: str) -> tuple[Any, ...]:
        start, self.position = self.position, self.position + struct.calcsize(f">{layout}")
        if self.position > len(self.body):
            raise InputError("the configuration ends before its last field")
        return struct.unpack_from(f">{layout}", self.body, start)

    def name(self) -> str:
        [raw] = self.take(f"{self.take('B')[0] if self.long_names else SHORT_NAME}s")
        raw = raw.partition(b"\0")[0]
        try:
            text = raw.decode()
        except UnicodeDecodeError:
            text = raw.decode("latin-1")
        return "".join(letter if letter.isprintable() else " " for letter in text).strip()


def _parse(body: bytes, long_form: bool) -> StreamConfiguration:
    fields = _Fields(body, long_form)
    time_base, count = fields.take("IH")
    pmus = tuple(_parse_pmu(fields, long_form) for _ in range(count))
    [rate] = fields.take("h")
    time_base &= _LOW_24_BITS
    if len(body) - fields.position > 1:  # one byte may pad the frame to whole words
        raise InputError("the configuration is longer than its fields")
    if not (pmus and rate and time_base):
        raise InputError("the configuration has no PMU, no rate or no time base")
    found = StreamConfiguration(pmus, Fraction(rate) if rate > 0 else Fraction(1, -rate), time_base)
    if found.frame_size > MAX_FRAME:
        raise InputError("the configuration describes more than a frame can hold")
    return found


def _parse_pmu(fields: _Fields, long_form: bool) -> Pmu:
    station = fields.name()
    id_code, form, phasor_count, analog_count, words = fields.take(
        "H16xHHHH" if long_form else "HHHHH"
    )
    names = [fields.name() for _ in range(phasor_count + analog_count + 16 * words)]
    phasors, analogs = [], []
    for name in names[:phasor_count]:
        if long_form:
            kind, scale, angle = fields.take("2xBxff")
            phasors.append(Phasor(name, bool(kind & _CURRENT), _set(scale, 1), _set(angle, 0)))
        else:
            [unit] = fields.take("I")
            scale = 1 if form & _FLOAT_PHASORS else (unit & _LOW_24_BITS) * PHUNIT
            phasors.append(Phasor(name, unit > _LOW_24_BITS, _set(scale, 1)))
    for name in names[phasor_count : phasor_count + analog_count]:
        # CFG-2 leaves the meaning of an analog's factor to the device, so its counts stay counts.
        scale, offset = fields.take("ff") if long_form else (1, 0, *fields.take("4x"))
        analogs.append(AnalogInput(name, _set(scale, 1), _set(offset, 0)))
    fields.take(f"{4 * words}x{_PLACE_AND_CLASS if long_form else ''}")
    [nominal] = fields.take("H2x")
    return Pmu(
        station,
        id_code,
        tuple(phasors),
        tuple(analogs),
        words,
        polar=bool(form & _POLAR),
        float_phasors=bool(form & _FLOAT_PHASORS),
        float_analogs=bool(form & _FLOAT_ANALOGS),
        float_frequency=bool(form & _FLOAT_FREQUENCY),
        nominal_hz=50 if nominal & 1 else 60,
    )


def _set(value: float, default: float) -> float:
    """A device that does not use a scale or an offset leaves it at zero, or not a number."""
    return float(value if math.isfinite(value) and value else default)


def configuration_frames(
    configuration: StreamConfiguration, kind: FrameType, id_code: int, second: int = 0
) -> list[bytes]:
    """One CFG-1 or CFG-2 frame, or none if it would be too large; or the fragments of a CFG-3."""
    long_form, rate = kind == FrameType.CFG3, configuration.rate
    body = (
        struct.pack(">IH", configuration.time_base, len(configuration.pmus))
        + b"".join(_pmu_fields(pmu, long_form) for pmu in configuration.pmus)
        + struct.pack(">h", rate.numerator if rate >= 1 else -rate.denominator)
    )
    if not long_form:
        return [pack(kind, id_code, body, second)] if ENVELOPE + len(body) <= MAX_FRAME else []
    pieces = [body[start : start + _FRAGMENT] for start in range(0, len(body), _FRAGMENT)]
    indices = [*range(1, len(pieces)), _LAST_FRAGMENT] if len(pieces) > 1 else [0]
    return [
        pack(kind, id_code, index.to_bytes(2) + piece, second)
        for index, piece in zip(indices, pieces, strict=True)
    ]


def _pmu_fields(pmu: Pmu, long_form: bool) -> bytes:
    def name(text: str) -> bytes:
        raw = text.encode()[: LONG_NAME if long_form else SHORT_NAME]
        raw = raw.decode(errors="ignore").encode()  # without half a letter at the end
        return bytes([len(raw)]) + raw if long_form else raw.ljust(SHORT_NAME)

    form = (
        _POLAR * pmu.polar
        + _FLOAT_PHASORS * pmu.float_phasors
        + _FLOAT_ANALOGS * pmu.float_analogs
        + _FLOAT_FREQUENCY * pmu.float_frequency
    )
    counts = len(pmu.phasors), len(pmu.analogs), pmu.digital_words
    parts = [name(pmu.station)]
    parts += [struct.pack(">H16xHHHH" if long_form else ">HHHHH", pmu.id_code, form, *counts)]
    parts += [name(phasor.name) for phasor in pmu.phasors]
    parts += [name(analog.name) for analog in pmu.analogs]
    parts += [name(f"bit {bit}") for bit in range(16 * pmu.digital_words)]
    for each in pmu.phasors:
        kind = _CURRENT * each.is_current + _POSITIVE_SEQUENCE
        parts.append(
            struct.pack(">2xBxff", kind, each.scale, each.angle_offset)
            if long_form
            else struct.pack(">I", each.is_current << 24 | round(each.scale / PHUNIT))
        )
    for analog in pmu.analogs:
        parts.append(struct.pack(">ff", analog.scale, analog.offset) if long_form else b"\1\0\0\1")
    parts.append(b"\0\0\xff\xff" * pmu.digital_words)
    if long_form:  # infinity stands for an unknown place
        parts.append(struct.pack(f">{_PLACE_AND_CLASS}", *[math.inf] * 3, b"M", 0, 0))
    parts.append(struct.pack(">HH", pmu.nominal_hz == 50, 0))
    return b"".join(parts)
