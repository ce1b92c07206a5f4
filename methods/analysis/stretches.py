"""The parts of a record that a method may pool with its window."""

from collections.abc import Iterator

import numpy as np

from ...pmu import Recording
from ...pmu.events.find import Survey, runs

SHORTEST_S = 3.0  # a shorter stretch tells little more than its own first state
_ONSET_S = 3.0  # an event with no sharp edge may have begun this long before it stands out


def stretches_of(
    recording: Recording, window: Recording, found: Survey, *, ambient: bool
) -> tuple[Recording, ...]:
    """The stretches without switching or gaps, in time order but for the window's, which leads.

    `recording` has the window's channels. An oscillation that grows or is sustained shows a grid
    that has changed, so it is never pooled with the rest.
    """
    events = [event for event in found.events if event.overlaps(window.start, window.end)]
    if not ambient and events and events[0].kind != "ringdown":
        return (window,)
    parts = [part for part in _parts(recording, found) if part.end - part.start >= SHORTEST_S]
    shared = [min(part.end, window.end) - max(part.start, window.start) for part in parts]
    if max(shared, default=0) < SHORTEST_S:
        return (window,)
    opened = [abs(part.start - events[0].start) < SHORTEST_S for part in parts] if events else []
    leading = opened.index(True) if any(opened) and not ambient else int(np.argmax(shared))
    return (parts.pop(leading), *parts)


def _parts(recording: Recording, found: Survey) -> Iterator[Recording]:
    times, slack = recording.times, 0.5 / recording.rate

    def during(start: float, end: float) -> slice:
        return slice(*times.searchsorted([start - slack, end + slack]))

    usable = np.zeros(len(times), dtype=bool)
    for start, end in found.calm:
        usable[during(start, end)] = True
    for event in found.events:
        opens_a_stretch = any(0 <= event.start - start < slack for start, _ in found.calm)
        if not opens_a_stretch:
            usable[during(event.start - _ONSET_S, event.start - 2 * slack)] = False
        if event.kind != "ringdown":
            usable[during(event.start, event.end)] = False
    for run in runs(usable & np.isfinite(recording.values).all(axis=1)):
        if run.stop - run.start > 1:
            yield recording.between(times[run.start], times[run.stop - 1])
