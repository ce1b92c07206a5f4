"""The configuration of a COMTRADE record, as devices really write it."""

import math
import re
from dataclasses import dataclass
from datetime import datetime, timedelta

from ...errors import InputError
from ...limits import check_shape
from ..dates import parse_dates
from ..heading import printable

_COUNT = r"(\d{1,12})(?:\.0*)? *"
_TIME = re.compile(
    r"(?<![\d.:])(\d\d?) ?[:.] ?(\d\d?)(?: ?[:.] ?(\d\d?)[.,: ]?(\d*))? ?([AP]M)?", re.I
)
_PACKED_TIME = re.compile(r"(?<![\d.:])(\d\d)(\d\d)(\d\d)(?:[.,](\d*))?()(?!\d)")
_DATE = re.compile(
    r"\d{1,4} ?([/.-]) ?(\d\d?|[^\W\d]{3,9}) ?\1 ?\d{1,4}"
    r"|\d\d? ?[^\W\d]{3,9} ?\d{2,4}|[^\W\d]{3,9} \d\d?[ ,]+\d{4}|(19|20)\d{6}(?=[,T ])"
)
_FILE_TYPE = re.compile(r"ascii|binary ?(16|32)?|float ?32", re.IGNORECASE)
_ZONE = re.compile(r"([-+]?)(\d\d?)(?:h(\d\d)?)?")


@dataclass(frozen=True)
class Analog:
    """A value is `gain` times the stored number plus `offset`; times `ratio`, it is primary."""

    name: str
    phase: str
    circuit: str
    unit: str
    gain: float
    offset: float
    lowest: float
    highest: float
    ratio: float


@dataclass(frozen=True)
class Digital:
    name: str
    phase: str
    normal: bool


@dataclass(frozen=True)
class Configuration:
    """`rates` pairs each rate with its last sample's number. A stamp counts in `stamp_s` seconds.

    `file_type` is empty where the line is missing.
    """

    analogs: list[Analog]
    digitals: list[Digital]
    rates: list[tuple[float, float]]
    start: datetime | None
    file_type: str
    stamp_s: float
    in_nanoseconds: bool
    utc_offset: timedelta | None


def parse_configuration(text: str, date_order: str | None, notes: list[str]) -> Configuration:
    """The lines after the channels are known by their shape, since any of them may be missing."""
    lines = [line.strip(" \t\x1a\0") for line in re.split(r"\r*\n|\r", text)]
    counts = next((i for i, line in enumerate(lines[:6]) if _channel_counts(line)), None)
    if counts is None:
        raise InputError(
            "the COMTRADE configuration does not count its channels, as in '7,4A,3D'; "
            "check that it is one, or export it again"
        )
    analog_count, digital_count = _channel_counts(lines[counts]) or (0, 0)
    check_shape(1, analog_count + digital_count)
    rows = [[cell.strip() for cell in line.split(",")] for line in lines[counts + 1 :] if line]
    analogs, digitals = rows[:analog_count], rows[analog_count : analog_count + digital_count]
    rest = rows[analog_count + digital_count :]
    if (
        not rest
        or any(len(row) < 7 for row in analogs)
        or any(len(row) < 2 or len(row) > 9 for row in digitals)
        or len(list(filter(None, rest[0]))) > 2
    ):
        raise InputError(
            f"the COMTRADE configuration counts {analog_count} analog and {digital_count} digital "
            "channels, but does not list that many; mend its second line, or export it again"
        )
    texts = [",".join(row).strip(",") for row in rest]
    dated = [i for i, line in enumerate(texts) if _DATE.match(line) or ":" in line]
    typed = next((i for i, line in enumerate(texts) if _FILE_TYPE.fullmatch(line)), len(texts))
    multiplier, zone = [*texts[typed + 1 : typed + 3], "", ""][:2]
    is_1991 = [*lines[max(0, counts - 1)].split(","), "", ""][2].strip() in ("", "1991")
    start, digits = _moment(texts[dated[0]] if dated else "", date_order, is_1991, notes)
    return Configuration(
        analogs=[_analog(row) for row in analogs],
        digitals=[_digital(row) for row in digitals],
        rates=_rates(rest[: min([typed, *dated])]),
        start=start,
        file_type=re.sub(" |16", "", "".join(texts[typed : typed + 1]).upper()),
        stamp_s=(1e-9 if digits > 6 else 1e-6)
        * (abs(_number(multiplier.replace(",", "."), 1)) or 1),
        in_nanoseconds=digits > 6,
        utc_offset=_offset(zone.partition(",")[0]),
    )


def _channel_counts(line: str) -> tuple[int, int] | None:
    """Of analog and digital channels: `7,4A,3D`, either way round, or `7,4,3` if that adds up."""
    if found := re.fullmatch(rf"[\d. ]*, *{_COUNT}A *(?:, *(?:{_COUNT}D?)?)?[ ,]*", line, re.I):
        return int(found[1]), int(found[2] or 0)
    if found := re.fullmatch(rf"[\d. ]*, *{_COUNT}D *, *{_COUNT}A[ ,]*", line, re.I):
        return int(found[2]), int(found[1])
    found = re.fullmatch(rf"{_COUNT}, *{_COUNT}, *{_COUNT}[ ,]*", line)
    if found and int(found[1]) == int(found[2]) + int(found[3]):
        return int(found[2]), int(found[3])
    return None


def _rates(rows: list[list[str]]) -> list[tuple[float, float]]:
    """From the lines of the mains frequency, the number of rates, and each rate with its end."""
    rows = [  # with a decimal comma, a rate takes two cells
        [f"{row[0]}.{row[1]}", row[2]] if len(row) > 2 and all(map(str.isdigit, row[:3])) else row
        for row in rows
    ]
    rates = [
        (_number(row[0], 0), _number(row[1], 0))
        for row in rows
        if len(row) > 1 and (row[1] or (_number(row[0], 0) and row is not rows[0]))
    ]
    if not rates and len(rows) == 3 and _number(rows[1][0], 0) == 1:  # a rate without its end
        return [(_number(rows[2][0], 0), 0)]
    return [rate for rate in rates if any(rate)] or rates


def _number(cell: str, blank: float) -> float:
    """What is no number, or an absurd one, counts as left blank."""
    try:
        number = float(cell.lower().replace("d", "e"))
    except ValueError:
        return blank
    return number if number == 0 or 1e-40 < abs(number) < 1e40 else blank


def _analog(cells: list[str]) -> Analog:
    while len(cells) > 13 and not cells[-1]:
        cells = cells[:-1]
    if (extra := len(cells) - 13) > 0:  # commas in the name
        cells = [cells[0], ",".join(cells[1 : 2 + extra]), *cells[2 + extra :]]
    _, name, phase, circuit, unit, gain, offset, _, lowest, highest, primary, secondary, side = [
        *map(printable, cells),
        *[""] * (13 - len(cells)),
    ]
    scaling = _number(gain or "1", math.nan), _number(offset or "0", math.nan)
    if math.isnan(sum(scaling)) or (_is_number(unit) and unit != "1"):
        raise InputError(
            f"the COMTRADE channel {name!r} has the unit {unit!r}, the multiplier {gain!r} and the "
            f"offset {offset!r}; check its line for stray commas, or export it again"
        )
    windings = _number(primary, 0), _number(secondary, 0)
    is_secondary = side[:1].upper() == "S" and min(windings) > 0
    return Analog(
        name.strip('"'),
        phase,
        circuit,
        "" if unit.casefold() == "none" else unit,
        *scaling,
        lowest=_number(lowest, -math.inf),
        highest=_number(highest, 0),
        ratio=windings[0] / windings[1] if is_secondary else 1.0,
    )


def _is_number(cell: str) -> bool:
    return not math.isnan(_number(cell, math.nan))


def _digital(cells: list[str]) -> Digital:
    return Digital(printable(cells[1]), cells[2] if len(cells) > 3 else "", cells[-1] == "1")


def _moment(
    line: str, order: str | None, is_1991: bool, notes: list[str]
) -> tuple[datetime | None, int]:
    """The start, and how many digits its fraction has: nine mean stamps in nanoseconds."""
    written = _DATE.match(line)
    rest = line[written.end() :] if written else ""
    time = _PACKED_TIME.match(rest.lstrip(", T")) or _TIME.search(rest)
    if written is None or time is None:
        if re.search("[1-9]", line):
            notes.append(f"did not understand the start time {printable(line)!r}")
        return None, 0
    date, fraction = written[0], time[4] or ""
    standard, other = ("mdy", "dmy") if is_1991 else ("dmy", "mdy")
    [day] = parse_dates([date], order or standard, [])
    if day is None and order is None and (day := parse_dates([date], other, [])[0]):
        notes.append(f"read the date {date} as {day}, in another order than COMTRADE's")
    if day is None or not 1900 < day.year < 9000:
        return None, len(fraction)
    hour = int(time[1]) % 12 + 12 * (time[5].upper() == "PM") if time[5] else int(time[1])
    seconds = 3600 * hour + 60 * int(time[2]) + int(time[3] or 0) + float(f"0.{fraction}")
    if hour > 24 or int(time[2]) > 59:
        notes.append(f"did not understand the start time {printable(line)!r}")
        return None, len(fraction)
    return datetime(day.year, day.month, day.day) + timedelta(seconds=seconds), len(fraction)


def _offset(time_code: str) -> timedelta | None:
    """From a code such as `-5h30`."""
    found = _ZONE.fullmatch(time_code)
    if found is None or int(found[2]) > 14:
        return None
    offset = timedelta(hours=int(found[2]), minutes=int(found[3] or 0))
    return -offset if found[1] == "-" else offset
