"""Clock times written as plain numbers: packed as HHMMSS, or spread over calendar columns."""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta

import numpy as np

from ..arrays import Floats, Mask
from ..channel import Channel
from ..vocabulary import words
from .clock import DAY, NO_DATE, Times

_FIELDS = {
    "year": "year years yr yyyy yy jahr anno ano année",
    "month": "month months mon mo monat mese mes mois",
    "day": "day days dd dy tag giorno dia día jour",
    "day of year": "doy dayofyear jday julianday yday",
    "hour": "hour hours hr hrs hh h stunde ora hora heure",
    "minute": "minute minutes min mins mi mn mm minuto minuti",
    "second": "second seconds sec secs ss s sekunde secondo secondi segundo seconde",
}
_FIELD_OF = {word: field for field, spellings in _FIELDS.items() for word in spellings.split()}
_UNNAMED = {"year": 2100, "month": 12, "day": 31, "hour": 23, "minute": 59, "second": 61}


def calendar_columns(numeric: Mapping[int, Floats], channels: Sequence[Channel]) -> dict[str, int]:
    """The position of each field from the year to the second; none without minutes and seconds."""
    found: dict[str, int] = {}
    for i in numeric:
        word = "".join(w for w in words(channels[i].name) if w not in ("utc", "gmt", "time"))
        if word == "mm" and "hour" not in found and ("year" in found or "day" in found):
            word = "month"
        if word in _FIELD_OF:
            found.setdefault(_FIELD_OF[word], i)
    if not found and not any(channel.name for channel in channels[:6]):
        found = _unnamed_calendar(numeric)
    complete = {"minute", "second"} <= found.keys()
    return found if complete and np.fmax.reduce(numeric[found["second"]]) < 61 else {}


def _unnamed_calendar(numeric: Mapping[int, Floats]) -> dict[str, int]:
    """Six columns without a header that read as MATLAB's `datevec` writes them."""
    for i, (field, highest) in enumerate(_UNNAMED.items()):
        values = numeric.get(i, np.array([-1.0]))
        lowest = 1970 if field == "year" else 0
        whole = field == "second" or not np.any(np.nan_to_num(values, posinf=0, neginf=0) % 1)
        if not (whole and lowest <= np.fmin.reduce(values) <= np.fmax.reduce(values) <= highest):
            return {}
    return {field: i for i, field in enumerate(_UNNAMED)}


def from_calendar(fields: Mapping[str, Floats]) -> Times:
    """The times that calendar columns spell. Without a date they are times of day."""
    parts = {name: np.where(np.abs(part) < 1e4, part, np.nan) for name, part in fields.items()}
    seconds = parts["second"] + 60 * parts["minute"] + 3600 * parts.get("hour", 0)
    if "hour" in parts and "year" in parts:
        year = parts["year"] + 2000 * (parts["year"] < 100)
        if "day of year" in parts:
            return on_days(seconds, _day_numbers(year, year * 0 + 1, parts["day of year"]))
        if {"month", "day"} <= parts.keys():
            return on_days(seconds, _day_numbers(year, parts["month"], parts["day"]))
    return _time_of_day(seconds, DAY if "hour" in parts else 3600)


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
    """Times from HHMMSS.fff, HHMMSSfff, or either with YYYYMMDD before it; else None.

    Six digits could also be seconds. Unless the packing is `stated`, they count as packed only
    where they leap as a minute turns.
    """
    values = np.where(np.abs(values) < 1e20, values, np.nan)
    known = values[np.isfinite(values)]
    if len(known) < 2:
        return None
    middle = float(np.median(known))
    for scale in (1, 1e3, 1e6):
        if 1.97e13 < middle / scale < 2.2e13:
            dates, times = np.divmod(values, 1e6 * scale)
            days = packed_days(dates)
            seconds, sound = _unpacked(times / scale)
            if days is not None and sound.mean() > 0.9:
                return on_days(seconds, days)
    steps = np.abs(np.diff(known))
    in_thousandths = not np.any(known % 1) and steps.any() and np.median(steps[steps > 0]) > 1
    scale = 1e3 if in_thousandths or middle > 240_000 else 1
    seconds, sound = _unpacked(known / scale)
    if sound.mean() < 0.99:
        return None
    real = np.abs(np.diff(np.unwrap(np.where(sound, seconds, 0), period=DAY)))
    turns = (steps / scale >= 40) & (real < 5)
    # Over several minutes, seconds that fill 0 to 59 and never go on to 99 tell the same.
    fills_minutes = len(np.unique(seconds[sound] // 60)) > 3 and (
        len(np.unique(seconds[sound] % 60 // 1)) > 30
    )
    if not (stated or turns.any() or fills_minutes):
        return None
    return _time_of_day(_unpacked(values / scale)[0])


def _unpacked(packed: Floats) -> tuple[Floats, Mask]:
    """Seconds of the day from HHMMSS, and which numbers are such a time; the others give NaN."""
    hour, minute, second = packed // 10_000, packed // 100 % 100, packed % 100
    sound = (packed >= 0) & (hour < 24) & (minute < 60) & (second < 60)
    return np.where(sound, 3600 * hour + 60 * minute + second, np.nan), sound
