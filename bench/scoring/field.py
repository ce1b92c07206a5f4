"""Scores of a whole record: were its events and modes found, and can the error bars be trusted?"""

from dataclasses import dataclass

import numpy as np

from ...methods.analysis.analyse import Analysis
from ...pmu.arrays import Complexes, Floats, Mask
from ..cases.field_targets import FieldTargets
from ..cases.targets import label
from ..metric import NORMAL_QUANTILE, Metric, Row, Tables, score
from .charge import MISS, charged
from .matching import match

FIELD_RADIUS = 0.15  # of |λ|: five times the bound of the least precise mode that is scored
ALARMING, SAFE = (
    0.03,
    0.05,
)  # damping ratios: operators act under the first, and plan for the second
ONSET_S = (-1.0, 4.0)  # an event is found if a window opens this soon before or after it

FIELD_METRICS = {
    "event_found": Metric("Events found", "%", "higher", 0.05, "share"),
    "dominant_found": Metric("Dominant mode found", "%", "higher", 0.05, "share"),
    "weaker_found": Metric("Weaker modes found", "%", "higher", 0.05, "share"),
    "dominant_damping": Metric("Dominant damping, RMS error", "points", "lower", 0.1, "rms"),
    "damping_alarm": Metric("False alarms", "%", "lower", 0.01, "share"),
}


@dataclass(frozen=True, eq=False)
class Statement:
    """What an analysis says: its poles, their standard errors, and when its events begin."""

    poles: Complexes
    frequency_std: Floats | None
    damping_std: Floats | None
    combination: Mask
    onsets: tuple[float, ...]

    @classmethod
    def of(cls, analysis: Analysis) -> "Statement":
        modes = analysis.modes
        combination = np.array([pair is not None for pair in modes.parents], dtype=bool)
        onsets = tuple(event.start for event in analysis.events)
        return cls(modes.eigenvalues, modes.frequency_std, modes.damping_std, combination, onsets)


def field_rows(said: Statement | None, targets: FieldTargets) -> Tables:
    """The scores, and the error of each damping found. None, from a failed trial, finds nothing."""
    failed = said is None
    said = said or Statement(np.empty(0, complex), None, None, np.empty(0, bool), ())
    true = np.concatenate([targets.poles, targets.sums])
    first = np.pad(targets.scored, (0, len(targets.sums)))
    pairs = match(true, said.poles, first, FIELD_RADIUS)
    false = len({*np.flatnonzero(said.poles.imag).tolist()} - {*pairs.values()}) + failed
    mislabelled = int(said.combination[[pairs[p] for p in pairs if first[p]]].sum())

    scores = [score("false_modes", false)]
    for number, start in enumerate(targets.events, start=1):
        found = any(ONSET_S[0] <= onset - start <= ONSET_S[1] for onset in said.onsets)
        scores.append(score("event_found", found, f"event {number}"))
    if not (_ratios(targets.poles) < SAFE).any():
        scores.append(score("damping_alarm", failed or _raises_alarm(said)))

    dampings: list[Row] = []
    errors = {}
    for place, pole in enumerate(np.flatnonzero(targets.scored).tolist(), start=1):
        name, dominant = f"mode {place}", pole == targets.dominant
        values = _mode_scores(said, pairs.get(pole), complex(true[pole]), dominant)
        scores += [score(metric, value, name) for metric, value in values.items()]
        errors[name] = values["error"]
        if pole in pairs:
            error = 100 * float(_ratios(said.poles)[pairs[pole]] - _ratios(true)[pole])
            where = label(true[pole], None)
            dampings.append({"mode": where, "dominant": dominant, "damping_error": error})
    charges = charged([*errors.values()], false + mislabelled)
    scores += [score("charged_error", *pair) for pair in zip(charges, errors, strict=True)]
    return {"scores": scores, "dampings": dampings}


def _mode_scores(
    said: Statement, estimate: int | None, true: complex, dominant: bool
) -> dict[str, float]:
    scores = {"dominant_found" if dominant else "weaker_found": float(estimate is not None)}
    if estimate is None:
        return scores | {"error": MISS}
    found = said.poles[estimate]
    damping = abs(found.real / abs(found) - true.real / abs(true))
    scores["error"] = min(MISS, 100 * abs(found - true) / abs(true))
    if dominant:
        scores["dominant_damping"] = 100 * damping
    if said.damping_std is not None:
        scores["damping_covered"] = damping <= NORMAL_QUANTILE * said.damping_std[estimate]
    if said.frequency_std is not None:
        width = 2 * np.pi * NORMAL_QUANTILE * said.frequency_std[estimate]
        scores["frequency_covered"] = abs((found - true).imag) <= width
    return scores


def _raises_alarm(said: Statement) -> bool:
    """Whether it is sure of a poorly damped mode. An estimate without an error bar is sure."""
    ratios = _ratios(said.poles)
    highest = ratios + NORMAL_QUANTILE * (0 if said.damping_std is None else said.damping_std)
    return bool(((said.poles.imag > 0) & (ratios < ALARMING) & (highest < SAFE)).any())


def _ratios(poles: Complexes) -> Floats:
    return np.asarray(-poles.real / np.maximum(np.abs(poles), 1e-300))
