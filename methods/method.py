"""The contract that every modal method meets."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

from ..pmu import Recording
from ..pmu.events import Event
from .ambient.correlations import identify_from_correlations
from .modes import Modes


@dataclass(frozen=True, eq=False)
class WholeRecord:
    """All of a recording that may be fitted: what `Method.identify_record` is given.

    Args:
        recording: The window's channels, from the first sample that may be used to the last. It
            may hold gaps and switching.
        window: The strongest event, or else the longest stretch of ambient data. It has no gap.
        ambient: Whether the window is ambient data.
        stretches: The parts of `recording` that hold neither a gap nor switching, for a method
            to pool. The first holds the window, and an event always opens a stretch.
        events: Every event found, strongest first.

    Example:
        >>> class Pooled(gm.MatrixPencil):
        ...     def identify_record(self, record):
        ...         print(len(record.stretches), record.ambient, record.events[0].kind)
        ...         return self.identify(record.window)
        >>> t = np.arange(900) / 30 - 10
        >>> swing = (t > 0) * np.exp(-0.2 * t) * np.cos(2 * np.pi * 0.7 * t)
        >>> noise = np.random.default_rng(0).normal(0, 0.01, len(t))
        >>> analysis = gm.analyse(gm.Recording(swing + noise, rate=30), Pooled())
        2 False ringdown
    """

    recording: Recording
    window: Recording
    ambient: bool
    stretches: tuple[Recording, ...]
    events: tuple[Event, ...] = ()


class Method(ABC):
    """A modal method. Subclass it as a frozen dataclass whose fields are its settings.

    Only `identify` must be written.

    Example:
        >>> class Crossings(gm.Method):
        ...     def identify(self, recording):
        ...         signs = np.sign(recording.values[:, 0])
        ...         speed = np.pi * recording.rate * np.mean(signs[1:] != signs[:-1])
        ...         return gm.Modes.from_poles([1j * speed], recording)
        >>> t = np.arange(600) / 30
        >>> print(Crossings().identify(gm.Recording(np.cos(4.4 * t), 30)).frequency_hz.round(1))
        [0.7]
    """

    @abstractmethod
    def identify(self, recording: Recording) -> Modes:
        """The modes of a free response."""

    def identify_ambient(self, recording: Recording) -> Modes:
        """The modes of ambient data: by default, those of its output correlations."""
        return identify_from_correlations(self.identify, recording)

    def identify_record(self, record: WholeRecord) -> Modes:
        """The modes of a whole record, with their shapes in its window. `analyse` calls this.

        By default it is the window alone that is fitted. Override it to use the rest too.
        """
        return (self.identify_ambient if record.ambient else self.identify)(record.window)
