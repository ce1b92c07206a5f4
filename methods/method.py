"""The contract that every modal method meets."""

from abc import ABC, abstractmethod

from ..pmu import Recording
from .ambient.correlations import identify_from_correlations
from .modes import Modes


class Method(ABC):
    """A modal method. Subclass it as a frozen dataclass whose fields are its settings."""

    @abstractmethod
    def identify(self, recording: Recording) -> Modes:
        """The modes of a free response."""

    def identify_ambient(self, recording: Recording) -> Modes:
        """The modes of ambient data: by default, those of its output correlations."""
        return identify_from_correlations(self.identify, recording)
