"""The time of each row. A record tells it twice: by declared rates, and by a stamp in the row."""

import numpy as np

from ...arrays import Floats
from ...errors import InputError
from ...wording import counted
from .configuration import Configuration
from .records import Records

_EARLIEST_STAMP = 6e8  # ticks before zero: ten minutes in microseconds
_SHORT_COUNTER = 2**16  # where the sample number of some devices wraps
_MOST_LOST = 1000  # frames across such a wrap; a longer step is a count that starts anew
_SAME_RATE = 5e-4  # relative: a rate or a step written with four digits is this far off


def row_times(
    records: Records, configuration: Configuration, given: float | None, notes: list[str]
) -> Floats | None:
    """Seconds after the start; None where nothing tells them. `given` is the user's --rate.

    Where rates and stamps agree, the rates count, which are not rounded. Otherwise the stamps do.
    """
    counts = _counted(records.numbers)
    stamps = _unwrapped(records.stamps)
    by_stamp = None if stamps is None else stamps * configuration.stamp_s
    ends = _last_samples(configuration.rates, counts)
    _tell_count(ends[-1] if ends else 0, np.unique(counts), notes)
    if by_stamp is not None:
        by_stamp = by_stamp - _stamp_of_start(by_stamp, records.numbers[0], configuration)
    rates = [rate for rate, _ in configuration.rates]
    if not rates or min(rates) <= 0:
        if by_stamp is not None and configuration.in_nanoseconds:
            notes.append("took the time stamps as nanoseconds, since the start has nine decimals")
        return by_stamp
    if by_stamp is None:
        counts = counts * _stride(records.numbers, ends[-1], notes)
    by_rate = _at_rates(counts, rates, ends)
    if by_stamp is None or (given is not None and rates == [given]):
        return by_rate
    known = np.flatnonzero(np.isfinite(by_stamp))
    stamped, expected = by_stamp[known] - by_stamp[known[0]], by_rate[known] - by_rate[known[0]]
    if not expected[-1] > 0:
        return by_stamp
    pace = _pace(stamped, expected)
    tick = configuration.stamp_s
    for unit in (1e-9, 1e-6, 1e-3, 1.0, tick * 1e3, tick / 1e3):  # a wrong or missing multiplier
        if abs(pace * unit / tick - 1) < 0.02 < abs(unit / tick - 1) and abs(pace - 1) > 0.02:
            notes.append(f"took the time stamps in units of {unit:g} s, as the rate shows")
            by_stamp, stamped = by_stamp * unit / tick, stamped * unit / tick
            pace, tick = pace * unit / tick, unit
    if _agree(stamped, expected, tick):
        late = (records.numbers[0] - 1) / rates[0]  # a part cut from a longer record
        return by_rate + (late if late > 0 and abs(by_stamp[0] - late) < 0.5 / rates[0] else 0)
    if abs(pace - 1) > _SAME_RATE:
        notes.append(
            f"the declared rate is {rates[0]:g} samples/s, but the time stamps run at "
            f"{rates[0] / pace:.5g}, and every frequency depends on which is right; followed the "
            f"stamps, so give --rate {rates[0]:g} if they are wrong"
        )
    else:
        notes.append("the time stamps and the sample numbers skip at different rows; used stamps")
    return by_stamp


def _stamp_of_start(stamps: Floats, first_number: float, configuration: Configuration) -> float:
    """The start is the time of sample 1, whatever the stamps count from.

    A part cut from a longer record begins later, and so may one whose start is a whole second.
    """
    known = stamps[np.isfinite(stamps)]
    first, step = float(known.min()), float(np.median(np.diff(known)))
    is_cut = abs(first - (first_number - 1) * step) <= 0.01 * abs(first)
    on_second = configuration.start is not None and not configuration.start.microsecond
    return 0.0 if is_cut or (on_second and 0 < first < 1) else first


def _counted(numbers: Floats) -> Floats:
    """Samples since the first. Numbers skip where frames were lost, and may wrap or restart."""
    steps = np.diff(numbers)
    rising = np.isfinite(steps) & (steps > 0)
    if rising.mean() < 0.5 or np.median(steps[rising]) != 1:
        return np.arange(len(numbers), dtype=float)
    steps[~np.isfinite(steps)] = 1
    # One wrong number is a leap there and back. A repeat of the row before is no new sample.
    for row in np.flatnonzero((steps[:-1] + steps[1:] == 2) & (steps[:-1] * steps[1:] < 0)):
        steps[row : row + 2] = 1
    back = steps < 0
    wraps = back & (steps < -_SHORT_COUNTER / 2) & (numbers[:-1] < _SHORT_COUNTER)
    wraps &= steps + _SHORT_COUNTER < _MOST_LOST
    steps[wraps] += _SHORT_COUNTER
    # Any other step back is to a row that came late or again, unless this count starts anew.
    back &= ~wraps
    if np.any(back & ((numbers[1:] <= 1) | (numbers[1:] < numbers[0]))):
        steps[back] = 1
    counts = np.r_[0, np.cumsum(steps)]
    return np.asarray(counts - counts.min())


def _stride(numbers: Floats, declared: float, notes: list[str]) -> float:
    """Every how many samples a row was kept, where the numbers and the declared count agree."""
    stride = float(np.median(np.diff(numbers)))
    if not (stride > 1 and abs(stride * len(numbers) - declared) <= stride):
        return 1.0
    notes.append(f"the sample numbers step by {stride:g}, so the rate is that much lower")
    return stride


def _unwrapped(stamps: Floats) -> Floats | None:
    """Stamps past the 71 minutes that 32 bits of microseconds hold; None if they stand still."""
    known = np.flatnonzero(np.isfinite(stamps))
    if len(known) < max(2, len(stamps) / 2) or not np.any(np.diff(stamps[known]) > 0):
        return None
    stamps, steps = stamps.copy(), np.diff(stamps[known])
    usual = np.median(steps[steps > 0])
    for period in (2.0**32, 2.0**31, 1e6):  # the last: only the fraction of the second is stamped
        wraps = (steps < -period / 2) & (steps + period > 0) & (steps + period < 100 * usual)
        if np.ptp(stamps[known]) <= period and wraps.any():
            stamps[known] += period * np.r_[0, np.cumsum(wraps)]
            if period == 2.0**32 and stamps[0] > period - _EARLIEST_STAMP:
                stamps -= period  # they were negative, as before a trigger
            break
    return stamps


def _last_samples(rates: list[tuple[float, float]], counts: Floats) -> list[float]:
    """The number of each rate's last sample. Some devices give how many samples each has."""
    ends = [end for _, end in rates]
    summed = np.cumsum(ends).tolist()
    if len(ends) < 2:
        return ends

    def misfit(last: float) -> float:
        return float(min(abs(last - len(counts)), abs(last - counts[-1] - 1)))

    return summed if ends != sorted(ends) or misfit(summed[-1]) < misfit(ends[-1]) else ends


def _tell_count(declared: float, counts: Floats, notes: list[str]) -> None:
    rows, spanned = len(counts), counts[-1] + 1
    if declared > max(rows, spanned):
        notes.append(f"the data end after {rows} of the {declared:.0f} samples declared")
    elif declared not in (rows, spanned):
        notes.append(f"read all {rows} samples of the data, though {declared:.0f} are declared")
    if spanned > rows:
        notes.append(f"the sample numbers show {counted(int(spanned - rows), 'lost frame')}")


def _at_rates(counts: Floats, rates: list[float], ends: list[float]) -> Floats:
    """Each sample comes one step of its own rate after the sample before it."""
    if min(rates) < 1e-6:
        raise InputError(f"a rate of {min(rates):g} samples/s is declared; export the record again")
    edges = np.r_[0, np.maximum.accumulate(np.clip(np.array(ends[:-1]) - 1, 0, None)), np.inf]
    seconds: Floats = np.zeros(len(counts))
    for rate, first, last in zip(rates, edges[:-1], edges[1:], strict=True):
        seconds += (counts.clip(first, last) - first) / rate
    return seconds


def _pace(stamped: Floats, expected: Floats) -> float:
    """Seconds of the stamps for each second by the rates, apart from skips in either."""
    steps, wanted = np.diff(stamped), np.diff(expected)
    ratios = steps[wanted > 0] / wanted[wanted > 0]
    usual = np.abs(ratios - np.median(ratios)) < 0.45 * np.median(ratios)
    if usual.mean() > 0.5 and np.mean(ratios == 0) < 0.1:
        return float(ratios[usual].mean())
    return float(np.ptp(stamped) / expected[-1])  # the stamps are coarser than the samples


def _agree(stamped: Floats, expected: Floats, tick: float) -> bool:
    """Whether the stamps are the rates' times, but for rounding, jitter and a few wild ones."""
    steps, wanted = np.diff(stamped), np.diff(expected)
    shortest = wanted[wanted > 0].min()
    if np.mean(steps == 0) > 0.1 and steps.max() > 0:  # stamped more coarsely than sampled
        tick = max(tick, float(np.median(steps[steps > 0])))
    near = np.abs(stamped - expected) <= 1.01 * tick + 0.4 * shortest
    if near.mean() > 0.99 and near[-2:].any():
        return True
    # A step rounded once and then added up drifts, but stays within a tick in every row.
    slack = np.maximum(1.01 * tick * (tick < 0.1 * wanted), _SAME_RATE * wanted)
    return bool(np.all(np.abs(steps - wanted) <= slack))
