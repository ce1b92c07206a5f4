"""A COMTRADE record whose every part a test can spell in its own way."""

from dataclasses import dataclass, field, replace
from datetime import datetime

import numpy as np

from support.exports import ringdown

START = datetime(2024, 5, 14, 15, 7, 48, 250000)
COUNT = np.arange(150)
VALUES = ringdown(COUNT / 30, 0.05).round(2)
_STORED = {"BINARY": "<i2", "BINARY32": "<i4", "FLOAT32": "<f4"}


def analog(name, unit, phase="", scaling="0.01,700", windings="1,1,P", circuit=""):
    """A channel's line, without its number."""
    return f"{name},{phase},{circuit},{unit},{scaling},0,-32767,32767,{windings}"


@dataclass(frozen=True)
class Comtrade:
    """`stored` is rows x analog channels, and `bits` rows x digital ones. None drops a line."""

    stored: np.ndarray = field(default_factory=lambda: (100 * (VALUES - 700)).round())
    analogs: tuple = tuple(analog(f"{site}.P", "MW") for site in ("North", "East", "South"))
    digitals: tuple = ()
    bits: np.ndarray | None = None
    numbers: np.ndarray = field(default_factory=lambda: COUNT + 1)
    stamps: np.ndarray = field(default_factory=lambda: COUNT * 1e6 / 30)
    station: str = "Station,Recorder,1999"
    counts: str = "{total},{analogs}A,{digitals}D"
    mains: str | None = "50"
    rates: str = "1\n30,150"
    start: str = "14/05/2024,15:07:48.250000"
    file_type: str | None = "ASCII"
    tail: str | None = "1"
    kind: str = "ASCII"

    def rows(self, kept):
        parts = ("stored", "numbers", "stamps")
        return replace(self, **{part: getattr(self, part)[kept] for part in parts})

    def configuration(self):
        analogs, digitals = len(self.analogs), len(self.digitals)
        lines = [
            self.station,
            self.counts.format(total=analogs + digitals, analogs=analogs, digitals=digitals),
            *(f"{n},{line}" for n, line in enumerate(self.analogs, 1)),
            *(f"{n},{line}" for n, line in enumerate(self.digitals, 1)),
            *(self.mains, self.rates, self.start, self.start, self.file_type, self.tail),
        ]
        return "".join(f"{line}\n" for line in lines if line is not None).replace("\n", "\r\n")

    def data(self):
        bits = np.zeros((len(self.stored), 0), int) if self.bits is None else self.bits.astype(int)
        if self.kind == "ASCII":
            table = np.c_[self.numbers, np.round(self.stamps), self.stored, bits]
            text = "".join(",".join(f"{cell:.12g}" for cell in row) + "\r\n" for row in table)
            return text.replace("nan", "").encode()
        words = np.packbits(np.pad(bits, [(0, 0), (0, -bits.shape[1] % 16)]), 1, bitorder="little")
        stamps = np.nan_to_num(np.round(self.stamps), nan=-1)
        heads = np.c_[self.numbers, stamps].astype("i8").astype("<u4")
        parts = heads, self.stored.astype(_STORED[self.kind]), words
        return b"".join(part.tobytes() for row in zip(*parts, strict=True) for part in row)

    def save(self, path):
        path.write_bytes(self.configuration().encode())
        path.with_suffix(".dat").write_bytes(self.data())
        return path
