"""All that a trial depends on, but for the method and the seed."""

from dataclasses import asdict, dataclass, replace

from ...models import Scenario, Sensors
from ...models.field.scenarios import FieldScenario
from ...models.forced.scenarios import ForcedScenario
from ...pmu import InputError
from ..metric import Row
from .synthetic import Synthetic

CONDITION_COLUMNS = (
    *("scenario", "record", "task", "order", "channels", "snr_db", "noise"),
    *("correlation_s", "rate", "window_s", "load_seeds"),
)
FLAW_COLUMNS = ("pmu_class", "quantisation", "dropouts", "fault")

AnyScenario = Scenario | Synthetic | ForcedScenario | FieldScenario


@dataclass(frozen=True)
class Condition:
    """A scenario, how it is measured, and what is asked of the method.

    `order` is "auto", or "given" to tell each method how many poles are present. `task` is
    "modes", "inertia" or "sources"; or "records", for the modes of a whole record with no window.
    Seeds take `load_seeds` series of load noise in turn. A setting that cannot matter is put back
    to its default, so that equal conditions compare equal.
    """

    scenario: AnyScenario
    sensors: Sensors
    order: str = "auto"
    task: str = "modes"
    load_seeds: int = 1

    def __post_init__(self) -> None:
        if self.order not in ("auto", "given"):
            raise InputError(f"order must be auto or given, not {self.order!r}")
        if type(self.load_seeds) is not int or self.load_seeds < 1:
            raise InputError(f"load_seeds must be 1 or more, not {self.load_seeds!r}")
        sensors = self.sensors
        if isinstance(self.scenario, Synthetic):
            sensors = Sensors(snr_db=sensors.snr_db, correlation_s=sensors.correlation_s)
        if isinstance(self.scenario, FieldScenario):
            if self.task not in ("modes", "records"):
                raise InputError(f"{self.scenario.name} scores only modal methods; choose one")
            sensors = Sensors(channels="random", snr_db=None)  # each seed draws its own
            object.__setattr__(self, "task", "records")
            object.__setattr__(self, "order", "auto")
        if self.task == "inertia":
            object.__setattr__(self, "order", "auto")
            if sensors.channels == "default":
                sensors = replace(sensors, channels="power-speed")
        if self.task == "sources":
            object.__setattr__(self, "order", "auto")
            if sensors.channels == "default" and isinstance(self.scenario, Scenario):
                sensors = replace(sensors, channels="all")
        elif isinstance(self.scenario, ForcedScenario):
            raise InputError(f"{self.scenario.name} scores only locators; use the suite forced")
        object.__setattr__(self, "sensors", sensors)
        if not self.scenario.has_load_noise:
            object.__setattr__(self, "load_seeds", 1)

    def load_seed(self, seed: int) -> int:
        return seed % self.load_seeds

    def columns(self) -> Row:
        """What tells this condition from others in a run's tables."""
        values: Row = asdict(self.sensors) | {
            "scenario": self.scenario.name,
            "record": self.scenario.kind,
            "task": self.task,
            "order": self.order,
            "load_seeds": self.load_seeds,
        }
        if isinstance(self.scenario, Synthetic):
            values |= {"channels": "random", "rate": None}
        for name in ("snr_db", "correlation_s", "rate", "window_s", "quantisation", "dropouts"):
            if isinstance(number := values[name], int):
                values[name] = float(number)
        # A flaw is listed only where it is set, which keeps the ids of conditions without one.
        flaws = [name for name in FLAW_COLUMNS if values[name]]
        return {name: values[name] for name in (*CONDITION_COLUMNS, *flaws)}
