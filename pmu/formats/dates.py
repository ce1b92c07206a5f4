"""Dates, in any common order and language."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date, timedelta

from ..choices import DATE_ORDERS

# The first letters of each month in English, German, Dutch, the Nordic and the Romance languages.
_MONTHS = (
    "jan|gen|ene",
    "feb|fev",
    "mar|mrz|mrt|maa|mae",
    "apr|avr|abr",
    "may|mag|mai|mei|maj",
    "jun|giu|juin",
    "jul|lug|juil",
    "aug|ago|aou",
    "sep|set",
    "oct|ott|okt|out",
    "nov",
    "dec|dic|dez|des",
)


def parse_dates(texts: Sequence[str], order: str | None, notes: list[str]) -> list[date | None]:
    """Each text as a date, all in one order: the one that reads most, over the fewest days."""
    by_habit = ("mdy", "dmy", "ymd") if any("/" in text for text in texts) else DATE_ORDERS
    readings = {o: [_date(text, o) for text in texts] for o in ([order] if order else by_habit)}

    def doubt(order: str) -> tuple[int, int]:
        days = sorted(filter(None, readings[order]))
        return -len(days), (days[-1] - days[0]).days if days else 0

    best = min(readings, key=doubt)
    if any(doubt(o) == doubt(best) and readings[o] != readings[best] for o in readings):
        text, day = next(pair for pair in zip(texts, readings[best], strict=True) if pair[1])
        notes.append(f"read the date {text} as {day}; if that is wrong, give --date-order")
    return readings[best]


def month_named(text: str) -> int | None:
    """The number of the last month that the text names: a weekday such as "mardi" comes first."""
    named = [
        number
        for word in re.findall("[a-z]+", _plain(text))
        for number, month in enumerate(_MONTHS, 1)
        if re.match(month, word)
    ]
    return named[-1] if named else None


def _plain(text: str) -> str:
    return unicodedata.normalize("NFKD", text.casefold()).encode("ascii", "ignore").decode()


def _date(text: str, order: str) -> date | None:
    numbers, month_number = re.findall(r"\d+", _plain(text)), month_named(text)
    if [*map(len, numbers)] == [4, 3] and 1900 < int(numbers[0]) < 9000:  # the day of the year
        return date(int(numbers[0]), 1, 1) + timedelta(days=int(numbers[1]) - 1)
    if len(numbers) == 1 and len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    if month_number and len(numbers) == 2:
        numbers.insert(1, str(month_number))
        order = "ymd" if order == "ymd" else "dmy"
    if len(numbers) != 3:
        return None
    if len(numbers[0]) == 4:
        order = "ymd"
    year, month, day = (numbers[order.index(letter)] for letter in "ymd")
    century = 0 if len(year) > 2 else 1900 if int(year) > 68 else 2000
    try:
        return date(century + int(year), int(month), int(day))
    except (ValueError, OverflowError):
        return None
