"""Times stamped more coarsely than the samples came, so that stamps repeat."""

import numpy as np

from ..arrays import Floats, Indices
from ..errors import InputError
from .rates import STANDARD_RATES

_SETTLING_STAMPS = 10


def are_coarse(seconds: Floats, differing: int) -> bool:
    """Whether stamps repeat all along the record, on rows that are not mere copies."""
    repeats = np.flatnonzero(np.diff(seconds) == 0)
    common = len(repeats) > max(4, len(seconds) / 20) and differing > len(repeats) / 10
    return bool(common and np.ptp(repeats) > len(seconds) / 2)


def spread_evenly(seconds: Floats, rate: float | None, notes: list[str]) -> Floats:
    """Even times for the rows, with room left where a stamp shows that rows are missing."""
    stamps, firsts, counts = np.unique(seconds, return_index=True, return_counts=True)
    if len(stamps) < 4:
        raise InputError(
            f"the {len(seconds)} rows carry only {len(stamps)} different times; "
            "give --time-column none and the samples a second with --rate"
        )
    resolution = float(np.quantile(np.diff(stamps), 0.25))
    if counts.mean() < 2 and rate is None:
        resolution = float(np.diff(stamps).min())
    whole = np.diff(stamps) < 1.5 * resolution
    whole = np.r_[False, whole] & np.r_[whole, False]  # not at an end, nor beside a gap
    rate = rate or _rate(counts[whole] if whole.any() else counts, resolution)
    # The first row of a stamp came less than one sample after it. So `lead` keeps within a band
    # one sample wide, and rises by one for each row that is missing.
    lead = (stamps - stamps[0]) * rate - firsts
    lead[0] = lead[1]
    after_gap = np.flatnonzero(np.diff(stamps)[:-1] > 1.5 * resolution) + 1
    lead[after_gap] = lead[after_gap + 1]
    early = lead[:_SETTLING_STAMPS]
    top = early[early < early[0] + 0.99].max()
    missing = np.maximum.accumulate(np.ceil(lead - top - 0.01).clip(min=0))
    slots = np.arange(len(seconds)) + np.repeat(missing, counts)
    spread: Floats = seconds[0] + slots / rate
    drift = np.ptp(spread - seconds)
    if drift > 2 * resolution + 2 / rate:
        raise InputError(
            f"times repeat, but the rows do not fit an even {rate:g} samples/s; if the rows are "
            "evenly spaced, give --time-column none and the samples a second with --rate"
        )
    notes.append(
        f"times are stamped only to {resolution:.3g} s; spread the rows at {rate:g} samples/s"
    )
    return spread


def _rate(counts: Indices, resolution: float) -> float:
    """From the rows that a stamp usually has: the standard rate, if one is that near."""
    usual = counts[np.abs(counts - np.median(counts)) <= 1]
    rate = float((usual if len(usual) else counts).mean() / resolution)
    nearest = min(STANDARD_RATES, key=lambda standard: abs(standard - rate))
    return float(nearest) if abs(nearest / rate - 1) < 0.015 + 1 / counts.sum() else rate
