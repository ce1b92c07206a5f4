"""Which samples of a recording to analyse, and whether they are ambient data."""

from dataclasses import dataclass

import numpy as np

from ..pmu import InputError, Recording
from ..pmu.events import Event, Survey, runs, survey

SHORTEST_S = 2.0


@dataclass(frozen=True)
class Window:
    """Samples without gaps, the events of the whole recording, and what was left out."""

    recording: Recording
    ambient: bool
    events: tuple[Event, ...]
    notes: tuple[str, ...]


def choose_window(
    recording: Recording, start: float | None, end: float | None, treat_as: str | None
) -> Window:
    """The window asked for; or else the strongest event; or else the longest calm stretch."""
    given = start is not None or end is not None
    part = _long_enough(recording.between(start, end), "window" if given else "record")
    found = survey(recording)
    notes = []
    if given:
        ambient = not (_holds_event(part, found) or survey(part).events)
        notes += _disturbances(part, found)
    elif found.events and treat_as != "ambient":
        ambient, part = False, recording.between(found.events[0].start, found.events[0].end)
    else:
        ambient, part = True, recording.between(*found.calm[0]) if found.calm else recording
        if len(part.values) < 0.9 * len(recording.values):
            notes.append("used the longest stretch without switching or gaps")
    ambient = ambient if treat_as is None else treat_as == "ambient"
    complete = _long_enough(_without_gaps(part), "stretch without gaps")
    if len(complete.values) < len(part.values):
        notes.append(
            f"{part.start:g} to {part.end:g} s has a gap, which is never bridged: "
            f"used {complete.start:g} to {complete.end:g} s"
        )
    if left_out := [name for name in part.names if name not in complete.names]:
        listed = ", ".join(left_out[:5]) + (", ..." if len(left_out) > 5 else "")
        notes.append(f"left out {len(left_out)} channel(s) with a gap in the window: {listed}")
    return Window(complete, ambient, found.events, tuple(notes))


def _long_enough(part: Recording, what: str) -> Recording:
    length = len(part.values) / part.rate
    if length < SHORTEST_S:
        raise InputError(
            f"the {what} is only {length:.2g} s long, too short for modes; "
            f"give at least {SHORTEST_S:g} s, and better 10 s or more after a disturbance"
        )
    return part


def _holds_event(part: Recording, found: Survey) -> bool:
    """Whether the window shares half of itself, or half of an event, with that event."""
    return any(
        2 * (min(event.end, part.end) - max(event.start, part.start))
        >= min(event.end - event.start, part.end - part.start)
        for event in found.events
    )


def _disturbances(part: Recording, found: Survey) -> list[str]:
    slack = 0.3  # s: the survey keeps this far from a switching
    inside = [f"{t:.1f}" for t in found.switchings if part.start + slack < t < part.end - slack]
    if not inside:
        return []
    return [
        f"the window holds switching at {', '.join(inside[:5])} s, which can distort the modes; "
        "move it, or leave out --start and --end to have one chosen"
    ]


def _without_gaps(part: Recording) -> Recording:
    """The channels without gaps, or the longest stretch without, whichever keeps more samples."""
    known = np.isfinite(part.values)
    if known.all():
        return part
    counts = known.sum(axis=0)
    # Channels with the same gaps go together, from the most complete down.
    choices = [
        (int((run.stop - run.start) * kept.sum()), run, kept)
        for count in np.unique(counts[counts > 0])[::-1][:20]
        for kept in [counts >= count]
        for run in runs(known[:, kept].all(axis=1))
    ]
    if not choices:
        raise InputError(
            f"{part.start:g} to {part.end:g} s lies in a gap; choose a window that holds data"
        )
    _, run, kept = max(choices, key=lambda choice: choice[0])
    stretch = part.between(part.times[run.start], part.times[run.stop - 1])
    return stretch.take(np.flatnonzero(kept).tolist())
