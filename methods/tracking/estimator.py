"""The modes of one window: which samples are used, what is a line, and what is a mode."""

from dataclasses import dataclass, replace

import numpy as np

from ...pmu import Recording
from ...pmu.arrays import Complexes, Floats, Indices, Mask
from ...pmu.events.find import survey
from ..ambient.identify import ambient_modes, screen
from ..ambient.stochastic import Poles, stochastic_poles
from ..forced.lines import Line, find_lines, remove_lines
from ..method import Method
from ..modes import Modes
from ..numerics.hankel import gram
from ..numerics.preparation import Signals
from .calibration import Calibration
from .moving_window import MovingWindow

# The survey for events costs several estimates, so it waits for a swell of the power.
_SWELL_S, _SWELL = 4.0, 5.0
# A line of any strength shows as a pole with less damping than this. The search for lines costs
# several estimates, so between two fresh fits it waits for such a pole.
_SUSPECT_DAMPING = 0.025


@dataclass(frozen=True, eq=False)
class WindowModes:
    """The oscillations of a window, strongest first. A line is among them, with no damping.

    Attributes:
        modes: With a shape in every channel of the window, zero in those that were not used.
        steady: Which are lines that keep their amplitude, and so may be forced.
        forced: Which of those are too steady for a mode.
        spread: Each channel's standard deviation; infinite for one that was not used.
        seconds: How much of the window was used.
        channels: And how many of its channels.
        notes: What calls for care.
    """

    modes: Modes
    steady: Mask
    forced: Mask
    spread: Floats
    seconds: float
    channels: int
    notes: tuple[str, ...] = ()


class WindowEstimator:
    """Takes one window after another, and reuses the work on the samples that they share."""

    def __init__(self, method: Method | None) -> None:
        self._method = method
        self._moving: MovingWindow | None = None
        self._lines: list[Line] = []
        self._calibration: Calibration | None = None

    def estimate(self, window: Recording, stop: int) -> WindowModes:
        """`stop` counts the samples up to the window's end. Raises `InputError` if it is no use."""
        moving, self._moving = self._moving, None
        if moving and not self._method and moving.advance(window, stop):
            poles = stochastic_poles(moving.centred_products(), moving.signals)
            lines = _steady_lines(moving.signals) if self._lines or _suspect(poles) else []
            # The scaling and the band were chosen before a new line came, which may be an alias.
            if len(lines) <= len(self._lines):
                return self._described(moving, lines, poles)
        moving, self._calibration = MovingWindow.over(window, stop), None
        return self._described(moving, _steady_lines(moving.signals), None)

    def _described(
        self, moving: MovingWindow, lines: list[Line], poles: Poles | None
    ) -> WindowModes:
        if self._method:
            natural = _modes_by(self._method, moving, lines)
        elif lines:
            signals = moving.signals
            signals = replace(signals, values=remove_lines(signals.values, signals.rate, lines))
            poles = stochastic_poles(gram(signals.values, moving.rows), signals)
            natural = self._modes(moving, poles, signals)
        else:
            poles = poles or stochastic_poles(moving.centred_products(), moving.signals)
            natural = self._modes(moving, poles, moving.signals)
        self._moving, self._lines = moving, lines
        modes, order = _with_lines(natural, lines, moving)
        forced = np.array([False] * len(natural) + [line.kind == "forced" for line in lines], bool)
        return WindowModes(
            modes,
            order >= len(natural),
            forced[order],
            moving.spread,
            moving.seconds,
            len(moving.columns),
            ("holds an event: trust `identify` more",) if _disturbed(moving.signals) else (),
        )

    def _modes(self, moving: MovingWindow, poles: Poles, signals: Signals) -> Modes:
        """Of the window's `signals`, which are without their lines."""
        kept, aside = screen(poles, signals)
        self._calibration = self._calibration or Calibration.of(poles.eigenvalues[kept], signals)
        poles = self._calibration.applied(poles, kept)
        shapes = moving.in_every_channel(signals.mixing.T @ poles.shapes[:, kept])
        eigenvalues, std = poles.eigenvalues[kept], poles.std[kept]
        return ambient_modes(moving.window, eigenvalues, shapes, aside, std, moving.spread)


def _suspect(poles: Poles) -> bool:
    values = poles.eigenvalues
    return bool((np.abs(values.real) < _SUSPECT_DAMPING * values.imag).any())


def _steady_lines(signals: Signals) -> list[Line]:
    return [line for line in find_lines(signals.values, signals.rate) if line.steady]


def _disturbed(signals: Signals) -> bool:
    """Whether the signals hold a ringdown. A sustained oscillation is the line test's to judge."""
    changes = (np.diff(signals.values, axis=0) ** 2).sum(axis=1)
    length = min(round(_SWELL_S * signals.rate) or 1, len(changes))
    power = changes[: len(changes) // length * length].reshape(-1, length).mean(axis=1)
    if power.max() < _SWELL * np.median(power):
        return False
    events = survey(Recording(signals.values, signals.rate)).events
    return any(event.kind == "ringdown" for event in events)


def _modes_by(method: Method, moving: MovingWindow, lines: list[Line]) -> Modes:
    """The oscillations that another method finds in the same samples."""
    part = moving.part()
    if lines:  # the signals are means of blocks, each timed at its block's middle
        start = (1 / part.rate - 1 / moving.signals.rate) / 2
        part = part.replace(values=remove_lines(part.values, part.rate, lines, start))
    found = method.identify_ambient(part)
    kept = np.flatnonzero(found.eigenvalues.imag > 0)
    shapes = moving.in_every_channel(found.shapes[:, kept])
    errors = (
        None if std is None else std[kept] for std in (found.frequency_std, found.damping_std)
    )
    poles, energies = found.eigenvalues[kept], found.energies[kept]
    return Modes(moving.window, poles, shapes, energies, (None,) * len(kept), *errors)  # type: ignore[arg-type]


def _with_lines(natural: Modes, lines: list[Line], moving: MovingWindow) -> tuple[Modes, Indices]:
    """Modes and lines ranked together, and the place of each among the modes and then the lines."""
    if not lines:
        return natural, np.arange(len(natural))
    hertz = np.array([line.frequency_hz for line in lines])
    own = moving.signals.mixing.T @ _line_shapes(lines, moving.signals)
    shapes = np.hstack([natural.shapes, moving.in_every_channel(own)])
    energies = (np.abs(shapes / moving.spread[:, None]) ** 2).sum(axis=0)
    order = np.argsort(-energies, kind="stable")
    std = np.array([line.frequency_std for line in lines])

    def joined(modal: Floats | None, of_lines: Floats) -> Floats | None:
        return None if modal is None else np.r_[modal, of_lines][order]

    modes = Modes(
        moving.window,
        np.r_[natural.eigenvalues, 2j * np.pi * hertz][order],
        shapes[:, order],
        energies[order] / energies.sum(),
        (None,) * len(order),
        joined(natural.frequency_std, std),
        joined(natural.damping_std, std / hertz),
    )
    return modes, order


def _line_shapes(lines: list[Line], signals: Signals) -> Complexes:
    """Signals x lines, at √2 times the RMS over the window, as a mode's shape is."""
    waves = np.column_stack([line.at(signals.times) for line in lines])
    return np.asarray(
        2 * signals.values.T @ waves.conj() / np.sqrt(len(waves)) / np.linalg.norm(waves, axis=0)
    )
