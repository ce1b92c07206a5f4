"""Which modes a field record can reveal, decided from the truth and the noise level alone."""

from dataclasses import dataclass

import numpy as np

from ...models.field.records import RINGING, FieldRecord
from ...pmu.arrays import Complexes, Floats, Mask
from .bound import cramer_rao
from .targets import RESOLVED

PRECISE = 0.03  # a scored mode's bound is under this share of |λ|
RINGDOWN_S = 30.0  # what is left of an event after this tells little
SLOWEST_HZ = 0.1  # slower oscillations are those of the governors


@dataclass(frozen=True, eq=False)
class FieldTargets:
    """The true oscillations of a record, which of them are `scored`, and the `dominant` one.

    `bound` is the least RMS error of each pole, in 1/s. `sums` and `events` are the record's.
    """

    poles: Complexes
    bound: Floats
    scored: Mask
    dominant: int | None
    sums: Complexes
    events: tuple[float, ...]


def field_targets(record: FieldRecord) -> FieldTargets:
    """A mode is scored if it rings, and the record could place it and tell it from the others."""
    poles, recording = record.poles, record.recording
    scales = np.where(record.noise_std > 0, record.noise_std, np.inf)[:, None]
    driven, rung = record.ambient / scales, record.rings / scales
    ambient, rings = (np.abs(driven) ** 2).sum(axis=0), (np.abs(rung) ** 2).sum(axis=(0, 1))
    seconds = recording.end - record.since
    clear = _clear_of_neighbours(poles, driven, recording.rate)
    parted = sum((_parted(poles, ring, recording.rate) for ring in rung), np.zeros(len(poles)))
    bound = driven_bound(poles, clear * ambient, clear * parted, seconds, recording.rate)

    ringing = (-poles.real < RINGING * np.abs(poles)) & (poles.imag > 2 * np.pi * SLOWEST_HZ)
    placed = ringing & (bound < PRECISE * np.abs(poles))
    gaps = np.abs(poles[:, None] - poles[placed])
    scored = placed & (bound < RESOLVED * np.where(gaps > 0, gaps, np.inf).min(1, initial=np.inf))
    energy = ambient * seconds + rings / (2 * np.abs(poles.real))
    dominant = int(np.argmax(energy * scored)) if scored.any() else None
    return FieldTargets(
        poles, bound, scored, dominant, np.array(record.sums, complex), record.events
    )


def driven_bound(
    poles: Complexes, ambient: Floats, rings: Floats, seconds: float, rate: float
) -> Floats:
    """The least RMS error of each pole on its own, under load noise and white sensor noise.

    `ambient` is the mean squared amplitude under load noise, and `rings` the squared amplitude
    that events start it with; both are summed over channels, in units of the noise. This is
    Whittle's information in the mode's band, with the strength of the load noise and the events'
    amplitudes unknown. Without sensor noise or events it gives √(2|σ|/T).
    """
    decay = np.abs(poles.real)
    angles = (np.arange(400)[:, None] + 0.5) / 400 * np.pi - np.pi / 2
    response = 1 / (decay * (1 + 1j * np.tan(angles)))  # at the frequencies σ tan(angle)
    width = decay / np.cos(angles) ** 2 / (2 * len(angles))  # of each, in Hz
    driven = 2 * decay * ambient * np.abs(response) ** 2
    spectrum = driven + 4 / rate

    def beyond(slope: Complexes, nuisance: Complexes, weight: Floats) -> Floats:
        """The weighted squares of a slope, less what the nuisance parameter can take up."""
        overlap = np.abs((weight * slope * nuisance.conj()).sum(axis=0)) ** 2
        taken = overlap / ((weight * np.abs(nuisance) ** 2).sum(axis=0) + 1e-300)
        return np.asarray((weight * np.abs(slope) ** 2).sum(axis=0) - taken)

    share = driven / spectrum + 0j
    information = seconds * beyond(2 * response.real * share, share, width)
    information += 2 * rings * beyond(response**2, response, width / spectrum)
    return np.asarray(np.sqrt(2 / np.maximum(information, 1e-300)))


def _clear_of_neighbours(poles: Complexes, ambient: Complexes, rate: float) -> Floats:
    """The share of each mode's power that stands clear of the others' motion at its frequency."""
    shares = np.ones(len(poles))
    for mode in np.flatnonzero(ambient.any(axis=0)):
        density = rate / 2 * np.abs(poles.real) / np.abs(1j * poles[mode].imag - poles) ** 2
        density[mode] = 0
        noise = np.eye(len(ambient)) + (ambient * density) @ ambient.conj().T
        shape = ambient[:, mode] / np.linalg.norm(ambient[:, mode])
        shares[mode] = np.vdot(shape, np.linalg.solve(noise, shape)).real
    return shares


def _parted(poles: Complexes, ring: Complexes, rate: float) -> Floats:
    """Each mode's squared amplitude in an event, less what telling it from the others costs."""
    times = np.arange(round(RINGDOWN_S * rate)) / rate
    ring = ring + 1e-9  # a mode that is not excited has no bound to compare
    alone = [cramer_rao(poles[[k]], ring[:, [k]], times)[0] for k in range(len(poles))]
    return np.asarray(
        (np.abs(ring) ** 2).sum(axis=0) * (alone / cramer_rao(poles, ring, times)) ** 2
    )
