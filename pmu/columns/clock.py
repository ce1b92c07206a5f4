"""Clock times written as text, or counted from an epoch."""

from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta, timezone

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Floats
from ..channel import Channel
from ..formats.buffers import NO_TEXT, integers_of
from ..formats.cells import parse_numbers
from ..formats.dates import parse_dates
from ..formats.table import Texts
from .subseconds import from_counter

DAY = 86_400.0
NO_DATE = datetime(1970, 1, 1)  # the midnight before a time of day that came without a date

_TAIL = (
    r"(?:[.,:](?P<fraction>\d+))? ?(?P<half>[AaPp]\.? ?[Mm]\.?)? ?(?P<zone>[A-Za-z]{0,5})"
    r" ?(?:(?P<sign>[-+])(?P<zone_hours>\d\d):?(?P<zone_minutes>\d\d)?)? ?(?P<year>\d{4})?$"
)
_SPELLINGS = (  # each with the period after which it repeats, when it has no date
    (r"^(?:(?P<date>.*?)[ Tt_:-])??(?P<hour>\d\d?):(?P<minute>\d\d):(?P<second>\d\d?)", DAY),
    (r"^(?P<date>.+)[ Tt_-](?P<hour>\d\d?)\.?(?P<minute>\d\d)\.?(?P<second>\d\d)", DAY),
    (r"^(?P<date>.+)[ Tt_](?P<hour>\d\d?):(?P<minute>\d\d)(?P<second>)", DAY),
    (r"^(?P<date>)(?P<hour>)(?P<minute>\d\d?):(?P<second>\d\d)", 3600.0),
)
_ROWS_JUDGED = 1000
_ROUNDED_S = 0.02  # two readings of a fraction that differ by less are the same
_UNIX = datetime(1970, 1, 1, tzinfo=UTC)
# The range of the count, its unit in seconds, its zero, and the largest step of a recording.
_EPOCHS = (
    (6.2e17, 6.6e17, 1e-7, datetime(1, 1, 1), np.inf),  # .NET ticks
    (3e17, 5e18, 1e-9, _UNIX, np.inf),
    (3e14, 5e15, 1e-6, _UNIX, np.inf),
    (3e11, 5e12, 1e-3, _UNIX, np.inf),
    (3e8, 5e9, 1.0, _UNIX, np.inf),
    (7.2e5, 7.7e5, DAY, None, 1e-4),  # MATLAB days, from the year 0
    (2.5e4, 7e4, DAY, datetime(1899, 12, 30), 1e-4),  # spreadsheet days
)


@dataclass(frozen=True)
class Times:
    """Each row's time in seconds after `clock`, or NaN. Without a clock they are the file's own.

    `in_utc` tells that a clock without a zone is stated to be UTC.
    """

    seconds: Floats
    clock: datetime | None = None
    in_utc: bool = False


def parse_clock(texts: Texts, date_order: str | None, notes: list[str]) -> Times | None:
    """Times from text such as `14-mag-2024 23:59:50.033`; None if most are not clock times."""
    texts = pc.utf8_trim_whitespace(pc.fill_null(texts, NO_TEXT))
    if len(texts[0].as_py()) > len("2024-05-14 23:59"):
        with suppress(pa.ArrowInvalid):  # ISO 8601 without a zone, read much faster by Arrow
            counts = integers_of(texts.cast(pa.timestamp("ns")))
            zero = int(np.median(counts) / 1e9 // DAY * DAY)
            seconds = (counts - zero * 10**9) / 1e9
            if not _stumbles(seconds):
                return Times(seconds, NO_DATE + timedelta(seconds=zero))
    texts = pc.replace_substring_regex(texts, r"\pZ+", " ")  # such as no-break spaces
    filled = pc.sum(pc.not_equal(texts, "")).as_py() or 0
    for spelling, period in _SPELLINGS:
        parts = pc.extract_regex(texts, spelling + _TAIL)
        if len(parts) - parts.null_count > filled / 2:
            if parts.null_count:  # spreadsheets write the stroke of midnight as a bare date
                texts = pc.replace_substring_regex(
                    texts, r"^(\d+[-/.]\w+[-/.]\d+)$", r"\1 00:00:00"
                )
                parts = pc.extract_regex(texts, spelling + _TAIL)
            return _assemble(parts, period, date_order, notes)
    return None


def _assemble(parts: Texts, period: float, date_order: str | None, notes: list[str]) -> Times:
    def text(name: str) -> Texts:
        return pc.struct_field(parts, name)

    def number(name: str, prefix: str = "0") -> Floats:
        return parse_numbers(pc.binary_join_element_wise(prefix, text(name), ""))

    def starts(name: str, letter: str) -> Floats:
        found = pc.starts_with(pc.utf8_lower(text(name)), letter)
        return np.asarray(pc.fill_null(found, False), dtype=float)

    hour, afternoon = number("hour"), starts("half", "p")
    hour = np.where(starts("half", "a") + afternoon, hour % 12 + 12 * afternoon, hour)
    zone = (1 - 2 * starts("sign", "-")) * (
        3600 * number("zone_hours") + 60 * number("zone_minutes")
    )
    whole = 3600 * hour + 60 * number("minute") + number("second")
    known = np.flatnonzero(np.isfinite(whole))
    offset = zone[known[0]]
    whole -= zone - offset
    dates = pc.utf8_trim_whitespace(pc.binary_join_element_wise(text("date"), text("year"), " "))
    days = _day_numbers(dates, date_order, notes)
    if np.isfinite(days).sum() > len(known) / 2:
        first = np.nanquantile(days, 0.5, method="lower")
        whole += (days - first) * DAY
        midnight = datetime.fromordinal(int(first))
    else:
        whole[known] = np.unwrap(whole[known], period=period)
        midnight = NO_DATE
        if example := dates[int(known[0])].as_py():
            notes.append(f"did not understand the date {example!r}; used the time of day alone")
    fraction = number("fraction", "0.")
    if _stumbles(whole + fraction):
        counted = from_counter(whole, number("fraction"), Channel("", "", None))
        if counted is not None and np.nanmax(np.abs(counted - fraction)) > _ROUNDED_S:
            fraction = counted
            notes.append("read the digits after the seconds as a count, not as decimals")
    if offset and abs(offset) < DAY:
        midnight = midnight.replace(tzinfo=timezone(timedelta(seconds=offset)))
    named, sign = (text(name)[int(known[0])].as_py() for name in ("zone", "sign"))
    in_utc = not offset and bool(sign or named.upper() in ("Z", "UTC", "GMT", "UT"))
    return Times(whole + fraction, midnight, in_utc)


def _stumbles(seconds: Floats) -> bool:
    """Whether the time leaps or steps back in about every second.

    It does where frames are numbered after the point, or milliseconds lack their leading zeros.
    """
    steps = np.diff(seconds[np.isfinite(seconds)][:_ROWS_JUDGED])
    usual = float(np.median(steps)) if len(steps) else 0.0
    if not 0 < abs(usual) < 0.2:
        return False
    odd = (steps * usual < 0) | (np.abs(steps) > 0.3)
    return bool(odd.sum() >= max(2, 0.25 * len(steps) * abs(usual)))


def _day_numbers(dates: Texts, order: str | None, notes: list[str]) -> Floats:
    spellings = pc.unique(dates).drop_null()
    days = parse_dates(spellings.to_pylist(), order, notes)
    numbers = pa.array([day and day.toordinal() for day in days], pa.float64())
    return np.asarray(numbers.take(pc.index_in(dates, spellings)), dtype=float)


def from_epoch(counts: Floats) -> Times | None:
    """Times from a count since an epoch, told by its size; None if it is no such count."""
    known = counts[np.isfinite(counts)]
    middle = float(np.quantile(known, 0.5, method="lower"))
    steps = np.abs(np.diff(known))
    step = np.median(steps[steps > 0]) if steps.any() else np.inf
    for low, high, unit, zero, largest_step in _EPOCHS:
        if low < middle < high and step <= largest_step:
            elapsed = timedelta(seconds=middle * unit)
            clock = zero + elapsed if zero else datetime.min + (elapsed - timedelta(days=367))
            times = Times((counts - middle) * unit, clock)
            return _on_whole_seconds(times, clock) if unit == DAY else times
    return None


def _on_whole_seconds(times: Times, clock: datetime) -> Times:
    """Days cannot hold whole seconds exactly. Those that all but are whole are made so."""
    seconds = times.seconds + clock.microsecond / 1e6
    if np.any(np.abs(seconds - np.round(seconds)) > 1e-3):
        return times
    whole = np.round(seconds) - round(clock.microsecond / 1e6)
    return Times(whole, (clock + timedelta(seconds=0.5)).replace(microsecond=0))
