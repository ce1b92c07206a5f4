"""Score participation, for the identifiable modes that are well separated."""

from collections.abc import Iterator

import numpy as np

from ...methods.fitting.participation import (
    count_delays,
    generator_participation,
    output_participation,
)
from ...models.truth import ModalAnalysis
from ...pmu import Recording
from ...pmu.arrays import Floats
from ..metric import Metric, Row, score
from .modes import Pairing

PARTICIPATION_METRICS = {
    "participation_error": Metric("Output participation error", "", "lower", 0.01),
    "combination_participation_error": Metric("Output participation error", "", "lower", 0.01),
    "generator_participation_error": Metric("Generator participation error", "", "lower", 0.01),
    "leader_right": Metric("Leading generator right", "%", "higher", 0.02, "share"),
}
MISSED = 1.0  # the largest total variation


def output_factors(pairing: Pairing, recording: Recording) -> dict[int, tuple[Floats, Floats]]:
    """For each matched true pole, the channels' participation as estimated, and as it is.

    The true one comes from the same formula, scales and delays, on the true modes that matched.
    """
    targets, modes = pairing.targets, pairing.modes
    if modes is None or not pairing.pairs:
        return {}
    delays = count_delays(modes.eigenvalues, modes.shapes, recording)
    found = output_participation(modes.eigenvalues, modes.shapes, recording, delays)
    poles = list(pairing.pairs)
    true = output_participation(targets.poles[poles], targets.shapes[:, poles], recording, delays)
    return {pole: (found[:, pairing.pairs[pole]], true[:, k]) for k, pole in enumerate(poles)}


def output_scores(pairing: Pairing, factors: dict[int, tuple[Floats, Floats]]) -> Iterator[Row]:
    targets = pairing.targets
    for pole in np.flatnonzero(targets.scored & (targets.separated | targets.combination)).tolist():
        metric = (
            "combination_participation_error" if targets.parents[pole] else "participation_error"
        )
        error = _total_variation(*factors[pole]) if pole in factors else MISSED
        yield score(metric, error, targets.labels[pole])


def generator_scores(pairing: Pairing, recording: Recording, model: ModalAnalysis) -> Iterator[Row]:
    """Against the classical rotor participation, where every machine's P and speed are measured."""
    targets, modes = pairing.targets, pairing.modes
    if not {f"{g}.{kind}" for g in model.generators for kind in ("P", "speed")} <= {
        *recording.names
    }:
        return
    shares = generator_participation(modes.shapes, recording) if modes is not None else {}
    for pole in np.flatnonzero(targets.scored & targets.separated & ~targets.combination).tolist():
        error, leader = MISSED, False
        if pole in pairing.pairs:
            found = np.array([shares[site][pairing.pairs[pole]] for site in model.generators])
            true = model.rotor_participation[:, pole]
            error, leader = _total_variation(found, true), bool(found.argmax() == true.argmax())
        yield score("generator_participation_error", error, targets.labels[pole])
        yield score("leader_right", leader, targets.labels[pole])


def factor_rows(
    pairing: Pairing, factors: dict[int, tuple[Floats, Floats]], recording: Recording
) -> Iterator[Row]:
    """Each channel's participation in each oscillation that is present and was found."""
    shown = pairing.targets.present & (pairing.targets.poles.imag > 0)
    for pole in sorted(pole for pole in factors if shown[pole]):
        for name, found, true in zip(recording.names, *factors[pole], strict=True):
            label = pairing.targets.labels[pole]
            yield {"mode": label, "channel": name, "value": float(found), "true": float(true)}


def _total_variation(found: Floats, true: Floats) -> float:
    return float(np.abs(found - true).sum() / 2) if found.any() else MISSED
