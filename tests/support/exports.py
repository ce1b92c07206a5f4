"""A ringdown with known modes, and the many ways in which tools export one."""

import csv
import io
from dataclasses import dataclass
from datetime import datetime, timedelta

import numpy as np

POLES = np.array(
    [2 * np.pi * f * (1j - z / np.sqrt(1 - z**2)) for f, z in [(0.62, 0.05), (1.15, 0.08)]]
)
NAMES = ["North.P [MW]", "East.P [MW]", "South.P [MW]"]
_SHAPES = np.array([[40, -12 + 5j, -25], [8j, 20, -6 - 9j]])


def ringdown(times, noise=0.0, seed=0):
    """Samples x 3 channels of power that hold POLES from time 0, and rest before it."""
    modes = np.exp(np.outer(times, POLES)) * (times >= 0)[:, None]
    swing = (modes @ _SHAPES).real
    return (
        np.array([700, 690, 720])
        + swing
        + np.random.default_rng(seed).normal(0, noise, swing.shape)
    )


def fitted_poles(recording):
    """POLES as refitted to a recording by least squares, without the project's methods."""
    from scipy.optimize import least_squares

    times = recording.times - recording.start

    def misfit(parts):
        modes = np.exp(np.outer(times, parts[:2] + 1j * parts[2:]))
        basis = np.c_[modes.real, modes.imag, np.ones(len(times))]
        return (recording.values - basis @ np.linalg.lstsq(basis, recording.values)[0]).ravel()

    parts = least_squares(misfit, np.r_[POLES.real, POLES.imag]).x
    return parts[:2] + 1j * parts[2:]


def save(path, rows, separator=",", encoding="utf-8", line_end="\n", quoting=csv.QUOTE_MINIMAL):
    text = io.StringIO()
    csv.writer(text, delimiter=separator, lineterminator=line_end, quoting=quoting).writerows(rows)
    path.write_bytes(text.getvalue().encode(encoding))
    return path


CLOCK = datetime(2024, 5, 14, 23, 59, 58)
_CLOCK_SPELLINGS = [
    "%Y-%m-%d %H:%M:%S.%f",
    "%Y-%m-%dT%H:%M:%S.%fZ",
    "%Y-%m-%dT%H:%M:%S.%f+02:00",
    "%Y/%m/%d %H:%M:%S.%f",
    "%d.%m.%Y %H:%M:%S,%f",
    "%d/%m/%y %H:%M:%S.%f",
    "%m/%d/%Y %I:%M:%S.%f %p",
    "%d-%b-%Y %H:%M:%S.%f",
    "%B %d, %Y %H:%M:%S.%f",
    "%a %b %d %H:%M:%S.%f %Y",
    "%Y%m%d_%H%M%S.%f",
    "%H:%M:%S.%f",
    "%Y-%m-%d|%H:%M:%S.%f",
    "%d.%m.%Y|%H:%M:%S.%f",
]
_HEADER_SPELLINGS = [
    "{site}.{kind} [{unit}]",
    "{site} {word} ({unit})",
    "{site}_{word}_{unit}",
    "{site} {word}|{unit}",
    "{site}|{word}|[{unit}]",
    "{site}|{kind}|{unit}|Bay 1",
]
_QUANTITIES = [
    ("P", "Active Power", "MW"),
    ("Q", "Reactive Power", "Mvar"),
    ("V", "Voltage", "kV"),
    ("F", "Frequency", "Hz"),
]


@dataclass(frozen=True)
class Export:
    """What a random file holds."""

    values: np.ndarray
    rate: float
    kinds: list
    units: list


def random_export(path, seed):
    """Write a random recording as delimited text in a random layout."""
    random = np.random.default_rng(seed)

    def pick(options):
        return options[random.integers(len(options))]

    rate, rows, width = (
        pick([10, 25, 30, 50, 60, 120]),
        random.integers(60, 300),
        random.integers(1, 6),
    )
    times = np.arange(rows) / rate
    swing = np.sin(np.outer(times, random.uniform(2, 8, width)) + random.uniform(0, 6, width))
    values = random.uniform(-2000, 2000, width) + 20 * swing + random.normal(0, 0.5, swing.shape)
    digits = pick([2, 4, 6])
    quantities = [pick(_QUANTITIES) for _ in range(width)]
    separator = pick([",", ";", "\t", "|"])
    decimal = pick(".,") if separator != "," else "."
    spelling = pick(_HEADER_SPELLINGS)
    sites = random.permutation(["Zürich", "North 2", "Città", "Elm Creek", "Søby"])
    headers = [
        spelling.format(site=site, kind=kind, word=word, unit=unit).split("|")
        for site, (kind, word, unit) in zip(sites, quantities, strict=False)
    ]
    cells = [[f"{value:.{digits}f}".replace(".", decimal) for value in row] for row in values]
    time_names, stamps = _random_times(times, pick, decimal)
    depth = len(headers[0])
    if width > 1 and depth == 1 and random.random() < 0.3:
        head = [["Tag", *time_names, "Value"]]
        body = [[headers[c][0], *stamps[r], cells[r][c]] for r in range(rows) for c in range(width)]
        if random.random() < 0.5:
            body = [row for c in range(width) for row in body[c::width]]
    else:
        columns = [[name, *[""] * (depth - 1)] for name in time_names] + headers
        head = [list(row) for row in zip(*columns, strict=True)]
        body = [[*stamp, *row] for stamp, row in zip(stamps, cells, strict=True)][
            :: pick([1, 1, -1])
        ]
        if random.random() < 0.3:
            head = [[*row, "" if i else "Status"] for i, row in enumerate(head)]
            body = [[*row, "0"] for row in body]
    case = pick([str, str.upper, str.lower])
    title = pick([[], [["Event of 14 May"]], [["Export"], ["Rows:", str(rows)], []]])
    body.insert(random.integers(len(body)), pick([[], [""] * len(body[0])]))
    save(
        path,
        [*title, *([case(cell) for cell in row] for row in head), *body],
        separator,
        pick(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
        pick(["\n", "\r\n", "\r"]),
        pick([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
    )
    kinds, _, units = zip(*quantities, strict=True)
    return Export(values.round(digits), rate, list(kinds), list(units))


def _random_times(times, pick, decimal):
    style = pick(["seconds", "milliseconds", "epoch", "clock", "clock"])
    if style == "clock":
        spelling = pick(_CLOCK_SPELLINGS)
        stamps = [(CLOCK + timedelta(seconds=t)).strftime(spelling).split("|") for t in times]
        return (["Date", "Time"] if "|" in spelling else ["Timestamp"]), stamps
    if style == "epoch":
        scale = pick([10**3, 10**6, 10**9])
        return ["Timestamp"], [[str(1715731198 * scale + round(t * scale))] for t in times]
    name, scale = ("Time [s]", 1) if style == "seconds" else ("Time (ms)", 1000)
    return [name], [[f"{t * scale:.4f}".replace(".", decimal)] for t in times]


def write_comtrade(path, values, rate, headers, *, binary=False, ratio="1,1,P", encoding="utf-8"):
    """A .cfg with its .dat, or a .cff, of the 2013 revision with one digital channel."""
    rows, width = values.shape
    channels = [header.removesuffix("]").split(" [") for header in headers]
    lines = ["Station,Device,2013", f"{width + 1},{width}A,1D"]
    lines += [
        f"{number},{name},,,{unit},0.001,0,0,-2000000000,2000000000,{ratio}"
        for number, (name, unit) in enumerate(channels, 1)
    ]
    lines += ["1,Breaker,,,0", "60", "1", f"{rate},{rows}", *["14/05/2024,23:59:58.000000"] * 2]
    lines += ["BINARY32" if binary else "ASCII", "1", "0,0", "0,0", ""]
    numbers = np.arange(rows)
    table = np.c_[numbers + 1, numbers * 1e6 / rate, values * 1000].round().astype("<i4")
    if binary:
        data = b"".join(row.tobytes() + b"\0\0" for row in table)
    else:
        data = "".join(",".join(map(str, row)) + ",0\r\n" for row in table).encode()
    configuration = "\r\n".join(lines).encode(encoding)
    if path.suffix == ".cff":
        kind = f"BINARY: {len(data)}" if binary else "ASCII"
        heading = f"--- file type: DAT {kind} ---\r\n".encode()
        path.write_bytes(b"--- file type: CFG ---\r\n" + configuration + heading + data)
    else:
        path.write_bytes(configuration)
        path.with_suffix(".dat").write_bytes(data)
    return path
