"""Which samples of a recording to analyse, and whether they are ambient data."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...pmu import InputError, Recording
from ...pmu.angles import radians_per_unit
from ...pmu.events.find import Survey, runs, survey
from ...pmu.events.sensors import SensorFault, without_faults
from ...pmu.wording import counted, listed
from ..forced.lines import Line
from ..method import WholeRecord
from .stretches import stretches_of

SHORTEST_S = 2.0
SHORTEST_AMBIENT_S = 8.0
RECURRING = 6  # switching edges: more than a fault and its reclosure make
EDGE_S = 0.3  # how closely a switching is timed
LINE_EDGE_S = 3.0  # and the start or end of a line


def choose_window(
    recording: Recording,
    start: float | None,
    end: float | None,
    treat_as: str | None,
    removed: Sequence[Line] = (),
) -> tuple[WholeRecord, list[str]]:
    """The record as a method gets it, and notes on what was changed or left out.

    The window is the one asked for; or else the strongest event; or else the longest calm stretch.
    `removed` are the lines that were taken out of the recording, the most evident first.
    """
    given = start is not None or end is not None
    _long_enough(recording.between(start, end), "window" if given else "record")
    found = _around_lines(survey(recording), removed)
    recording = without_faults(recording, found.faults)
    part = recording.between(start, end)
    faults = [f for f in found.faults if part.start < recording.times[f.places[0]] <= part.end]
    notes = _fault_notes(recording, faults) if faults else []
    if given:
        part, switching_notes = _clear_of_switching(part, found)
        notes += switching_notes
        holds_event = any(event.overlaps(part.start, part.end) for event in found.events)
        ambient = not (holds_event or survey(part).events)
    elif found.events and treat_as != "ambient":
        ambient, part = False, recording.between(found.events[0].start, found.events[0].end)
    else:
        ambient, part = True, recording.between(*found.calm[0]) if found.calm else recording
        if found.switchings and not found.calm:
            notes.append("no stretch of the record is free of switching, which distorts the modes")
        elif len(part.values) < 0.9 * len(recording.values):
            of_line = " of the line" * bool(removed)
            notes.append(f"used the longest stretch{of_line} without switching or gaps")
        if found.switchings and treat_as is None:
            notes.append(
                f"no ringdown stands out after the switching at {_times(found.switchings)}; "
                "to fit one all the same, give --start, --end and --treat-as ringdown"
            )
    ambient = ambient if treat_as is None else treat_as == "ambient"
    complete = _long_enough(_without_gaps(part), "stretch without gaps")
    if len(complete.values) < len(part.values):
        notes.append(
            f"{part.start:g} to {part.end:g} s has a gap, which is never bridged: "
            f"used {complete.start:g} to {complete.end:g} s"
        )
    if left_out := [name for name in part.names if name not in complete.names]:
        count = counted(len(left_out), "channel")
        notes.append(f"left out {count} with a gap in the window: {listed(left_out, 5)}")
    _require_content(complete, ambient, 0 if given else len(found.switchings))
    steady, drift_notes = _without_lone_angle(complete)
    columns = [recording.names.index(name) for name in complete.names]
    bounded = _without_lone_angle(recording.between(start, end).take(columns))[0]
    stretches = stretches_of(bounded, steady, found, ambient=ambient)
    return WholeRecord(bounded, steady, ambient, stretches, found.events), notes + drift_notes


def cut_like(window: Recording, recording: Recording) -> Recording:
    """The samples and channels of `recording` that `choose_window` would give for this window."""
    part = recording.between(window.start, window.end)
    if "VA" not in {channel.kind for channel in window.channels}:
        part = _without_lone_angle(part)[0]
    return part.take([part.names.index(name) for name in window.names])


def _around_lines(found: Survey, lines: Sequence[Line]) -> Survey:
    """A line's start and end are no switching, and the stretch that holds most of it leads."""
    if not lines:
        return found
    edges = np.array([(line.start, line.end) for line in lines])
    switchings = [t for t in found.switchings if abs(edges - t).min() > LINE_EDGE_S]
    calm = sorted(found.calm, key=lambda span: -np.ptp(np.clip(span, *edges[0])))
    return replace(found, calm=tuple(calm), switchings=tuple(switchings))


def _fault_notes(recording: Recording, faults: Sequence[SensorFault]) -> list[str]:
    places = [
        f"{recording.names[fault.channel]} at {recording.times[fault.places[0]]:.1f} s"
        for fault in faults
    ]
    count = counted(len(faults), "jump")
    return [f"took out {count} that the other channels do not share: {listed(places, 3)}"]


def _times(seconds: Sequence[float]) -> str:
    return f"{listed((f'{second:.1f}' for second in seconds), 5)} s"


def _long_enough(part: Recording, what: str) -> Recording:
    length = len(part.values) / part.rate
    if length < SHORTEST_S:
        raise InputError(
            f"the {what} is only {length:.2g} s long, too short for modes; "
            f"give at least {SHORTEST_S:g} s, and better 10 s or more after a disturbance"
        )
    return part


def _require_content(part: Recording, ambient: bool, switchings: int) -> None:
    span = f"from {part.start:g} to {part.end:g} s"
    if not np.ptp(part.values, axis=0).any():
        raise InputError(f"every channel is constant {span}; choose channels or a window that move")
    if not ambient or part.end - part.start >= SHORTEST_AMBIENT_S:
        return
    if switchings > RECURRING:
        raise InputError(
            f"the record switches {switchings} times, as under a cyclic load or a hunting control; "
            f"give --treat-as ringdown to analyse the longest stretch in between, {span}, "
            "or look for its source with `gridmodes locate`"
        )
    raise InputError(
        f"no ringdown was found {span}, and that is too short for the modes of ambient data; "
        "give a longer record, or --treat-as ringdown"
    )


def _clear_of_switching(part: Recording, found: Survey) -> tuple[Recording, list[str]]:
    """A window that was asked for, less any switching at its ends."""
    inside = [t for t in found.switchings if part.start < t < part.end - EDGE_S]
    if not inside:
        return part, []
    holds = f"the window holds switching at {_times(inside)}"
    for start, end in found.calm:
        low, high = max(start, part.start), min(end, part.end)
        if high - low > max(SHORTEST_S, 0.6 * (part.end - part.start)):
            return part.between(low, high), [f"{holds}: used {low:.2f} to {high:.2f} s"]
    remedy = "move it, or leave out --start and --end to have one chosen"
    return part, [f"{holds}, which can distort the modes; {remedy}"]


def _without_lone_angle(part: Recording) -> tuple[Recording, list[str]]:
    """Leave out a lone voltage angle, which wanders with the frequency, if others stand for it."""
    kinds = [channel.kind for channel in part.channels]
    if kinds.count("VA") != 1 or not {"F", "IA", "P"} & set(kinds):
        return part, []
    lone = kinds.index("VA")
    values = part.values.copy()
    radians = values[:, lone] * radians_per_unit(part.channels[lone])
    for column, channel in enumerate(part.channels):
        if channel.kind == "IA":
            values[:, column] -= radians / radians_per_unit(channel)
    note = f"left out {part.names[lone]}, a lone angle that drifts with the frequency"
    if "IA" in kinds:
        note += ", and took current angles against it"
    return part.replace(values=values).take([i for i in range(len(kinds)) if i != lone]), [note]


def _without_gaps(part: Recording) -> Recording:
    """The channels without gaps, or a stretch without, by the samples and the signal kept."""
    known = np.isfinite(part.values)
    if known.all():
        return part
    counts = known.sum(axis=0)
    standard = np.ma.masked_invalid(part.values).anom(axis=0)
    power = np.ma.filled(((standard / standard.std(axis=0)) ** 2).mean(axis=1), 0.0)
    # Channels with the same gaps go together, from the most complete down.
    choices = [
        (run, kept)
        for count in np.unique(counts[counts > 0])[::-1][:20]
        for kept in [counts >= count]
        for run in runs(known[:, kept].min(axis=1))
    ]
    if not choices:
        raise InputError(
            f"{part.start:g} to {part.end:g} s lies in a gap; choose a window that holds data"
        )
    run, kept = max(choices, key=lambda pair: power[pair[0]].sum() * known[pair].size)
    stretch = part.between(part.times[run.start], part.times[run.stop - 1])
    return stretch.take(np.flatnonzero(kept).tolist())
