"""An analysis in words and tables, for the terminal and for the page."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import NamedTuple

import numpy as np

from ...methods import Analysis
from ...methods.analysis.swings import SwingPattern
from ...methods.fitting.movement import Movement
from ...pmu.arrays import Complexes
from ...pmu.wording import counted
from ..common.text import abbreviate

KINDS = {
    "ringdown": "Ringdown",
    "growing": "Growing oscillation",
    "sustained": "Sustained oscillation",
    "ambient": "Ambient data",
}
REASONS = {
    "noise": "not significant above the noise",
    "lifting": "made by the lifting, and absent from the channels",
    "split": "part of a mode that was split in two",
    "weak": "too weak to matter",
    "background": "too damped to tell from the loads' own noise",
    "trend": "a drift",
    "uncertain": "significant, but the data cannot place it",
    "no peak": "makes no peak in the spectrum",
    "resampling": "faster than the file's own samples can carry",
    "moving": "stands for the movement of a stronger mode",
}
LEADERS = 3
NAME_WIDTH = 32
MAIN_MODES, MAIN_ENERGY = 6, 0.005


class TextTable(NamedTuple):
    """Cells as text. `text` lists the columns that hold words, and not numbers."""

    header: tuple[str, ...]
    rows: Sequence[tuple[str, ...]]
    text: tuple[int, ...]


def headline(analysis: Analysis) -> str:
    """What was found, where, by which method, and how well it fits."""
    start, end = analysis.window
    when, clock = f"from {start:.2f} to {end:.2f} s", analysis.recording.clock
    if clock:
        dated = clock.date() != date(1970, 1, 1)  # which stands for a time of day alone
        when += f" (starting {clock + timedelta(seconds=start):{'%Y-%m-%d ' * dated}%H:%M:%S})"
    channels = counted(len(analysis.modes.recording.channels), "channel")
    opening = f"{KINDS[analysis.kind]} {when}, {channels}, method {analysis.method}"
    if not len(analysis.modes):
        return f"{opening}: no mode found."
    if not analysis.modes.frequency_hz.any():
        return f"{opening}: no oscillatory mode found."
    if analysis.explained is None:
        return f"{opening}."
    return f"{opening}. The fit explains {100 * analysis.explained:.1f} % of the variance."


def main_modes(analysis: Analysis) -> list[int]:
    """The positions of the oscillatory modes that are shown in detail."""
    modes = analysis.modes
    oscillatory = modes.frequency_hz.nonzero()[0].tolist()
    least = MAIN_ENERGY * modes.energies[oscillatory].sum()
    return [index for index in oscillatory if modes.energies[index] >= least][:MAIN_MODES]


def mode_table(analysis: Analysis) -> TextTable:
    modes = analysis.modes
    rows = [
        (
            str(index + 1),
            *frequency_and_damping(analysis, index),
            f"{100 * modes.energies[index]:.1f}",
            _eigenvalue(modes.eigenvalues[index]),
            _kind(analysis, index),
        )
        for index in range(len(modes))
    ]
    header = ("Mode", "Frequency [Hz]", "Damping [%]", "Energy [%]", "Eigenvalue [1/s]", "Kind")
    return TextTable(header, rows, (5,))


def cautions(analysis: Analysis) -> list[str]:
    """What the table's "moves" and "fragile" say of its modes, in sentences."""
    modes = analysis.modes
    numbers = {pole: number for number, pole in enumerate(modes.eigenvalues.tolist(), 1)}
    lines = [_moved(numbers[each.eigenvalue], each) for each in modes.movements]
    if fragile := [str(index + 1) for index in np.flatnonzero(analysis.fragile)]:
        lines.append(
            f"Caution, mode {', '.join(fragile)}: not found again in a slightly shorter window. "
            "Do not rely on a fragile mode."
        )
    return lines


def frequency_and_damping(analysis: Analysis, index: int) -> tuple[str, str]:
    """In Hz and percent, each with its standard error where the method gives one."""
    modes = analysis.modes
    if not modes.frequency_hz[index]:
        return "-", "-"
    frequency_std = None if modes.frequency_std is None else modes.frequency_std[index]
    damping_std = None if modes.damping_std is None else 100 * modes.damping_std[index]
    return (
        _with_error(modes.frequency_hz[index], frequency_std, 4),
        _with_error(100 * modes.damping_ratio[index], damping_std, 2),
    )


def participants(analysis: Analysis, index: int) -> dict[str, str]:
    """One mode's swing, and its leading generators and channels, as far as they are known."""
    modes, generators = analysis.modes, analysis.generator_participation
    swing = analysis.swings[index]
    lines = {
        "Swing": _swing(swing, _short_sites(analysis)) if swing else "",
        "Generators": _leaders(list(generators), [shares[index] for shares in generators.values()]),
        "Channels": _leaders(modes.recording.names, modes.participation[:, index].tolist()),
    }
    return {label: line for label, line in lines.items() if line}


def swing_table(analysis: Analysis) -> TextTable:
    short = _short_sites(analysis)
    rows = [
        (
            str(i + 1),
            swing.scope or "-",
            _some(swing.sites, short),
            _some(swing.against, short),
            swing.kind,
        )
        for i in main_modes(analysis)
        if (swing := analysis.swings[i])
    ]
    return TextTable(("Mode", "Scope", "Sites", "Swing against", "By"), rows, (0, 1, 2, 3, 4))


def channel_table(analysis: Analysis) -> TextTable:
    """Every channel's amplitude and phase in the main modes."""
    modes, indices = analysis.modes, main_modes(analysis)
    shapes = modes.shapes[:, indices]
    leaders = shapes[modes.participation[:, indices].argmax(axis=0), range(len(indices))]
    phases = np.angle(shapes * leaders.conj(), deg=True)
    rows = [
        (channel.header, *(f"{a:.3g} ∠ {p:z.0f}°" for a, p in zip(sizes, angles, strict=True)))
        for channel, sizes, angles in zip(
            modes.recording.channels, abs(shapes), phases, strict=True
        )
    ]
    return TextTable(("Channel", *(f"Mode {index + 1}" for index in indices)), rows, (0,))


def event_table(analysis: Analysis) -> TextTable:
    """The events in order of time."""
    start, end = analysis.window
    rows = [
        (
            KINDS[event.kind],
            f"{event.start:.2f}",
            f"{event.end:.2f}",
            f"{100 * event.strength:.1f}",
            "analysed" if event.overlaps(start, end) else "",
        )
        for event in sorted(analysis.events, key=lambda event: event.start)
    ]
    return TextTable(("Event", "Start [s]", "End [s]", "Strength [%]", ""), rows, (0, 4))


def set_aside_table(analysis: Analysis, most: int | None = None) -> TextTable:
    """The poles set aside, one row for each reason. Of more than `most`, only their number."""
    poles: dict[str, list[str]] = {}
    for pole in analysis.modes.set_aside:
        poles.setdefault(pole.reason, []).append(_eigenvalue(pole.eigenvalue))
    rows = [
        (
            f"{reason}: {REASONS[reason]}" if reason in REASONS else reason,
            f"{len(listed)} poles; see --json"
            if most and len(listed) > most
            else ", ".join(listed),
        )
        for reason, listed in poles.items()
    ]
    return TextTable(("Set aside as", "Eigenvalues [1/s]"), rows, (0, 1))


def _kind(analysis: Analysis, index: int) -> str:
    modes = analysis.modes
    kind, parents = modes.kinds[index], modes.parents[index]
    if parents:
        first, second = (_parent(modes.eigenvalues, pole) for pole in parents)
        kind += f" of {first} and {second}"
    if analysis.possibly_forced[index]:
        return f"{kind}, forced?"
    marks = {
        "growing": _grows(analysis, index),
        "moves": any(each.eigenvalue == modes.eigenvalues[index] for each in modes.movements),
        "fragile": analysis.fragile[index],
    }
    return ", ".join([kind, *(mark for mark, applies in marks.items() if applies)])


def _parent(eigenvalues: Complexes, pole: complex) -> str:
    """The number of its mode. In a third-order term, one parent is twice a mode."""
    upper = complex(pole.real, abs(pole.imag))
    single, double = (abs(times * eigenvalues - upper) for times in (1, 2))
    return (
        str(single.argmin() + 1) if single.min() <= double.min() else f"twice {double.argmin() + 1}"
    )


def _moved(number: int, movement: Movement) -> str:
    first, last = (
        f"{pole.imag / (2 * np.pi):.3f} Hz and {-100 * pole.real / abs(pole):z.1f} %"
        for pole in (movement.first, movement.last)
    )
    if movement.cause == "drift":
        return f"Mode {number} drifts from {first} to {last}. The table gives its average."
    return (
        f"Mode {number} moves with the size of the swing, from {first} at the largest to {last} "
        "at the smallest. The table gives its small-signal value."
    )


def _grows(analysis: Analysis, index: int) -> bool:
    """Whether an oscillation's damping is negative by more than its uncertainty."""
    modes = analysis.modes
    error = 0.0 if modes.damping_std is None else modes.damping_std[index]
    return bool(modes.frequency_hz[index] and modes.damping_ratio[index] < -max(2 * error, 1e-4))


def _short_sites(analysis: Analysis) -> dict[str, str]:
    return abbreviate([channel.site for channel in analysis.modes.recording.channels], NAME_WIDTH)


def _swing(swing: SwingPattern, short: dict[str, str]) -> str:
    against = f" against {_some(swing.against, short)}" if swing.against else ""
    scope = f"{swing.scope}: " if swing.scope else ""
    return f"{scope}{_some(swing.sites, short)}{against} (by {swing.kind})"


def _some(sites: Sequence[str], short: dict[str, str]) -> str:
    names = [short[site] for site in sites]
    if len(names) <= LEADERS + 1:
        return ", ".join(names)
    return f"{', '.join(names[:LEADERS])} and {len(names) - LEADERS} more"


def _leaders(names: Sequence[str], shares: Sequence[float]) -> str:
    short = abbreviate(names, NAME_WIDTH)
    ranked = sorted(zip(names, shares, strict=True), key=lambda pair: -pair[1])[:LEADERS]
    return ", ".join(
        f"{short[name]} {100 * share:.0f} %" for name, share in ranked if share > 0.005
    )


def _with_error(value: float, error: float | None, digits: int) -> str:
    text = f"{value:z.{digits}f}"
    # An error is never shown as zero.
    return text if error is None else f"{text} ± {max(error, 10**-digits):.{digits}f}"


def _eigenvalue(pole: complex) -> str:
    return f"{pole.real:z.3f}{pole.imag:+.3f}j" if pole.imag else f"{pole.real:z.3f}"
