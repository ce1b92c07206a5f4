"""A recorded ringdown with known modes, as a scenario's record."""

import numpy as np

from ..pmu import InputError, Recording, read
from ..pmu.arrays import Complexes, Floats
from .scenario import KnownModes, Scenario
from .truth import Simulation, Truth


def from_recording(scenario: Scenario, known: KnownModes) -> Simulation:
    """The poles are given. Their amplitudes are fitted, and what is left over counts as noise."""
    poles = np.array(known.eigenvalues)
    try:
        recording = _window(scenario, known)
    except InputError as error:
        raise InputError(f"scenario {scenario.name}: {error}") from None
    amplitudes, offsets, noise = _free_response(recording, poles)
    return Simulation(
        name=scenario.name,
        kind=scenario.kind,
        recording=recording,
        window=(recording.start, recording.end),
        truth=Truth(poles, amplitudes, amplitudes, offsets, (None,) * len(poles)),
        rated=np.sqrt((recording.values**2).mean(axis=0)),
        channel_sets={"default": recording.names, "all": recording.names},
        own_noise=noise,
    )


def _window(scenario: Scenario, known: KnownModes) -> Recording:
    whole = read(known.file)
    start, end = scenario.window
    if start < whole.start - 1 / whole.rate or end > whole.end + 1 / whole.rate:
        raise InputError(
            f"window must lie inside the recording, {whole.start:g} to {whole.end:g} s"
        )
    if max(pole.imag for pole in known.eigenvalues) >= np.pi * whole.rate:
        raise InputError(f"modes must lie under half the recording's rate, {whole.rate / 2:g} Hz")
    recording = (whole.select(*known.channels) if known.channels else whole).between(start, end)
    recording.require_complete()
    if len(recording.values) <= 4 * len(known.eigenvalues) + 1:
        raise InputError("window holds too few samples for these modes; lengthen it")
    return recording


def _free_response(recording: Recording, poles: Complexes) -> tuple[Complexes, Floats, Floats]:
    waves = np.exp(np.outer(recording.times - recording.start, poles))
    design = np.column_stack([waves.real, -waves.imag, np.ones(len(waves))])
    fit = np.linalg.lstsq(design, recording.values, rcond=None)[0]
    real, imaginary = np.split(fit[:-1], 2)
    return (real + 1j * imaginary).T, fit[-1], (recording.values - design @ fit).std(axis=0)
