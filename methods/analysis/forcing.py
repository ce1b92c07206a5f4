"""Forced lines in an analysis: they are taken out before modes are fitted, and listed with them.

Left in, a line passes for a poorly damped mode, and pulls a true mode beside it towards itself.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...pmu import Recording
from ...pmu.arrays import Floats, Mask
from ..forced.lines import DECISIVE_S, Line, lines_in, remove_lines
from ..modes import Modes
from ..numerics.spread import channel_spread

_MOST_NOTED = 4


def steady_lines(recording: Recording) -> tuple[Line, ...]:
    """The lines that may be forced."""
    return tuple(line for line in lines_in(recording) if line.steady)


def separable(lines: Sequence[Line], part: Recording) -> Sequence[Line]:
    """A short record keeps its lines: it is a free response, whose fit gives each its own pole."""
    return lines if part.end - part.start >= DECISIVE_S else ()


def without_lines(recording: Recording, lines: Sequence[Line]) -> Recording:
    if not lines:
        return recording
    values = remove_lines(recording.values, recording.rate, lines, recording.start)
    return recording.replace(values=values)


def with_lines(natural: Modes, lines: Sequence[Line], taken: Floats, ambient: bool) -> Modes:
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


def line_notes(lines: Sequence[Line], removed: Sequence[Line]) -> list[str]:
    notes = []
    for line in lines[:_MOST_NOTED]:
        what = "is forced" if line.kind == "forced" else "is steady: it may be forced"
        fitted = "; it was fitted as a line, and the modes without it" * (line in removed)
        notes.append(
            f"the {line.frequency_hz:.3f} Hz oscillation from {line.start:.0f} to {line.end:.0f} s "
            f"{what}, and not a mode{fitted}; `gridmodes locate` looks for its source"
        )
    if more := len(lines[_MOST_NOTED:]):
        notes.append(f"{more} more steady lines are listed by `gridmodes locate`")
    return notes
