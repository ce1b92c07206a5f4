"""Clock times written as plain numbers: packed as HHMMSS, or spread over calendar columns."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from datetime import datetime, timedelta

import numpy as np
import pyarrow.compute as pc

from ..arrays import Floats, Mask
from ..channel import Channel
from ..formats.dates import month_named, parse_dates
from ..formats.table import Column
from ..vocabulary import words
from .clock import DAY, NO_DATE, Times

_FIELDS = {
    "year": "year years yr yyyy yy jahr anno ano año année",
    "month": "month months mon mo monat mese mes mois",
    "day": "day days dd dy dayofmonth tag giorno dia día jour",
    "day of year": "doy dayofyear jday julianday yday",
    "hour": "hour hours hr hrs hh h stunde ora hora heure",
    "hour and minute": "hhmm hourminute hrmn",
    "minute": "minute minutes min mins mi mn mm minuto minuti",
    "second": "second seconds sec secs ss s sekunde secondo secondi segundo seconde",
}
_FIELD_OF = {word: field for field, spellings in _FIELDS.items() for word in spellings.split()}
_DATE_FIELDS = ("year", "month", "day", "day of year")
_RANGES = {
    "year": (0, 2100),
    "month": (1, 12),
    "day": (1, 31),
    "hour": (0, 23),
    "minute": (0, 59),
    "second": (0, 61),
}


def calendar_columns(columns: Sequence[Column], channels: Sequence[Channel]) -> dict[str, int]:
    """The position of each field from the year to the second.

    A date counts if it is whole, and a time of day if it has the minutes and the seconds.
    """
    found: dict[str, int] = {}
    for i, column in enumerate(columns):
        word = "".join(w for w in words(channels[i].name) if w not in ("utc", "gmt", "time"))
        if word == "mm" and "hour" not in found and ("year" in found or "day" in found):
            word = "month"
        field = _FIELD_OF.get(word)
        if field and not column.skipped and (column.numbers is not None or field == "month"):
            found.setdefault(field, i)
    if "second" in found and found.keys() & {"minute", "hour and minute"}:
        if np.fmax.reduce(numbers_of(columns[found["second"]])) < 61:
            return found
    elif by_place := _by_place(columns, channels):
        return by_place
    date = {field: found[field] for field in _DATE_FIELDS if field in found}
    is_whole = "year" in date and ("day of year" in date or {"month", "day"} <= date.keys())
    return date if is_whole else {}


def _by_place(columns: Sequence[Column], channels: Sequence[Channel]) -> dict[str, int]:
    """Six columns near the front that run from the year to the second, whatever their names."""

    def fits(i: int, field: str) -> bool:
        values, (low, high) = columns[i].numbers, _RANGES[field]
        if values is None or channels[i].kind:
            return False
        least, most = np.fmin.reduce(values), np.fmax.reduce(values)
        if not low <= least <= most <= high:
            return False
        if field == "year":  # two digits are a year only under a name that begins like one
            named = channels[i].name[:1].casefold() == "y"
            return bool(most - least <= 1 and least >= (0 if named else 1970) and least % 1 == 0)
        return field == "second" or not np.any(values % 1 > 0)

    for first in range(min(3, len(columns) - len(_RANGES))):
        places = {field: i for i, field in enumerate(_RANGES, first)}
        if all(fits(i, field) for field, i in places.items()):
            return places
    return {}


def numbers_of(field: Column) -> Floats:
    """A calendar column's numbers. The only one that may be text holds the names of months."""
    if field.numbers is not None:
        return np.where(np.abs(field.numbers) < 1e4, field.numbers, np.nan)
    spellings = pc.unique(field.texts)
    months = [month_named(text or "") or np.nan for text in spellings.to_pylist()]
    return np.asarray(np.take(months, pc.index_in(field.texts, spellings)), dtype=float)


def calendar_days(fields: Mapping[str, Floats]) -> Floats | None:
    """Days since NO_DATE; None if the fields hold no whole date."""
    if "year" in fields:
        year = fields["year"] + 2000 * (fields["year"] < 100)
        if "day of year" in fields:
            return _day_numbers(year, np.ones_like(year), fields["day of year"])
        if {"month", "day"} <= fields.keys():
            return _day_numbers(year, fields["month"], fields["day"])
    return None


def from_calendar(fields: Mapping[str, Floats]) -> Times:
    """The time of day that calendar columns spell; without the hour, the time within it."""
    if "hour and minute" in fields:
        hour, minute = np.divmod(fields["hour and minute"], 100)
        fields = {**fields, "hour": hour, "minute": minute}
    seconds = fields["second"] + 60 * fields["minute"] + 3600 * fields.get("hour", 0)
    return _time_of_day(seconds, DAY if "hour" in fields else 3600)


def with_minutes(seconds: Floats, others: Iterable[Times]) -> Times | None:
    """Times from seconds that stay within the minute; None if they are no such seconds.

    The minutes come from another column of whole minutes, or else from where the seconds turn.
    """
    if not 0 <= np.fmin.reduce(seconds) <= np.fmax.reduce(seconds) < 61:
        return None
    known = np.isfinite(seconds)
    steps = np.abs(np.diff(seconds[known]))
    for other in others:
        # One minute throughout may be the time at which the record began, and still fits.
        if other.clock and not np.any((other.seconds + other.clock.second) % 60 > 1e-6):
            turned = np.abs(np.diff(other.seconds[known])) > 0
            if np.all(steps[turned] > 30) and np.all(turned[steps > 59]):
                return replace(other, seconds=other.seconds + seconds)
    # Two runs of a minute each, joined into one file, turn too, but they begin at zero.
    if np.any(steps > 59) and seconds[known][[0, -1]].min() > 2 * np.median(steps):
        return Times(_time_of_day(seconds.copy(), 60).seconds)
    return None


def _time_of_day(seconds: Floats, period: float = DAY) -> Times:
    known = np.isfinite(seconds)
    seconds[known] = np.unwrap(seconds[known], period=period)
    return Times(seconds, NO_DATE)


def _day_numbers(year: Floats, month: Floats, day: Floats) -> Floats:
    """Days since NO_DATE, and NaN for what is no date."""
    sound = (year >= 1900) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
    months = np.where(sound, 12 * (year - 1970) + month - 1, 0).astype(int)
    firsts = months.astype("datetime64[M]").astype("datetime64[D]").astype(float)
    return np.where(sound, firsts + day - 1, np.nan)


def packed_days(dates: Floats) -> Floats | None:
    """Days since NO_DATE from dates such as 20240514; None if the numbers are no such dates."""
    dates = np.where(np.isfinite(dates), dates, np.nan)
    day = np.where(dates % 100 <= 31, dates % 100, np.nan)
    days = _day_numbers(dates // 10_000, dates // 100 % 100, day)
    return days if np.mean(np.isfinite(days) & (dates % 1 == 0)) > 0.9 else None


def days_in_any_order(dates: Floats, order: str | None, notes: list[str]) -> Floats | None:
    """As `packed_days`, from dates such as 14052024 or 240514, whose order may be in doubt."""
    levels, rows = np.unique(dates, return_inverse=True)
    sound = [level for level in levels.tolist() if 10_100 < level < 4e7 and level % 1 == 0]
    if not sound or len(levels) > 2 + len(dates) // 10:
        return None
    digits = [f"{level:0{8 if level > 1e6 else 6}.0f}" for level in sound]
    found = parse_dates([f"{d[:2]}-{d[2:4]}-{d[4:]}" for d in digits], order, notes)
    days = {n: (day - NO_DATE.date()).days for n, day in zip(sound, found, strict=True) if day}
    return np.array([days.get(level, np.nan) for level in levels.tolist()])[rows] if days else None


def days_of(dates: Times) -> Floats:
    """Days since NO_DATE, of times at midnight."""
    clock: datetime = (dates.clock or NO_DATE).replace(tzinfo=None)
    return np.round(dates.seconds / DAY + (clock - NO_DATE) / timedelta(days=1))


def on_days(seconds: Floats, days: Floats) -> Times:
    """Times of day, each on its own row's date."""
    if np.isfinite(days).mean() < 0.5:
        return _time_of_day(seconds)
    first = float(np.nanquantile(days, 0.5, method="lower"))
    return Times(seconds % DAY + (days - first) * DAY, NO_DATE + timedelta(days=first))


def from_packed(values: Floats, stated: bool) -> Times | None:
    """Times from HHMMSS.fff, HHMMSSfff, or either with YYYYMMDD or YYMMDD before it; else None.

    Six digits could also be seconds. Unless the packing is `stated`, they count as packed only
    where they leap as a minute turns.
    """
    values = np.where(np.abs(values) < 1e20, values, np.nan)
    known = values[np.isfinite(values)]
    if len(known) < 2:
        return None
    middle = float(np.median(known))
    for scale in (1, 1e3, 1e6):
        short_year = 1e11 < middle / scale < 7e11  # below any Unix time since 1992
        if short_year or 1.97e13 < middle / scale < 2.2e13:
            dates, times = np.divmod(values, 1e6 * scale)
            days = packed_days(dates + 2e7 * short_year)
            seconds, sound = _unpacked(times / scale)
            if days is not None and sound.mean() > 0.9:
                return on_days(seconds, days)
    steps = np.abs(np.diff(known))
    whole = not np.any(known % 1)
    in_thousandths = whole and steps.any() and np.median(steps[steps > 0]) > 1
    scales = [1e3 if in_thousandths or middle > 240_000 else 1.0, *((1e2, 1e6) if whole else ())]
    shown = (scale for scale in scales if _shows_packing(known / scale))
    scale = next(shown, scales[0] if stated else 0)
    if not scale or _unpacked(known / scale)[1].mean() < 0.99:
        return None
    return _time_of_day(_unpacked(values / scale)[0])


def _shows_packing(packed: Floats) -> bool:
    """Whether the numbers leap from 59 to 100 as a minute turns."""
    seconds, sound = _unpacked(packed)
    if sound.mean() < 0.99:
        return False
    real = np.abs(np.diff(np.unwrap(np.where(sound, seconds, 0), period=DAY)))
    turns = (np.abs(np.diff(packed)) >= 40) & (real < 5)
    # Over several minutes, seconds that fill 0 to 59 and never go on to 99 tell the same.
    fills_minutes = len(np.unique(seconds[sound] // 60)) > 3 and (
        len(np.unique(seconds[sound] % 60 // 1)) > 30
    )
    return bool(turns.any() or fills_minutes)


def _unpacked(packed: Floats) -> tuple[Floats, Mask]:
    """Seconds of the day from HHMMSS, and which numbers are such a time; the others give NaN."""
    hour, minute, second = packed // 10_000, packed // 100 % 100, packed % 100
    sound = (packed >= 0) & (hour < 24) & (minute < 60) & (second < 60)
    return np.where(sound, 3600 * hour + 60 * minute + second, np.nan), sound
