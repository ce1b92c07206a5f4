"""The field scenarios. Each draws a new record for every seed."""

import hashlib
import zlib
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from ..definitions import load_scenario
from ..scenario import Scenario
from ..sensors import measure
from ..simulation import simulate
from ..truth import Simulation
from . import modeless
from .grids import grid_plant, grid_trip
from .plant import Plant, Trip
from .records import (
    RINGING,
    SNR_DB,
    Course,
    FieldRecord,
    field_record,
    random_channels,
    random_sensors,
)
from .swing import random_system

EDITION = 1  # raise it with any change to the records, so that stored runs are not compared
SYSTEMS = {"swing": "A random system", "kundur": "Two-area system", "ieee39": "39-bus system"}
COURSES = {
    "short-lead": (Course(32, (2,)), "a ringdown under load noise, with 2 s before it"),
    "long-lead": (Course(90, (60,)), "a ringdown under load noise, with 60 s before it"),
    "trip": (Course(90, (60,)), "a generator trips after 60 s, which changes the modes"),
    "second-event": (Course(60, (20, 30)), "a second event, 10 s after the first"),
    "drift": (Course(90, (60,), drift=True), "a ringdown while the operating point drifts"),
    "heavy": (Course(90, (60,)), "a ringdown with heavy damping"),
    "close": (Course(60, (30,)), "a ringdown of modes that lie close together"),
    "ambient": (Course(300), "5 minutes of load noise"),
}
NONLINEAR = ("kundur-large", "kundur-fault", "ieee39-large", "kundur-trip", "ieee39-trip")
RINGDOWN_SNR_DB = (20.0, 40.0)  # against the ringdown, in a simulation without load noise

Source = Simulation | tuple[Plant, Trip | None] | None


@dataclass(frozen=True)
class FieldScenario:
    """`system` is a key of SYSTEMS, "no-mode" or "nonlinear"; `course` says what happens in it."""

    system: str
    course: str
    description: str

    has_load_noise = False  # the one seed draws the loads too

    @property
    def name(self) -> str:
        return f"field-{self.system}-{self.course}"

    @property
    def kind(self) -> str:
        return "field"

    @property
    def simulated(self) -> Scenario | None:
        """The scenario that ANDES must solve first, if any."""
        if self.system == "nonlinear":
            return load_scenario(self.course)
        if self.system in ("swing", "no-mode"):
            return None
        return load_scenario(
            f"{self.system}-{'trip' if self.course == 'trip' else 'ambient-linear'}"
        )

    @property
    def fingerprint(self) -> str:
        """A digest of the definition: how its records are drawn, and from which grid."""
        parts = [self.name, str(EDITION), self.simulated.fingerprint if self.simulated else ""]
        return hashlib.sha256(" ".join(parts).encode()).hexdigest()[:16]

    def source(self) -> Source:
        """What all seeds share. This may run ANDES, which `record` never does."""
        if self.simulated is None:
            return None
        if self.system == "nonlinear":
            simulation, (grid, event) = simulate(self.simulated), self.course.split("-")
            if event == "trip":
                return _with_trip_response(simulation, grid_trip(grid)[1])
            return simulation
        if self.course == "trip":
            return grid_trip(self.system)
        return grid_plant(self.system, heavy=self.course == "heavy"), None

    def record(self, source: Source, seed: int) -> FieldRecord:
        """The record of one seed."""
        rng = np.random.default_rng([zlib.crc32(self.name.encode()), seed])
        if self.system == "no-mode":
            return modeless.modeless_record(self.course, rng)
        if isinstance(source, Simulation):
            return _measured(source, seed, rng)
        course = COURSES[self.course][0]
        if source is not None:
            return field_record(*source, course, rng, sized=source[1] is None)
        heavy, close, trip = (self.course == each for each in ("heavy", "close", "trip"))
        system = random_system(rng, heavy=heavy, close=close, trip=trip)
        return field_record(
            system.plant(), system.trip() if trip else None, course, rng, sized=True
        )


@cache
def field_scenarios() -> dict[str, FieldScenario]:
    """Every field scenario, by name."""
    scenarios = [
        *(
            FieldScenario(system, course, f"{title}: {words}")
            for system, title in SYSTEMS.items()
            for course, (_, words) in COURSES.items()
        ),
        *(FieldScenario("no-mode", kind, f"No mode at all: {kind}") for kind in modeless.KINDS),
        *(FieldScenario("nonlinear", name, f"The whole record of {name}") for name in NONLINEAR),
    ]
    return {scenario.name: scenario for scenario in scenarios}


def _measured(simulation: Simulation, seed: int, rng: np.random.Generator) -> FieldRecord:
    """A nonlinear simulation from its first sample, through random sensors."""
    trip_time = simulation.truth.trip_time
    offered = simulation.recording.select(*simulation.channel_sets["all"]).channels
    chosen = random_channels(tuple(channel.header for channel in offered), rng)
    sensors = random_sensors(rng, SNR_DB if trip_time else RINGDOWN_SNR_DB)
    sensors = replace(sensors, channels=",".join(offered[k].name for k in chosen))
    measured = measure(simulation, sensors, seed, whole=True)
    truth, start = measured.truth.after or measured.truth, simulation.switchings[0]
    upper = truth.eigenvalues.imag > 0
    linear = upper & [parents is None for parents in truth.parents]
    sums = truth.eigenvalues[upper & ~linear]
    if trip_time:  # the truth after a trip is linear, but the largest swing has its harmonics
        largest = np.abs(truth.amplitudes[:, linear] / measured.noise_std[:, None]).max(axis=0)
        swings = truth.eigenvalues[linear]
        ringing = -swings.real < RINGING * np.abs(swings)
        sums = swings[(ringing * largest / np.abs(swings.real)).argmax()] * np.array([2, 3])
    return FieldRecord(
        measured.recording,
        measured.noise_std,
        (start,),
        truth.eigenvalues[linear],
        truth.shapes[:, linear] * bool(trip_time),
        truth.amplitudes[None, :, linear],
        start,
        tuple(sums.tolist()),
    )


def _with_trip_response(simulation: Simulation, trip: Trip) -> Simulation:
    """With the amplitudes that the linear model predicts for the modes after the trip."""
    truth = simulation.truth
    assert truth.after is not None
    poles, shapes, left = trip.after.oscillations()
    headers = [channel.header for channel in simulation.recording.channels]
    rows = [headers.index(header) for header in trip.after.headers]
    columns = np.abs(poles[:, None] - truth.after.eigenvalues).argmin(axis=1)
    amplitudes = np.zeros_like(truth.after.amplitudes)
    amplitudes[np.ix_(rows, columns)] = 2 * shapes * (left @ trip.jump)
    return replace(
        simulation, truth=replace(truth, after=replace(truth.after, amplitudes=amplitudes))
    )
