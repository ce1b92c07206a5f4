"""What is simulated: a grid, the events that disturb it, and the window that is scored."""

import hashlib
import json
import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any, Literal

RATE = 100.0  # samples/s; the integrator takes one step per sample

# Kinds of disturbance. The first move an input by their size; the second change the network.
INPUTS = ("voltage", "power", "torque", "load")
SWITCHES = ("fault", "open", "trip")
# What a forcing can act through, and the input that it then moves.
DEVICES = {"governor": "power", "exciter": "voltage", "load": "load"}
WAVEFORMS = ("sine", "square")

Kind = Literal["ringdown", "ambient", "trip"]
Parameters = Mapping[str, Mapping[str, float | tuple[float, ...]]]


@dataclass(frozen=True)
class Grid:
    """An ANDES case and the changes made to it.

    `files` holds paths, or `andes:` and the name of a case that ships with ANDES. `set` and `add`
    map a model to its parameters, each one value or one per device. `add` gives each generator
    a new controller, or an inverter where it has no dynamic model. `pmus` lists the buses that are
    measured; if it is empty, all are.
    """

    files: tuple[Path | str, ...]
    remove: tuple[str, ...] = ()
    set: Parameters = field(default_factory=dict)
    add: Parameters = field(default_factory=dict)
    pmus: tuple[str, ...] = ()


@dataclass(frozen=True)
class Disturbance:
    """A change of `size` at one site, from `start` for `duration` seconds, or for good."""

    kind: str
    site: str
    start: float
    duration: float | None = None
    size: float = 0.0

    @property
    def end(self) -> float:
        """When the event last changes anything."""
        return self.start + (self.duration or 0.0)

    def acts_on(self, step: int) -> bool:
        """Whether the event is on during the step that ends at sample `step`."""
        started = step > round(self.start * RATE)
        return started and (self.duration is None or step <= round(self.end * RATE))

    def level(self, step: int) -> float:
        """How far it moves its input during that step."""
        return self.size * self.acts_on(step)


@dataclass(frozen=True)
class Forcing(Disturbance):
    """An input that swings by ±`size`. `kind` is that input, as `DEVICES` gives it."""

    frequency_hz: float = 1.0
    waveform: str = "sine"

    @property
    def device(self) -> str:
        return next(device for device, kind in DEVICES.items() if kind == self.kind)

    def level(self, step: int) -> float:
        wave = math.sin(2 * math.pi * self.frequency_hz * (step / RATE - self.start))
        if self.waveform == "square":  # each edge takes one step, so that it need not fall on one
            wave = max(-1.0, min(1.0, wave * RATE / (math.pi * self.frequency_hz)))
        return wave * super().level(step)


@dataclass(frozen=True)
class KnownModes:
    """A recording, and the eigenvalues that it is known to hold."""

    file: Path
    eigenvalues: tuple[complex, ...]
    channels: tuple[str, ...] = ()


@dataclass(frozen=True)
class Scenario:
    """A record with known modes. It runs from 0 s to the end of `window`.

    Args:
        name: What runs and reports call it.
        description: One line, for lists.
        kind: "ringdown", "ambient", or "trip" for ambient data in which a generator trips.
        source: The grid to simulate, or a recording and the modes that it is known to hold.
        window: The start and the end of the scored part, in seconds.
        events: The disturbances.
        linear: Puts the disturbance through the linearised model in place of the full one.

    Example:
        >>> from dataclasses import replace
        >>> from gridmodes.models import load_scenario
        >>> scenario = load_scenario("kundur-small")
        >>> replace(scenario, name="mine").fingerprint == scenario.fingerprint
        True
    """

    name: str
    description: str
    kind: Kind
    source: Grid | KnownModes
    window: tuple[float, float]
    events: tuple[Disturbance, ...] = ()
    linear: bool = False

    @property
    def has_load_noise(self) -> bool:
        """Whether the load seed matters."""
        return self.kind != "ringdown"

    @property
    def forcings(self) -> tuple[Forcing, ...]:
        """The events that force an oscillation."""
        return tuple(event for event in self.events if isinstance(event, Forcing))

    @property
    def first_sample(self) -> int:
        """The sample at which the scored window starts."""
        return round(self.window[0] * RATE)

    @property
    def fingerprint(self) -> str:
        """A digest of the definition alone. A file counts by its content, not by its place."""
        definition = asdict(self)
        del definition["name"], definition["description"]
        if not definition["source"].get("pmus"):  # stored runs are paired by the fingerprint
            definition["source"].pop("pmus", None)
        text = json.dumps(definition, sort_keys=True, default=_plain)
        return hashlib.sha256(text.encode()).hexdigest()[:16]

    def __hash__(self) -> int:
        return hash((self.name, self.window, self.events))


def _plain(value: Any) -> str:
    if isinstance(value, Path):  # git may check a text file out with either line end
        return hashlib.sha256(value.read_bytes().replace(b"\r\n", b"\n")).hexdigest()
    return repr(value)
