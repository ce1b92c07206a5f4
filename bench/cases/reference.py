"""What a run stores about a condition itself: its true poles, and the model behind them."""

from collections.abc import Iterator

import numpy as np

from ...models.normal_form import NormalForm
from ...models.truth import ModalAnalysis, Truth
from ...pmu import Recording
from ...pmu.arrays import Floats
from ..metric import Row, Tables
from .case import Case
from .targets import Targets, label

PAPER_CHANNELS = "generator-voltages"  # with these, a run also keeps the paper's exhibits
SHOWN_RATE = 25.0  # samples/s that a figure of the response needs
SHOWN_HZ = 3.0
LEADING = 0.01  # the least participation of a state that is kept


def reference_tables(case: Case) -> Tables:
    """Rows by table. They depend on no method."""
    if case.targets is None or case.simulation is None:
        return {}
    truth = case.simulation.truth
    tables = {"truth": list(_truth_rows(case.targets, truth))}
    if truth.normal_form and (case.targets.combination & case.targets.present).any():
        tables["resonances"] = list(_resonance_rows(truth.normal_form))
    if case.condition.sensors.channels == PAPER_CHANNELS and truth.model and not case.ambient:
        measured = case.measurement(0)
        tables["response"] = list(_response_rows(measured.recording, measured.clean))
        tables["spectrum"] = list(_spectrum_rows(measured.recording))
        tables["states"] = list(_state_rows(case.targets, truth.model))
    return tables


def _truth_rows(targets: Targets, truth: Truth) -> Iterator[Row]:
    """Every oscillation of the linearised model, and the combinations that are present."""
    normal_form, rotor = truth.normal_form, rotor_modes(truth.model) if truth.model else []
    present, identifiable, separated = targets.present, targets.identifiable, targets.separated
    oscillating = (targets.poles.imag > 0) & ~targets.combination
    indices = normal_form.interaction_indices if normal_form else None
    for k in np.flatnonzero(oscillating | (present & (targets.poles.imag > 0))).tolist():
        pole = complex(targets.poles[k])
        interaction = None
        if normal_form and indices is not None and oscillating[k]:
            interaction = float(indices[np.abs(normal_form.eigenvalues - pole).argmin()])
        yield {
            "mode": targets.labels[k],
            "kind": "combination" if targets.parents[k] else "linear",
            "real": pole.real,
            "imag": pole.imag,
            "damping": -100 * pole.real / abs(pole),
            "energy": float(targets.energy[k]),
            "bound": _per_cent(targets.bound[k], pole),
            "tight_bound": _per_cent(targets.tight_bound[k], pole),
            "present": bool(present[k]),
            "identifiable": bool(identifiable[k]),
            "separated": bool(identifiable[k] and separated[k]),
            "interaction": interaction,
            "rotor": k in rotor,
        }


def rotor_modes(model: ModalAnalysis) -> list[int]:
    """The positions of the electromechanical modes.

    N machines swing against each other in N − 1 ways: the oscillations in which their angles take
    most part. Speeds would also count the governors' mode, in which all machines move together.
    """
    angles = np.isin(model.states, [f"{site}.delta" for site in model.generators])
    shares = model.state_participation[angles].sum(axis=0)
    oscillations = [k for k in np.argsort(-shares).tolist() if model.eigenvalues[k].imag > 0]
    return oscillations[: len(model.generators) - 1]


def _per_cent(bound: float, pole: complex) -> float | None:
    return float(100 * bound / abs(pole)) if bound < abs(pole) else None


def _resonance_rows(normal_form: NormalForm) -> Iterator[Row]:
    for resonance in normal_form.resonances(count=5):
        first, second = resonance.parents
        yield {
            "mode": label(resonance.mode),
            "parents": f"{label(first)}, {label(second)}",
            "detuning": float(abs(first + second - resonance.mode)),
            "drive": float(resonance.drive),
        }


def _response_rows(recording: Recording, clean: Floats) -> Iterator[Row]:
    shown = slice(None, None, max(1, int(recording.rate / SHOWN_RATE)))
    for column, name in enumerate(recording.names):
        series = recording.times, recording.values[:, column], clean[:, column]
        for time, measured, true in np.column_stack(series)[shown].tolist():
            yield {"channel": name, "time": time, "measured": measured, "clean": true}


def _spectrum_rows(recording: Recording) -> Iterator[Row]:
    count = len(recording.values)
    frequencies = np.fft.rfftfreq(4 * count, 1 / recording.rate)
    swings = recording.values - recording.values.mean(axis=0)
    amplitudes = 2 / count * np.abs(np.fft.rfft(swings, 4 * count, axis=0))
    for column, name in enumerate(recording.names):
        lines = np.column_stack([frequencies, amplitudes[:, column]])[frequencies <= SHOWN_HZ]
        for frequency, amplitude in lines[1:].tolist():
            yield {"channel": name, "frequency": frequency, "amplitude": amplitude}


def _state_rows(targets: Targets, model: ModalAnalysis) -> Iterator[Row]:
    for k in np.flatnonzero(targets.present & (targets.poles.imag > 0) & ~targets.combination):
        for state, share in zip(
            model.states, model.state_participation[:, k].tolist(), strict=True
        ):
            if share >= LEADING:
                yield {"mode": targets.labels[k], "state": state, "value": share}
