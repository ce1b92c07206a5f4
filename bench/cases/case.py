"""A condition made ready to run: its simulation, and the poles that its record can reveal."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from ...models import Measurement, Simulation, measure, simulate
from ...models.field.scenarios import FieldScenario, Source
from ...models.forced.grid import ModalGrid
from ...models.forced.scenarios import ForcedScenario
from ...models.scenario import Grid, Scenario
from ...models.sensors import restrict
from ...pmu import InputError, Recording, read
from ...pmu.cleaning.gaps import fill_gaps
from .bound import neighbour_correlation
from .condition import Condition
from .field_targets import FieldTargets, field_targets
from .sources import SourceRecord
from .synthetic import Synthetic, random_ringdown
from .targets import Targets, ambient_targets, ringdown_targets

QUIET_DB = 60.0  # a record without noise is scored on the modes that this level would reveal


@dataclass(frozen=True, eq=False)
class Case:
    """All that a worker needs: it reads no file. A synthetic case makes its truth from the seed."""

    condition: Condition
    simulation: Simulation | None = None
    targets: Targets | None = None
    grids: tuple[ModalGrid, ...] = ()  # that a forced scenario draws its records on
    source: Source = None  # that a field scenario does

    @property
    def ambient(self) -> bool:
        return self.condition.scenario.kind != "ringdown"

    def without_paths(self) -> "Case":
        """For a worker, which may be another's machine. Notes can name files too, so they go."""
        scenario, simulation = self.condition.scenario, self.simulation
        if not isinstance(scenario, Scenario) or simulation is None:
            return self
        condition = replace(self.condition, scenario=replace(scenario, source=Grid(files=())))
        simulation = replace(simulation, recording=simulation.recording.replace(notes=()), notes=())
        return replace(self, condition=condition, simulation=simulation)

    def measurement(self, seed: int) -> Measurement:
        """The simulation as the sensors see it. Modes are sought only before a trip."""
        assert self.simulation is not None
        sensors, trip = self.condition.sensors, self.simulation.truth.trip_time
        measured = measure(self.simulation, sensors, seed)
        if sensors.dropouts:
            measured = replace(measured, recording=_with_gaps_filled(measured.recording))
        if trip is None or self.condition.task == "inertia":
            return measured
        before = measured.recording.between(end=trip)
        return replace(measured, recording=before, clean=measured.clean[: len(before.values)])

    def source_record(self, seed: int) -> SourceRecord:
        """What a locator gets, and what it is scored against."""
        scenario, simulation = self.condition.scenario, self.simulation
        if isinstance(scenario, ForcedScenario):
            simulation = scenario.draw(self.grids, seed)
        assert simulation is not None
        return SourceRecord.of(
            simulation, measure(simulation, self.condition.sensors, seed).recording
        )

    def whole_record(self, seed: int) -> tuple[Recording, FieldTargets]:
        """A field record, read and cleaned as a user's export is, and what it is scored against."""
        scenario = self.condition.scenario
        assert isinstance(scenario, FieldScenario)
        drawn = scenario.record(self.source, seed)
        headers = [channel.header for channel in drawn.recording.channels]
        table = pd.DataFrame(drawn.recording.values, columns=headers)
        table.insert(0, "time", drawn.recording.times)
        return read(table), field_targets(drawn)

    def record(self, seed: int) -> tuple[Recording, Targets]:
        """What a modal method gets, and what it is scored against."""
        if self.targets is not None:
            return self.measurement(seed).recording, self.targets
        sensors = self.condition.sensors
        drawn = random_ringdown(seed, sensors.snr_db, sensors.correlation_s)
        level = QUIET_DB if sensors.snr_db is None else sensors.snr_db
        noisy = drawn if level == sensors.snr_db else random_ringdown(seed, level)
        times = drawn.recording.times
        targets = ringdown_targets(drawn.truth, noisy.noise_std, times, noisy.correlation, level)
        return drawn.recording, targets


def prepare(condition: Condition, load_seed: int = 0) -> Case:
    """Simulate, or read the cache, and work out the targets."""
    scenario = condition.scenario
    if isinstance(scenario, FieldScenario):
        return Case(condition, source=scenario.source())
    if isinstance(scenario, ForcedScenario):
        case = Case(condition, grids=scenario.grids())
        case.source_record(0)  # refuses sensors that it lacks, before any trial
        return case
    if condition.task == "sources" and isinstance(scenario, Synthetic):
        raise InputError(f"{scenario.name} has no sites to score; choose a scenario of a grid")
    simulation = None if isinstance(scenario, Synthetic) else simulate(scenario, load_seed)
    if condition.task == "inertia" and not (simulation and simulation.truth.inertia):
        raise InputError(f"{scenario.name} has no inertia to score; choose a scenario of a grid")
    if simulation is None:
        return Case(condition)
    case = Case(condition, restrict(simulation, condition.sensors))
    return replace(case, targets=_targets(case)) if condition.task == "modes" else case


def _with_gaps_filled(recording: Recording) -> Recording:
    """As the reader fills them. What it leaves is bridged by a line, for methods take no gap."""
    series = recording.values.T.copy()
    for values in series:
        fill_gaps(values, recording.rate)
        known = np.isfinite(values)
        values[:] = np.interp(recording.times, recording.times[known], values[known])
    return recording.replace(values=series.T)


def _targets(case: Case) -> Targets:
    sensors, measured = case.condition.sensors, case.measurement(0)
    level = QUIET_DB if sensors.snr_db is None else sensors.snr_db
    if not measured.noise_std.any():
        quiet = replace(case.condition, sensors=replace(sensors, snr_db=level))
        measured = replace(case, condition=quiet).measurement(0)
    truth, recording = measured.truth, measured.recording
    times = recording.times - recording.start
    if case.ambient:
        return ambient_targets(truth, measured.noise_std, times)
    correlation = neighbour_correlation(sensors.correlation_s, recording.rate)
    return ringdown_targets(truth, measured.noise_std, times, correlation, level)
