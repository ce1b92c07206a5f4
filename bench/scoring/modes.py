"""Score one method's modes against the targets. A miss takes the worst value a match could have."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...methods.modes import Modes
from ...models.truth import Parents
from ...pmu.arrays import Complexes
from ..cases.targets import Targets
from ..metric import NORMAL_QUANTILE, Metric, Row, score
from .charge import MISS, charged
from .matching import RADIUS, copies, match

MODE_METRICS = {
    "charged_error": Metric("Charged error", "% of |λ|", "lower", 0.002, "geometric"),
    "error": Metric("Error", "% of |λ|", "lower", 0.002, "geometric"),
    "bound_ratio": Metric("RMS / bound", "", "lower", 0.1, "rms"),
    "decay_ratio": Metric("Real part, RMS / limit", "", "lower", 0.1, "rms"),
    "frequency_error": Metric("Frequency error", "%", "lower", 0.002, "geometric"),
    "damping_error": Metric("Damping error", "points", "lower", 0.002, "geometric"),
    "mac": Metric("Shape, MAC", "", "higher", 0.005),
    "found": Metric("Found", "%", "higher", 0.02, "share"),
    "sign_right": Metric("Damping sign right", "%", "higher", 0.02, "share"),
    "false_modes": Metric("False modes a record", "", "lower", 0.05),
    "frequency_covered": Metric("Frequency covered", "%", "higher", 0.05, "share"),
    "damping_covered": Metric("Damping covered", "%", "higher", 0.05, "share"),
    "error_bar_score": Metric("Error bars' score", "% of |λ|", "lower", 0.002, "geometric"),
    "combination_error": Metric("Combination error", "% of |λ|", "lower", 0.005, "geometric"),
    "combination_found": Metric("Combination found", "%", "higher", 0.02, "share"),
    "combination_labelled": Metric("Labelled", "%", "higher", 0.02, "share"),
    "combination_close": Metric("Labelled, within 1 %", "%", "higher", 0.02, "share"),
    "combination_precise": Metric("Labelled, within 0.2 %", "%", "higher", 0.02, "share"),
    "false_combination": Metric("Records with a false combination", "%", "lower", 0.02, "share"),
}


@dataclass(frozen=True, eq=False)
class Pairing:
    """A method's modes beside the truth. `modes` is None where the method failed."""

    targets: Targets
    modes: Modes | None

    @cached_property
    def pairs(self) -> Mapping[int, int]:
        """The position of each matched true pole, and of its estimate."""
        if self.modes is None:
            return {}
        return match(self.targets.poles, self.modes.eigenvalues, self.targets.present)

    @cached_property
    def strays(self) -> set[int]:
        """The positions of the oscillatory estimates that match no true pole."""
        if self.modes is None:
            return set()
        return {*np.flatnonzero(self.modes.eigenvalues.imag).tolist()} - {*self.pairs.values()}

    @cached_property
    def mislabelled(self) -> set[int]:
        """The positions of the estimates that are called combinations, and match none."""
        if self.modes is None:
            return set()
        claimed = {estimate for estimate, parents in enumerate(self.modes.parents) if parents}
        return claimed - {self.pairs[pole] for pole in self.pairs if self.targets.parents[pole]}

    @property
    def charges(self) -> int:
        """How many estimates are false: strays, copies of another, and false combinations."""
        if self.modes is None:
            return 0
        targets = self.targets
        repeated = copies(targets.poles, self.modes.eigenvalues, self.pairs, targets.scored)
        return len(self.strays | repeated | self.mislabelled)


def mode_scores(pairing: Pairing) -> Iterator[Row]:
    """Scores of each identifiable oscillation, then of the record's false modes."""
    targets = pairing.targets
    labels = targets.labels
    errors = {}
    for pole in np.flatnonzero(targets.scored).tolist():
        scores = _combination(pairing, pole) if targets.parents[pole] else _linear(pairing, pole)
        yield from (score(metric, value, labels[pole]) for metric, value in scores.items())
        if "error" in scores:
            errors[labels[pole]] = scores["error"]
    for label, value in zip(errors, charged([*errors.values()], pairing.charges), strict=True):
        yield score("charged_error", value, label)
    yield from (score(metric, value) for metric, value in _false_modes(pairing).items())


def estimate_rows(pairing: Pairing) -> Iterator[Row]:
    """Every reported pole, with the label of the true one that it matches."""
    if (modes := pairing.modes) is None:
        return
    labels = pairing.targets.labels
    matched = {estimate: labels[pole] for pole, estimate in pairing.pairs.items()}
    for estimate, (pole, kind) in enumerate(
        zip(modes.eigenvalues.tolist(), modes.kinds, strict=True)
    ):
        yield {
            "mode": matched.get(estimate, ""),
            "kind": kind,
            "real": pole.real,
            "imag": pole.imag,
        }


def _linear(pairing: Pairing, pole: int) -> dict[str, float]:
    targets, modes, estimate = pairing.targets, pairing.modes, pairing.pairs.get(pole)
    true = targets.poles[pole]
    if modes is None or estimate is None:
        distance = decay = speed = RADIUS * abs(true)
        scores = {"found": 0.0, "mac": 0.0, "sign_right": 0.0, "damping_error": 100 * RADIUS}
    else:
        found = modes.eigenvalues[estimate]
        distance, decay, speed = (
            abs(found - true),
            abs((found - true).real),
            abs((found - true).imag),
        )
        damping = abs(found.real / abs(found) - true.real / abs(true))
        shapes = modes.shapes[:, estimate], targets.shapes[:, pole]
        scores = {
            "found": 1.0,
            "mac": _mac(*(shape / targets.scales for shape in shapes)),
            "sign_right": (found.real > 0) == (true.real > 0),
            "damping_error": 100 * damping,
        }
        if modes.frequency_std is not None:
            width = NORMAL_QUANTILE * modes.frequency_std[estimate]
            scores["frequency_covered"] = speed / (2 * np.pi) <= width
        if modes.damping_std is not None:
            scores["damping_covered"] = damping <= NORMAL_QUANTILE * modes.damping_std[estimate]
        if modes.frequency_std is not None and modes.damping_std is not None:
            bars = (
                2 * np.pi * modes.frequency_std[estimate] / abs(true),
                modes.damping_std[estimate],
            )
            scores["error_bar_score"] = _error_bar_score((speed / abs(true), damping), bars)
    return scores | {
        "error": 100 * distance / abs(true),
        "frequency_error": 100 * speed / true.imag,
        "bound_ratio": distance / targets.tight_bound[pole],
        "decay_ratio": decay / (targets.bound[pole] / np.sqrt(2)),
    }


def _error_bar_score(errors: tuple[float, float], bars: tuple[float, float]) -> float:
    """The logarithmic score of two standard errors, as a size in % of |λ|; at most a miss.

    Wide bars cover every error, so coverage alone rewards them. The geometric mean of this score
    is least where the bars are the errors' true spread, and then equals it.
    """
    if not all(0 < bar < np.inf for bar in bars):
        return MISS
    with np.errstate(over="ignore"):
        logarithm = np.mean(np.log(bars) + (np.square(np.divide(errors, bars)) - 1) / 2)
        return float(min(100 * np.exp(logarithm), MISS))


def _combination(pairing: Pairing, pole: int) -> dict[str, float]:
    modes, estimate = pairing.modes, pairing.pairs.get(pole)
    error, labelled = RADIUS, False
    if modes is not None and estimate is not None:
        true = pairing.targets.poles[pole]
        error = abs(modes.eigenvalues[estimate] - true) / abs(true)
        labelled = _same_parents(modes.parents[estimate], pairing.targets.parents[pole])
    return {
        "combination_found": estimate is not None,
        "combination_error": 100 * error,
        "combination_labelled": labelled,
        "combination_close": labelled and error <= 0.01,
        "combination_precise": labelled and error <= 0.002,
    }


def _false_modes(pairing: Pairing) -> dict[str, float]:
    if pairing.modes is None:
        return {"false_modes": 1, "false_combination": True}
    return {"false_modes": len(pairing.strays), "false_combination": bool(pairing.mislabelled)}


def _same_parents(claimed: Parents, true: Parents) -> bool:
    if claimed is None or true is None:
        return False
    return any(np.allclose(order, true, rtol=RADIUS, atol=0) for order in (claimed, claimed[::-1]))


def _mac(found: Complexes, true: Complexes) -> float:
    """The modal assurance criterion: 1 for shapes that differ by a complex factor alone."""
    lengths = np.linalg.norm(found) * np.linalg.norm(true)
    return float(abs(np.vdot(found, true)) / lengths) ** 2 if lengths else 0.0
