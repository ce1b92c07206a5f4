"""One field-like record of a plant: draw its loads, its events and its sensors."""

from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np

from ...pmu import Channel, Recording
from ...pmu.arrays import Complexes, Floats
from ..instruments import filtered
from ..noise import LOAD_STD, coloured
from ..sensors import Sensors, with_flaws
from .plant import RATE, Plant, Trip

REPORTING_RATE = 30.0
MOST_CHANNELS = 10
SNR_DB = (10.0, 35.0)  # the ambient motion of a channel over its sensor's noise
EVENT_SIZE = (8.0, 40.0)  # the amplitude that an event starts with, over that of ambient motion
LOAD_CORRELATION_S = (0.2, 5.0)
DRIFT = (0.01, 0.04)  # of the modes' frequency, over the record
RINGING = 0.3  # the damping ratio under which an oscillation counts in an event's size

_LAYOUTS = (("F",), ("speed",), ("P",), ("VA",), ("F", "P"), ("F", "VA"), ("P", "speed"))
_SETTLING_S = 20.0  # simulated before the record, so that it starts in ambient motion
_DRIFT_STEP_S = 2.0
_RINGS_FOR_S = 3.0  # a drifting mode's true value is that of this long after the event


@dataclass(frozen=True)
class Course:
    """What happens in a record of `seconds`: an event at each time in `events`, and any drift."""

    seconds: float
    events: tuple[float, ...] = ()
    drift: bool = False


@dataclass(frozen=True, eq=False)
class FieldRecord:
    """A record as exported, with its dropouts and faults, and the oscillations that are in it.

    `ambient` (channels x poles) holds √2 times each mode's RMS level under load noise. `rings`
    (events x channels x poles) holds the amplitude with which each event sets it going. The poles
    hold from `since` seconds on. `sums` are poles that a nonlinear response may add.
    """

    recording: Recording
    noise_std: Floats
    events: tuple[float, ...]
    poles: Complexes
    ambient: Complexes
    rings: Complexes
    since: float = 0.0
    sums: tuple[complex, ...] = ()


def field_record(
    plant: Plant, trip: Trip | None, course: Course, rng: np.random.Generator, *, sized: bool
) -> FieldRecord:
    """A `trip` is the one event. It keeps its natural size unless it is to be `sized`."""
    channels = random_channels(plant.headers, rng)
    plant = plant.take(channels)
    trip = trip and replace(trip, after=trip.after.take(channels))
    times = np.arange(round(-_SETTLING_S * RATE), round(course.seconds * RATE)) / RATE
    pieces, scored = _pieces(plant, trip, course, times, rng)
    poles, shapes, left = scored.oscillations()

    loads = np.zeros((len(times), plant.b.shape[1]))
    memory = np.exp(rng.uniform(*np.log(LOAD_CORRELATION_S))) * RATE
    loads[:, : plant.loads] = LOAD_STD * coloured(
        rng.normal(size=(len(times), plant.loads)), memory
    )
    values, states = _response(pieces, trip, loads, jump=False)
    level = values[(times >= 0) & (times < (course.events[0] if trip else np.inf))].std(axis=0)
    ambient = 2 * shapes * (states @ left.T).std(axis=0)
    weights = (-poles.real < RINGING * np.abs(poles)) / level[:, None]

    rings = np.zeros((len(course.events), *shapes.shape), dtype=complex)
    for start, ring in zip(course.events, rings, strict=True):
        inputs, length = (0 * loads, 0.0) if trip else _disturbance(plant, times - start, rng)
        response, _ = _response(pieces, trip, inputs, jump=True)
        after = (times >= start) & (times <= start + length + 1 / RATE)
        state = scored.states(inputs[after], trip.jump if trip else np.zeros(len(scored.a)))[-1]
        ring[:] = 2 * shapes * (left @ (state + np.linalg.solve(scored.a, scored.b @ inputs[-1])))
        size = np.exp(rng.uniform(*np.log(EVENT_SIZE)))
        size *= np.linalg.norm(weights * ambient) / np.linalg.norm(weights * ring)
        values += response * (size if sized else 1.0)
        ring *= size if sized else 1.0
    if course.drift:  # the levels move with the operating point
        values += np.outer(times / course.seconds, 20 * level * rng.normal(size=len(level)))

    sensors = random_sensors(rng, SNR_DB)
    recording, noise_std = sensed(values[times >= 0] + plant.offsets, level, sensors, rng)
    recording = recording.replace(names=plant.headers)
    since = course.events[0] if trip else 0.0
    return FieldRecord(recording, noise_std, course.events, poles, ambient, rings, since)


def random_channels(headers: tuple[str, ...], rng: np.random.Generator) -> list[int]:
    """The positions of up to MOST_CHANNELS channels, of one or two kinds."""
    kinds = _LAYOUTS[rng.integers(len(_LAYOUTS))]
    offered = [k for k, header in enumerate(headers) if Channel.from_header(header).kind in kinds]
    return sorted(rng.permutation(offered)[:MOST_CHANNELS].tolist())


def random_sensors(rng: np.random.Generator, snr_db: tuple[float, float]) -> Sensors:
    """PMUs of either class. Each other flaw comes in one record of three."""
    coloured_noise, rounded, lossy, faulty = rng.random(4) < 1 / 3
    return Sensors(
        snr_db=rng.uniform(*snr_db),
        rate=REPORTING_RATE,
        pmu_class=str(rng.choice(["P", "M"])),
        correlation_s=coloured_noise * rng.uniform(0.03, 0.2),
        quantisation=rounded * rng.uniform(1, 4),
        dropouts=lossy * rng.uniform(0.001, 0.01),
        fault=str(rng.choice(["glitch", "step"])) if faulty else None,
    )


def sensed(
    values: Floats, level: Floats, sensors: Sensors, rng: np.random.Generator
) -> tuple[Recording, Floats]:
    """Values at RATE as the sensors report them, and each channel's noise below its `level`."""
    assert sensors.pmu_class and sensors.snr_db is not None
    values = filtered(values, sensors.pmu_class, sensors.rate, RATE)[:: round(RATE / sensors.rate)]
    noise_std = level * 10 ** (-sensors.snr_db / 20)
    noise = noise_std * coloured(
        rng.normal(size=values.shape), sensors.correlation_s * sensors.rate
    )
    delivered = with_flaws(values + noise, sensors, sensors.rate, noise_std, rng)
    return Recording(delivered, sensors.rate), noise_std


def _pieces(
    plant: Plant, trip: Trip | None, course: Course, times: Floats, rng: np.random.Generator
) -> tuple[dict[int, Plant], Plant]:
    """The plant that holds from each of some samples on, and the one whose modes are the truth."""
    if trip:
        return {0: plant, int(times.searchsorted(course.events[0])): trip.after}, trip.after
    if not course.drift:
        return {0: plant}, plant
    pace = rng.choice([-1, 1]) * rng.uniform(*DRIFT) / course.seconds
    middles = times + _DRIFT_STEP_S / 2 - course.events[0] - _RINGS_FOR_S
    firsts = range(0, len(times), round(_DRIFT_STEP_S * RATE))
    return {first: plant.stiffened(1 + pace * middles[first]) for first in firsts}, plant


def _response(
    pieces: dict[int, Plant], trip: Trip | None, inputs: Floats, *, jump: bool
) -> tuple[Floats, Floats]:
    """The channels' fluctuation, and the states (since the trip, if there is one).

    By superposition, the trip's `jump` belongs to one response only.
    """
    state, values = np.zeros(len(pieces[0].a)), []
    states: list[Floats] = []
    for first, stop in pairwise([*pieces, len(inputs)]):
        plant, shift = pieces[first], np.zeros(len(pieces[0].offsets))
        if trip and first:
            state, states = trip.carried @ state + jump * trip.jump, []
            shift = jump * (plant.offsets - pieces[0].offsets)
        held = inputs[first : stop + 1]
        moved = plant.states(held, state)
        values.append(shift + plant.fluctuation(moved, held)[: stop - first])
        state, states = moved[-1], [*states, moved[: stop - first]]
    return np.vstack(values), np.vstack(states)


def _disturbance(plant: Plant, elapsed: Floats, rng: np.random.Generator) -> tuple[Floats, float]:
    """The inputs of a fault, which pushes the rotors briefly, or of a lasting step of one load."""
    inputs = np.zeros((len(elapsed), plant.b.shape[1]))
    if rng.random() < 0.3:
        inputs[elapsed >= 0, rng.integers(plant.loads)] = rng.choice([-1, 1])
        return inputs, 0.0
    length, rotors = rng.uniform(0.08, 0.25), inputs.shape[1] - plant.loads
    # A fault speeds up the machines near it most.
    inputs[(elapsed >= 0) & (elapsed < length), plant.loads :] = rng.random(rotors) ** 4
    return inputs, length
