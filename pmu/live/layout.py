"""From data frames to rows of numbers and back, many frames at a time.

A row holds, for each PMU: every phasor's magnitude and angle, the frequency, its rate of change,
the analogs, the digital words and the STAT word. Units are V, A, rad, Hz and Hz/s. A missing value
is NaN.
"""

from collections.abc import Iterator, Sequence
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .configuration import Pmu, StreamConfiguration
from .frames import HEAD

_MISSING = 0x8000  # in place of a signed integer
_RAD, _HZ, _HZ_PER_S = 1e-4, 1e-3, 1e-2  # in one count of an angle, FREQ and DFREQ
_CHANGE_BIT = bytes(byte & 0x04 for byte in range(256))  # bit 10 of STAT, in its first byte


class _Field(NamedTuple):
    """A number in a frame. Its value is `scale` times the number, plus `offset`."""

    form: str  # "float", "signed" or "unsigned"
    scale: float = 1.0
    offset: float = 0.0


def _fields(pmu: Pmu) -> Iterator[_Field]:
    """In the frame's order, in which STAT comes first."""
    yield _Field("unsigned")
    form = "float" if pmu.float_phasors else "signed"
    for phasor in pmu.phasors:
        if pmu.polar:
            yield _Field("float" if pmu.float_phasors else "unsigned", phasor.scale)
            yield _Field(form, 1 if pmu.float_phasors else _RAD, -phasor.angle_offset)
        else:
            yield from [_Field(form, phasor.scale)] * 2
    if pmu.float_frequency:
        yield from [_Field("float")] * 2
    else:
        yield from [_Field("signed", _HZ, pmu.nominal_hz), _Field("signed", _HZ_PER_S)]
    for analog in pmu.analogs:
        yield _Field("float" if pmu.float_analogs else "signed", analog.scale, analog.offset)
    yield from [_Field("unsigned")] * pmu.digital_words


class FrameLayout:
    """Where each column of a row lies in the data frames of one configuration.

    Attributes:
        statuses: The column of each PMU's STAT word, which is the last of its columns.
        measured: Which columns are measurements, and not digital or STAT words.
    """

    def __init__(self, configuration: StreamConfiguration) -> None:
        self.configuration = configuration
        self.frame_size = configuration.frame_size
        fields: list[_Field] = []
        words: list[int] = []  # each column's place in the frame, in 16-bit words
        statuses, measured, rectangular, turns, whole_polar = [], [], [], [], []
        word = HEAD.size // 2
        for pmu in configuration.pmus:
            status, *own = _fields(pmu)
            magnitudes = range(len(fields), len(fields) + 2 * len(pmu.phasors), 2)
            if not pmu.polar:
                rectangular += list(magnitudes)
                turns += [phasor.angle_offset for phasor in pmu.phasors]
            elif not pmu.float_phasors:
                whole_polar += list(magnitudes)
            status_word, word = word, word + 1
            for field in own:
                words.append(word)
                word += 2 if field.form == "float" else 1
            words.append(status_word)
            fields += [*own, status]
            statuses.append(len(fields) - 1)
            measured += [True] * (len(own) - pmu.digital_words) + [False] * (pmu.digital_words + 1)
        self.statuses, self.measured = np.array(statuses), np.array(measured)
        forms, self._scales, self._offsets = map(np.array, zip(*fields, strict=True))
        self._words = np.array(words)
        self._floats, self._signed, self._unsigned = (
            np.flatnonzero(forms == form) for form in ("float", "signed", "unsigned")
        )
        self._rectangular, self._turns = np.array(rectangular, dtype=int), np.array(turns)
        self._whole_polar = np.array(whole_polar, dtype=int)
        # Twice, so that the result is a tuple even for one PMU.
        self._status_bytes = itemgetter(*[2 * words[i] for i in [statuses[0], *statuses]])

    def announcing(self, frame: bytes) -> bytes:
        """A byte for each PMU, which is not zero if it announces a new configuration."""
        return bytes(self._status_bytes(frame)).translate(_CHANGE_BIT)

    def decode(self, frames: Sequence[bytes]) -> Floats:
        """Frames x columns."""
        data, count = b"".join(frames), len(frames)
        # Columns first: each of the steps below then moves whole rows of memory.
        words = np.frombuffer(data, ">u2").reshape(count, -1).T.astype(np.uint16, order="C")
        values = np.empty((len(self._words), count))
        places = self._words[self._floats]
        signed = words[self._words[self._signed]]
        with np.errstate(invalid="ignore"):  # a device may send any bits as a float
            bits = words[places].astype(np.uint32) << 16 | words[places + 1]
            values[self._floats] = bits.view(np.float32)
            values[self._signed] = np.where(signed == _MISSING, np.nan, signed.view(np.int16))
            values[self._unsigned] = words[self._words[self._unsigned]]
            values *= self._scales[:, None]
            values += self._offsets[:, None]
        real, imaginary = values[self._rectangular], values[self._rectangular + 1]
        values[self._rectangular] = np.sqrt(real**2 + imaginary**2)
        values[self._rectangular + 1] = np.arctan2(imaginary, real) - self._turns[:, None]
        # Every count is a valid magnitude, so only the angle can mark a phasor as missing.
        absent = np.isnan(values[self._whole_polar + 1])
        values[self._whole_polar] = np.where(absent, np.nan, values[self._whole_polar])
        return values.T

    def encode(self, rows: Floats) -> list[bytes]:
        """The body of a data frame for each row. An integer that is out of range is missing."""
        values = np.array(rows.T, dtype=float)
        size = values[self._rectangular]
        angle = values[self._rectangular + 1] + self._turns[:, None]
        values[self._rectangular] = size * np.cos(angle)
        values[self._rectangular + 1] = size * np.sin(angle)
        values[self._whole_polar + 1] += 0 * values[self._whole_polar]  # NaN, where that is
        values = (values - self._offsets[:, None]) / self._scales[:, None]
        words = np.zeros((self.frame_size // 2, len(rows)), dtype=np.uint16)
        bits = values[self._floats].astype(np.float32).view(np.uint32)
        words[self._words[self._floats]] = bits >> 16
        words[self._words[self._floats] + 1] = bits & 0xFFFF
        signed = np.round(values[self._signed])
        signed = np.where(np.abs(signed) < _MISSING, signed, -_MISSING)
        words[self._words[self._signed]] = signed.astype(np.int16).view(np.uint16)
        unsigned = np.round(np.nan_to_num(values[self._unsigned]))
        words[self._words[self._unsigned]] = unsigned.clip(0, 0xFFFF)
        bodies = words[HEAD.size // 2 : -1].T.astype(">u2", order="C")
        return [body.tobytes() for body in bodies]
