"""A record for a locator, and the sources that are truly in it."""

from dataclasses import dataclass

from ...models import Simulation
from ...pmu import Recording


@dataclass(frozen=True)
class TrueSource:
    """`names` holds the sites that count as right: its own and its bus's, if they are measured."""

    site: str
    device: str
    frequency_hz: float
    names: frozenset[str]


@dataclass(frozen=True, eq=False)
class SourceRecord:
    """`grid` is the name of the simulation that the recording was measured from."""

    recording: Recording
    sources: tuple[TrueSource, ...]
    grid: str

    @classmethod
    def of(cls, simulation: Simulation, recording: Recording) -> "SourceRecord":
        measured = frozenset(c.site for c in recording.channels if c.kind in ("P", "I"))
        sources = [
            TrueSource(
                each.site,
                each.device,
                each.frequency_hz,
                measured & {each.site, simulation.terminals.get(each.site)},
            )
            for each in simulation.forcings
            if each.start < recording.end and (each.duration is None or each.end > recording.start)
        ]
        return cls(recording, tuple(sources), simulation.name)
