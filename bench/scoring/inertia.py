"""Scores of an inertia estimate, in the paper's windows of 4 s."""

from collections.abc import Mapping

from ...methods.inertia import Inertia, InertiaWindow
from ...models import Measurement, Truth
from ..metric import NORMAL_QUANTILE, Metric, Row, Tables, score

_WORST = 100.0  # per cent: the error of a missing estimate, and the most that any counts for
_SETTLED = 5  # the window by which the paper's estimate has settled

INERTIA_METRICS = {
    "inertia_error": Metric(
        "System inertia error after 20 s, or at a ringdown's end", "%", "lower", 0.2, "median"
    ),
    "inertia_generator_error": Metric("Generator inertia error", "%", "lower", 0.3, "median"),
    "inertia_covered": Metric("Generator's 95 % interval holds M", "%", "higher", 0.05, "share"),
    "inertia_ringdown": Metric("Within 3 % on the ringdown", "%", "higher", 0.05, "share"),
    "inertia_window_5": Metric("Within 5 % at window 5", "%", "higher", 0.05, "share"),
    "inertia_after_2": Metric("Within 5 % at window 2 after trip", "%", "higher", 0.05, "share"),
    "inertia_after_4": Metric("Within 5 % at window 4 after trip", "%", "higher", 0.05, "share"),
}


def inertia_rows(inertia: Inertia | None, measurement: Measurement, ringdown: bool) -> Tables:
    """The scores, and each window's estimates. None, from a failed trial, scores the worst."""
    truth = measurement.truth
    windows = inertia.windows if inertia else ()
    early = [w for w in windows[:_SETTLED] if not _tripped(w, truth)]
    judged = inertia if ringdown else early[-1] if early else None
    error = _system_error(judged, truth)
    scores = [score("inertia_error", error), *_generator_scores(judged, truth.inertia)]
    if ringdown:
        scores.append(score("inertia_ringdown", error <= 3))
    else:
        scores.append(score("inertia_window_5", error <= 5))
    if truth.trip_time is not None and truth.trip_time < measurement.recording.end:
        later = dict(enumerate((w for w in windows if _tripped(w, truth)), start=1))
        scores += [
            score(f"inertia_after_{k}", _system_error(later.get(k), truth) <= 5) for k in (2, 4)
        ]
    return {"scores": scores, "inertia": [row for w in windows for row in _rows(w, truth)]}


def _tripped(window: InertiaWindow, truth: Truth) -> bool:
    return truth.trip_time is not None and window.end_s > truth.trip_time


def _true_inertia(window: InertiaWindow, truth: Truth) -> Mapping[str, float]:
    return truth.after.inertia if truth.after and _tripped(window, truth) else truth.inertia


def _error(found: float | None, true: float) -> float:
    return _WORST if found is None else min(100 * abs(found / true - 1), _WORST)


def _system_error(window: InertiaWindow | None, truth: Truth) -> float:
    if window is None:
        return _WORST
    return _error(window.system_m, sum(_true_inertia(window, truth).values()))


def _generator_scores(window: InertiaWindow | None, inertia: Mapping[str, float]) -> list[Row]:
    scores = []
    for site, true in inertia.items():
        m, std = (window and window.estimates.get(site)) or (None, None)
        covered = m is not None and std is not None and abs(m - true) <= NORMAL_QUANTILE * std
        scores.append(score("inertia_generator_error", _error(m, true), site))
        scores.append(score("inertia_covered", covered, site))
    return scores


def _rows(window: InertiaWindow, truth: Truth) -> list[Row]:
    """One row for the system, whose site is empty, and one for each generator truly connected."""
    inertia = _true_inertia(window, truth)
    found = {"": window.system_m, **window.generators}
    std = {"": window.system_m_std, **window.generators_std}
    return [
        {"end_s": window.end_s, "site": s, "m": found.get(s), "std": std.get(s), "true_m": true}
        for s, true in {"": sum(inertia.values()), **inertia}.items()
    ]
