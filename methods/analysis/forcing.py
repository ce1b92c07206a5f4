"""Forced lines in an analysis: they are taken out before modes are fitted, and listed with them.

Left in, a line passes for a poorly damped mode, and pulls a true mode beside it towards itself.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...pmu import Recording
from ...pmu.arrays import Floats, Mask
from ...pmu.events.find import survey
from ..driven.screening import NOTICEABLE
from ..driven.stretches import ROTOR_BAND_HZ
from ..forced.disturbances import undisturbed
from ..forced.lines import DECISIVE_S, Line, lines_in, remove_lines
from ..method import WholeRecord
from ..modes import Modes
from ..numerics.spread import channel_spread
from .windows import RECURRING, SHORTEST_AMBIENT_S, cut_like

_MOST_NOTED = 4
_SWING_S = 0.5  # about half a cycle of a rotor mode
_ONSET_S = 10.0  # how long an amplitude may take to settle, once it has stopped growing


@dataclass(frozen=True, eq=False)
class Separation:
    """Samples, their steady lines, those of them that were `removed`, and what that leaves."""

    recording: Recording
    lines: tuple[Line, ...]
    removed: tuple[Line, ...]
    natural: Recording

    def restored(self, modes: Modes, ambient: bool) -> Modes:
        """The modes of a window of `natural`, joined by the lines that were removed from it."""
        if not self.removed:
            return modes
        taken = self.recording.replace(values=self.recording.values - self.natural.values)
        return _with_lines(modes, self.removed, cut_like(modes.recording, taken).values, ambient)


def set_apart(recording: Recording, start: float | None, end: float | None) -> Separation:
    """Find the lines from `start` to `end` seconds, and take them out.

    A short record keeps its lines: it is a free response, whose fit gives each its own pole.
    """
    part = recording.between(start, end)
    quiet = undisturbed(part)
    lines = _steady_lines(quiet)
    if not lines or part.end - part.start < DECISIVE_S:
        return Separation(recording, lines, (), recording)

    def without(some: Sequence[Line]) -> Recording:
        values = remove_lines(part.values, part.rate, some, part.start, fitted_to=quiet.values)
        return part.replace(values=values)

    # Shafts and instruments have faint lines above the rotors' band, which disturb no mode.
    removed = tuple(
        line
        for line in lines
        if line.frequency_hz < ROTOR_BAND_HZ or _is_noticeable(part, without([line]))
    )
    if not removed or _inseparable(removed, natural := without(removed)):
        return Separation(recording, lines, (), recording)
    return Separation(part, lines, removed, natural)


def _is_noticeable(whole: Recording, rest: Recording) -> bool:
    """Whether what was taken out is a fair share of some channel's motion, drift aside."""
    lag = max(1, round(_SWING_S * whole.rate))
    taken = np.ma.masked_invalid(whole.values - rest.values).var(axis=0)
    motion = np.ma.masked_invalid(whole.values[lag:] - whole.values[:-lag]).var(axis=0)
    return bool(np.ma.filled(taken > NOTICEABLE * motion / 2, False).any())


def _inseparable(lines: Sequence[Line], natural: Recording) -> bool:
    """Whether what is left shows that the lines were more than added sinusoids.

    The limit cycle of an unstable mode leaves its growth, and a sharp square wave its edges.
    """
    left = survey(natural)
    onsets = [line.start for line in lines if line.start > natural.start]
    growths = [event for event in left.events if event.kind == "growing"]
    if any(event.start < onset < event.end + _ONSET_S for event in growths for onset in onsets):
        return True
    return len(left.switchings) > RECURRING and all(
        end - start < SHORTEST_AMBIENT_S for start, end in left.calm
    )


def lines_left_in(record: WholeRecord) -> tuple[Line, ...]:
    """The lines of an event's window, which may be too brief to show in the whole record."""
    brief = not record.ambient and len(record.window.values) < len(record.recording.values)
    return _steady_lines(record.window) if brief else ()


def _steady_lines(recording: Recording) -> tuple[Line, ...]:
    return tuple(line for line in lines_in(recording) if line.steady)


def _with_lines(natural: Modes, lines: Sequence[Line], taken: Floats, ambient: bool) -> Modes:
    """The modes and the lines of a window, ranked together. `taken` is what was removed from it."""
    window = natural.recording.replace(values=natural.recording.values + taken)
    present = [line for line in lines if np.count_nonzero(line.at(window.times)) > 4]
    if not present:
        return natural
    waves = np.column_stack([line.at(window.times) for line in present])
    parts = np.linalg.lstsq(np.hstack([waves.real, -waves.imag]), taken, rcond=None)[0]
    phases = np.where(waves[0] == 0, 1, waves[0])  # a shape is the amplitude at the window's start
    own = (parts[: len(present)] + 1j * parts[len(present) :]).T * phases

    # An undamped pole on a line is what was left of it.
    kept = np.flatnonzero(~are_lines(natural, present, undamped=True))
    hertz = np.array([line.frequency_hz for line in present])
    poles = np.r_[natural.eigenvalues[kept], 2j * np.pi * hertz]
    shapes = np.hstack([natural.shapes[:, kept], own])
    elapsed = np.linspace(0, window.end - window.start, 500) * (not ambient)
    lasting = np.exp(2 * np.outer(elapsed, poles.real).clip(max=100)).mean(axis=0)
    lasting[len(kept) :] = (waves != 0).mean(axis=0)
    energies = lasting * (abs(shapes / channel_spread(window)[:, None]) ** 2).sum(axis=0)
    order = np.argsort(-energies, kind="stable")
    std = np.array([line.frequency_std for line in present])
    parents = [*(natural.parents[k] for k in kept), *[None] * len(present)]

    def joined(modal: Floats | None, of_lines: Floats) -> Floats | None:
        return None if modal is None else np.r_[modal[kept], of_lines][order]

    return replace(
        natural,
        recording=window,
        eigenvalues=poles[order],
        shapes=shapes[:, order],
        energies=energies[order] / energies.sum(),
        parents=tuple(parents[k] for k in order),
        frequency_std=joined(natural.frequency_std, std),
        damping_std=joined(natural.damping_std, std / hertz),
    )


def are_lines(modes: Modes, lines: Sequence[Line], undamped: bool = False) -> Mask:
    """Which poles stand for these lines: the nearest to each, within its resolution.

    With `undamped`, every pole that the record cannot tell from a line counts.
    """
    found = np.zeros(len(modes), dtype=bool)
    window = modes.recording
    for line in lines:
        if len(modes) and line.start < window.end and window.start < line.end:
            apart = abs(modes.eigenvalues / (2 * np.pi) - 1j * line.frequency_hz)
            if undamped:
                found |= apart < line.resolution_hz / 2
            else:
                found[apart.argmin()] |= apart.min() < line.resolution_hz
    return found


def line_notes(lines: Sequence[Line], removed: Sequence[Line]) -> tuple[str, ...]:
    notes = []
    for line in sorted(lines, key=lambda each: each.frequency_hz)[:_MOST_NOTED]:
        what = "is forced" if line.kind == "forced" else "is steady: it may be forced"
        fitted = "; it was fitted as a line, and the modes without it" * (line in removed)
        notes.append(
            f"the {line.frequency_hz:.3f} Hz oscillation from {line.start:.0f} to {line.end:.0f} s "
            f"{what}, and not a mode{fitted}; `gridmodes locate` looks for its source"
        )
    if more := len(lines[_MOST_NOTED:]):
        notes.append(f"{more} more steady lines are listed by `gridmodes locate`")
    return tuple(notes)
