"""Columns that describe the samples, and are not measurements: status words, IDs, digitals."""

import re
from collections.abc import Sequence

import numpy as np
import pyarrow.compute as pc

from ..arrays import Floats, Mask
from ..channel import Channel
from ..formats.table import Column
from ..units import find_unit
from ..vocabulary import DIGITAL, EQUIPMENT, FRAME_DETAIL, IDENTIFIER, STATUS, TIME, words

_BAD_WORDS = re.compile(
    r"bad|invalid|error|fail|suspect|questionable|uncertain|stale|missing|timeout|no data|not good"
)
_DATA_ERROR_BITS = 0xC000  # of a C37.118 STAT word; other bits, such as the trigger, mean no harm
_OPC_GOOD = 192
_FEW_STEPS = 10  # fewer in one direction may be a rounded signal that drifts


def is_status(channel: Channel, header: Sequence[str]) -> bool:
    said = set(words(channel.name)) | {cell.casefold() for cell in header}
    return bool(said & STATUS) and not said & DIGITAL and find_unit(channel.unit) is None


def is_bookkeeping(channel: Channel, values: Floats) -> bool:
    """Whether a numeric column is an ID, a counter or a digital signal: whole numbers, no unit.

    A time code may have fractions, and is known by its name or by its perfect sawtooth.
    """
    said = words(channel.name)
    by_name = bool(DIGITAL.intersection(said) or IDENTIFIER.intersection(said[-1:]))
    by_name |= bool(
        re.fullmatch(r"#|(term|pmu|station|device|signal|point)id", "".join(said) or channel.name)
    )
    if find_unit(channel.unit):
        return False
    if FRAME_DETAIL.fullmatch("".join(word for word in said if not word.isdigit())):
        return True
    if channel.kind and not by_name:
        return False
    known = values[np.isfinite(values)]
    if _is_sawtooth(known):
        return True
    if not channel.kind and TIME.intersection(said) and _is_monotonic(known, share=0.95):
        return True  # a second clock, such as the time of arrival
    whole = not np.any(known != np.round(known))
    # A site may be called Leap or SV, so its name must say no more, or its values be counts.
    if not channel.kind and EQUIPMENT.intersection(said) and (whole or len(said) == 1):
        return True
    if not (len(known) and whole):
        return False
    counts_rows = (
        len(known) > 2
        and np.mean(np.abs(np.diff(known)) == 1) > 0.9
        and np.ptp(known) > len(known) / 2
    )
    return by_name or bool(counts_rows) or _is_monotonic(known) or set(np.unique(known)) == {0, 1}


def _is_monotonic(values: Floats, share: float = 1.0) -> bool:
    """Whether the values move often, and that `share` of the times in one direction."""
    steps = np.diff(values)
    rises, falls = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(max(rises, falls) >= max(_FEW_STEPS, share * (rises + falls)))


def _is_sawtooth(values: Floats) -> bool:
    """Whether the values climb by one step, and now and then start again from about zero."""
    steps = np.diff(values[:10_000])
    if len(steps) < 10 or not (step := np.median(steps)) > 0:
        return False
    rounding = 1 if step >= 8 and not np.any(steps % 1) else 0.01 * step
    restarts = values[1 : len(steps) + 1][steps < 0]
    # An angle that drifts and wraps is a sawtooth too, but it ends at one turn.
    is_turn = any(abs(np.ptp(values) / turn - 0.99) < 0.011 for turn in (360, 2 * np.pi))
    return bool(
        len(restarts)
        and np.mean(np.abs(steps[steps >= 0] - step) <= rounding) > 0.9
        and 0 <= np.median(restarts) < 1.5 * step
        and not is_turn
    )


def flagged_rows(channel: Channel, column: Column) -> Mask:
    """The rows that a status column marks as bad."""
    said = set(words(channel.name))
    true_is_good = bool(said & {"valid", "validity", "good"})
    if column.numbers is not None:
        return _flagged_codes(column.numbers, true_is_good)
    texts = pc.utf8_lower(pc.utf8_trim_whitespace(pc.fill_null(column.texts, "")))
    spellings = pc.unique(texts)
    places = np.asarray(pc.index_in(texts, spellings))
    codes = np.array([_code(text) for text in spellings.to_pylist()])
    worded = np.array([_BAD_WORDS.search(text) is not None for text in spellings.to_pylist()])
    flagged: Mask = worded[places] | _flagged_codes(codes[places], true_is_good)
    return flagged


def _code(text: str) -> float:
    if re.fullmatch(r"(0x)?[0-9a-f]{2} ?[0-9a-f]{2}h?|0x[0-9a-f]{1,8}", text):
        return int(re.sub("[ h]", "", text), 16)
    return {"true": 1, "false": 0, "0": 0}.get(text, np.nan)


def _flagged_codes(codes: Floats, true_is_good: bool) -> Mask:
    known = np.isfinite(codes) & (np.abs(codes) < 2**32)
    numbers = np.where(known, codes, 0).astype(np.int64)
    levels, counts = np.unique(numbers[known], return_counts=True)
    if not len(levels):
        return known
    usual = levels[counts.argmax()]
    if true_is_good and levels[-1] <= 1:
        return np.asarray(known & (numbers == 0))
    if np.abs(levels).max() > 255:
        written_in_hex = np.isin(numbers, (4000, 8000))
        return ((numbers & _DATA_ERROR_BITS) > 0) | written_in_hex
    if _OPC_GOOD in levels:
        return known & (numbers < _OPC_GOOD)
    unusual: Mask = known & (numbers != usual)
    # An unknown code that lasts, or never clears, is a state such as a line's, and no fault.
    lasting = unusual.mean() > (0.25 if unusual[0] == unusual[-1] else 0.05)
    return np.zeros_like(unusual) if lasting else unusual


def channels_flagged_by(
    position: int, statuses: Sequence[int], measured: Sequence[int], channels: Sequence[Channel]
) -> list[int]:
    """The columns that a status column speaks for: its site's, or those beside it."""
    site = [word for word in words(channels[position].name) if word not in STATUS]
    own = [i for i in measured if site and words(channels[i].name)[: len(site)] == site]
    if own:
        return own
    earlier = max((i for i in statuses if i < position), default=-1)
    later = min((i for i in statuses if i > position), default=len(channels))
    low, high = (position, later) if statuses[0] < measured[0] else (earlier, position)
    interleaved = any(statuses[0] < i < statuses[-1] for i in measured)
    return [i for i in measured if low < i < high or not interleaved]
