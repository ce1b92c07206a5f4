"""Fill short gaps in a way that keeps an oscillation's frequency and damping."""

import numpy as np

from ..arrays import Floats, Indices
from .runs import runs

BRIEF_GAP_S = 0.1  # a small part of any cycle: a polynomial follows it
LONG_GAP_S = 1.0  # never bridged

_DEGREE = 5
_CONTEXT_S = 6.0
_LAGS = (24, 16, 10, 6)  # the most that the samples around a gap allow
_LAG_RATE = 15.0  # lags a second


def fill_gaps(values: Floats, rate: float) -> int:
    """Fill a channel's short inner gaps in place, and return how many samples that was.

    `values` may also be channels x samples, if all have the same gaps.
    """
    series = np.atleast_2d(values)
    missing = np.isnan(series[0])
    if not missing.any():
        return 0
    starts, stops = runs(missing)
    lengths = stops - starts
    short = (starts > 0) & (stops < len(missing)) & (lengths <= LONG_GAP_S * rate + 1e-6)
    brief = short & (lengths <= max(1, BRIEF_GAP_S * rate + 1e-6))
    known = np.flatnonzero(~missing)
    for length in np.unique(lengths[brief]).tolist():
        for batch in np.array_split(starts[brief & (lengths == length)], 1 + len(starts) // 5000):
            _fill_by_polynomial(series, known, batch, length, rate)
    for start, stop in zip(
        starts[short & ~brief].tolist(), stops[short & ~brief].tolist(), strict=True
    ):
        for channel in series:
            _fill_by_prediction(channel, start, stop, rate)
    return int(len(series) * lengths.sum() - np.count_nonzero(np.isnan(values)))


def _fill_by_polynomial(
    series: Floats, known: Indices, starts: Indices, length: int, rate: float
) -> None:
    """Fit the samples on both sides of each gap; enough of them that noise is not magnified."""
    reach = min(length + 3, 30)
    ranks = np.arange(-reach, reach)
    places = np.searchsorted(known, starts)[:, None] + ranks
    rows = known[places.clip(0, len(known) - 1)]
    centres = starts[:, None] + (length - 1) / 2
    distances = np.abs(rows - centres) - length / 2
    wanted = (distances < reach) | ((np.abs(ranks + 0.5) < 3) & (distances < 0.5 * rate))
    used = wanted & (places >= 0) & (places < len(known))
    powers = np.arange(_DEGREE + 1)
    scale = reach + length / 2
    basis = ((rows - centres) / scale)[..., None] ** powers * used[..., None]
    # With few neighbours on one side, the degree drops to what they can hold.
    fewest = np.minimum(used[:, :reach].sum(axis=1), used[:, reach:].sum(axis=1))
    degrees = np.minimum(used.sum(axis=1) - 1, 2 * fewest + 1)
    active = powers <= degrees[:, None]
    basis *= active[:, None, :]
    level = series.T[starts - 1, None]  # gaps x 1 x channels
    normal = basis.transpose(0, 2, 1) @ basis + np.eye(len(powers)) * ~active[:, None, :]
    right = basis.transpose(0, 2, 1) @ (series.T[rows] - level)
    weights = np.linalg.solve(normal, right)
    inside = ((np.arange(length) - (length - 1) / 2) / scale)[:, None] ** powers
    series.T[starts[:, None] + np.arange(length)] = level + inside @ weights


def _fill_by_prediction(values: Floats, start: int, stop: int, rate: float) -> None:
    """Fit a linear recurrence around the gap, and choose the samples that obey it best.

    Damped sinusoids obey one exactly. The gap stays if the two sides cannot be joined that
    way, as when it hides a switching event.
    """
    reach = round(_CONTEXT_S * rate)
    low = max(0, start - reach)
    level = (values[start - 1] + values[stop]) / 2
    near = values[low : stop + reach] - level
    size = np.nanmax(np.abs(near))
    if size == 0:
        values[start:stop] = level
        return
    near /= size
    gap = np.arange(start, stop) - low
    equations = _equations(near, gap, stride=max(1, round(rate / _LAG_RATE)))
    if equations is None:
        return
    fitting, joining = equations
    taps, constant, usual_miss = _recurrence(fitting)
    rows, lags = np.nonzero(np.isnan(near[joining]))
    effect = np.zeros((len(joining), len(gap)))
    effect[rows, joining[rows, lags] - gap[0]] = taps[lags]
    misses = np.nan_to_num(near[joining]) @ taps - constant
    filling, _, rank, _ = np.linalg.lstsq(effect, -misses)
    miss = np.sqrt(np.mean((effect @ filling + misses) ** 2))
    if rank == len(gap) and miss < 3 * usual_miss + 1e-3 and np.abs(filling).max() < 2:
        values[start:stop] = level + size * filling


def _equations(near: Floats, gap: Indices, stride: int) -> tuple[Floats, Indices] | None:
    """Complete rows of lagged values, and the positions in rows that lack only the gap."""
    for lags in _LAGS:
        span = lags * stride
        # With less than the recurrence's span on a side, this would be extrapolation, which decays.
        if not len(gap) <= span <= min(gap[0], len(near) - gap[-1]):
            continue
        rows = np.arange(span, len(near))[:, None] - stride * np.arange(lags + 1)
        lagged = near[rows]
        complete = np.isfinite(lagged.sum(axis=1))
        broken = rows[~complete]
        in_gap = (broken >= gap[0]) & (broken <= gap[-1])
        joining = broken[(np.isnan(lagged[~complete]) == in_gap).all(axis=1)]
        if complete.sum() >= 4 * lags and len(joining) >= len(gap) + span // 2:
            return lagged[complete], joining
    return None


def _recurrence(lagged: Floats) -> tuple[Floats, float, float]:
    """The taps and constant with `lagged @ taps ≈ constant`, and the RMS of what they miss."""
    past = np.c_[lagged[:, 1:], np.ones(len(lagged))]
    normal = past.T @ past
    normal += 1e-13 * np.trace(normal) * np.eye(len(normal))  # singular on noise-free data
    weights = np.linalg.solve(normal, past.T @ lagged[:, 0])
    return np.r_[1, -weights[:-1]], float(weights[-1]), float(np.std(lagged[:, 0] - past @ weights))
