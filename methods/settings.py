"""Checks on a method's settings, with one wording for all methods."""

import math
from numbers import Integral, Real

from ..pmu import InputError


def require_count(
    name: str, value: object, low: int, high: float = math.inf, *, optional: bool = False
) -> None:
    """Refuse a setting that is not a whole number from `low` to `high`."""
    if optional and value is None:
        return
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        span = f"of at least {low}" if math.isinf(high) else f"from {low} to {high}"
        raise InputError(f"{name} must be a whole number {span}, not {value!r}")


def require_positive(
    name: str, value: object, high: float = math.inf, *, optional: bool = False
) -> None:
    """Refuse a setting that is not a number above zero and below `high`."""
    if optional and value is None:
        return
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < high:
        span = "above 0" if math.isinf(high) else f"between 0 and {high:g}"
        raise InputError(f"{name} must be a number {span}, not {value!r}")
