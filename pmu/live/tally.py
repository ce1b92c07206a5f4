"""What went wrong with a stream, counted and told without flooding the user."""

from collections import Counter
from collections.abc import Callable
from enum import Enum

Tell = Callable[[str], None]


class Trouble(Enum):
    LOST = "frames lost"
    REORDERED = "frames out of order, and put in their place"
    LATE = "frames too late to be used"
    REPEATED = "frames repeated, and dropped"
    DAMAGED = "damaged frames or stray bytes dropped"
    UNREADABLE = "frames that fit no configuration"
    FOREIGN = "frames of another ID code"
    MISDATED = "frames stamped far from the others"
    FLAGGED = "frames in which a PMU marks its data as bad or absent"
    UNSYNCHRONISED = "frames in which a PMU has lost its clock"
    MODIFIED = "frames in which a PMU's data was modified on the way"
    SILENT = "times that the stream fell silent"
    DISCONNECTED = "times that the connection was lost"
    RECONFIGURED = "changes of configuration"
    UNANSWERED = "requests for the configuration that got no answer"


class Tally:
    """Tells of a trouble when it first happens, and each time that its count has grown tenfold."""

    def __init__(self, name: str, tell: Tell) -> None:
        self.name, self._tell = name, tell
        self.counts: Counter[Trouble] = Counter()
        self._told: Counter[Trouble] = Counter()

    def add(self, trouble: Trouble, count: int = 1, detail: str = "") -> None:
        if not count:
            return
        self.counts[trouble] += count
        if self.counts[trouble] >= max(1, 10 * self._told[trouble]):
            self._told[trouble] = self.counts[trouble]
            self.note(f"{trouble.value}: {self.counts[trouble]} so far{detail and f' ({detail})'}")

    def event(self, trouble: Trouble, words: str) -> None:
        """A trouble that is rare and grave enough to be told each time."""
        self.counts[trouble] += 1
        self.note(words)

    def note(self, words: str) -> None:
        self._tell(f"{self.name}: {words}")

    def summary(self) -> list[str]:
        return [f"{kind.value}: {self.counts[kind]}" for kind in Trouble if self.counts[kind] > 0]
