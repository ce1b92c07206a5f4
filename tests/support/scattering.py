"""One recording, cut at random into files of random formats, layouts and archives."""

import bz2
import gzip
import lzma
import shutil
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pandas as pd

from support.comtrade import Comtrade, analog
from support.exports import CLOCK

_QUANTITIES = [("P", "MW"), ("Q", "Mvar"), ("V", "kV"), ("F", "Hz")]
_TIMES = [
    ("Timestamp", "{at:%Y-%m-%d %H:%M:%S.%f}"),
    ("Time", "{at:%d-%b-%Y %H:%M:%S.%f}"),
    ("Date|Time", "{at:%Y%m%d|%H:%M:%S.%f}"),
    ("Date|hhmmss", "{at:%d.%m.%Y|%H%M%S.%f}"),
    ("Year|Month|Day|Hour|Minute|Second", "{at:%Y|%m|%d|%H|%M|%S.%f}"),
    ("Date|hh|mm|ss|usec", "{at:%Y-%m-%d|%H|%M|%S|%f}"),
    ("Time|Frame", "{at:%Y-%m-%d %H:%M:%S}|{frame}"),
]


def scattered(folder, seed):
    """What to give `read`, and the rate and the values by header that it should return."""
    random = np.random.default_rng(seed)

    def pick(options):
        return options[random.integers(len(options))]

    rate, width = pick([10, 25, 30, 50]), random.integers(2, 6)
    rows = np.arange(9 * rate)
    swing = np.sin(np.outer(rows / rate, random.uniform(2, 8, width)) + random.uniform(0, 6, width))
    values = (700 + 20 * swing + random.normal(0, 0.5, swing.shape)).round(2)
    headers = ["Site{}.{} [{}]".format(n, *pick(_QUANTITIES)) for n in range(width)]
    (inner := folder / "event").mkdir()
    for pmu, columns in enumerate(np.array_split(np.arange(width), pick([1, 2]))):
        cuts = pick([[], [4 * rate + 3], [3 * rate, 6 * rate - 1]])
        pieces = []
        for part in np.split(rows, cuts):
            part = np.arange(max(0, part[0] - pick([0, 0, 5, rate])), part[-1] + 1)
            order = random.permutation(columns)
            pieces.append((part, [headers[c] for c in order], values[np.ix_(part, order)]))
        if pick([True, False, False]):
            text = b"".join(_text(*piece, rate, pick) for piece in pieces)
            (inner / f"pmu{pmu}.csv").write_bytes(text)
        else:
            for number, piece in zip(random.permutation(3), pieces, strict=False):
                _save(inner / f"pmu{pmu}_{number}", *piece, rate, pick)
    for path in sorted(inner.iterdir()):
        if packer := pick([None, None, None, ("gz", gzip), ("bz2", bz2), ("xz", lzma)]):
            path.with_name(f"{path.name}.{packer[0]}").write_bytes(
                packer[1].compress(path.read_bytes())
            )
            path.unlink()
    source = pick(["folder", "list", "zip", "gztar"])
    if source in ("zip", "gztar"):
        source = shutil.make_archive(inner, source, folder, "event")
    else:
        source = inner if source == "folder" else list(random.permutation(sorted(inner.iterdir())))
    return source, rate, dict(zip(headers, values.T, strict=True))


def _save(stem, rows, headers, values, rate, pick):
    stamps = pd.Timestamp(CLOCK) + pd.to_timedelta(rows / rate, "s").round("us")
    match pick(["text", "text", "comtrade", "parquet", "npz"]):
        case "text":
            stem.with_suffix(".csv").write_bytes(_text(rows, headers, values, rate, pick))
        case "parquet":
            pd.DataFrame(values, stamps, headers).to_parquet(stem.with_suffix(".parquet"))
        case "npz":
            np.savez(stem, time=stamps.to_numpy(), values=values, names=headers)
        case "comtrade":
            kind, count = pick(["ASCII", "BINARY", "FLOAT32"]), np.arange(len(rows))
            record = Comtrade(
                stored=(100 * (values - 700)).round(),
                analogs=[analog(*header[:-1].split(" [")) for header in headers],
                numbers=count + pick([0, 1]),
                stamps=count * 1e6 / rate,
                rates=pick([f"1\n{rate},{len(rows)}", f"1\n{rate}.0,0", "0\n0,7"]),
                start=f"{stamps[0]:%d/%m/%Y,%H:%M:%S.%f}",
            )
            replace(record, kind=kind, file_type=kind).save(stem.with_suffix(".cfg"))


def _text(rows, headers, values, rate, pick):
    names, spelling = pick(_TIMES)
    extra = pick([[], ["Satellites"], ["STAT"]])
    lines = [[*names.split("|"), *headers, *extra]]
    if "|" not in names and pick([True, False]):
        lines += [["Minimum", *map(str, values.min(axis=0)), *["0"] * len(extra)]]
    for row, cells in zip(rows, values, strict=True):
        at = CLOCK + timedelta(seconds=row / rate)
        time = spelling.format(at=at, frame=row % rate).split("|")
        junk = [str(8 + row // 40) if name == "Satellites" else "0" for name in extra]
        lines.append([*time, *map(str, cells), *junk])
    separator, end = pick(",;\t"), pick(["\n", "\r\n"])
    return "".join(separator.join(line) + end for line in lines).encode(
        pick(["utf-8", "utf-8-sig"])
    )
