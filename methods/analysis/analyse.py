"""From a whole recording to its modes: choose the window and the method, and say what was done."""

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..._display import ShownAsTable
from ...pmu import InputError, Recording
from ...pmu.arrays import Floats, Mask
from ...pmu.events.find import Event
from ..driven.method import stirs_before
from ..fitting.participation import generator_participation
from ..method import Method, WholeRecord
from ..modes import Modes
from ..numerics.spectrum import power_spectrum
from ..numerics.spread import channel_spread
from ..numerics.threads import one_thread
from ..plugins.registry import load_method
from .artefacts import without_artefacts
from .forcing import are_lines, line_notes, lines_left_in, set_apart
from .survival import WindowCheck
from .swings import SwingPattern, find_swing
from .windows import choose_window

DEFAULT_METHOD = "driven-ml"
TREATMENTS = ("ringdown", "ambient")
POOR_FIT = 0.7  # of the variance
STEADY = 0.2  # an oscillation is sustained if its amplitude changes by less, over the window
UNDAMPED = 0.01
AMBIENT_S = 120
SLOW_RATE = 4.0  # samples/s: local modes reach 2 Hz


@dataclass(frozen=True, eq=False)
class Analysis(ShownAsTable):
    """The modes of one window of a recording, and how they were come by.

    Args:
        recording: The whole recording.
        kind: "ringdown", "growing", "sustained" or "ambient".
        method: The SPEC of the method that gave the modes.
        modes: The modes, with the window as their own `recording`.
        events: Every event found in the recording, strongest first.
        notes: What was changed, or calls for care.
        lines: The positions in `modes` of the steady lines, which may be forced.
        check: What `fragile` needs, to fit again.

    Example:
        >>> t = np.arange(600) / 30
        >>> found = gm.analyse(gm.Recording(np.exp(-0.2 * t) * np.cos(4.4 * t), rate=30))
        >>> print(found.kind, found.to_dict()["method"], round(found.explained, 2))
        ringdown driven-ml 1.0
    """

    recording: Recording
    kind: str
    method: str
    modes: Modes
    events: tuple[Event, ...]
    notes: tuple[str, ...]
    lines: tuple[int, ...] = ()
    check: WindowCheck | None = field(default=None, repr=False)

    @property
    def window(self) -> tuple[float, float]:
        """The times of the first and the last sample analysed."""
        return self.modes.recording.start, self.modes.recording.end

    @property
    def explained(self) -> float | None:
        """The share of the variance that the modes explain. Ambient data has no fit."""
        return None if self.kind == "ambient" else self.modes.explained

    @cached_property
    def swings(self) -> tuple[SwingPattern | None, ...]:
        """For each mode, which sites swing against which. A combination has no swing."""
        pairs = zip(self.modes.eigenvalues, self.modes.shapes.T, strict=True)
        return tuple(
            None if parents else find_swing(pole, shape, self.modes.recording)
            for (pole, shape), parents in zip(pairs, self.modes.parents, strict=True)
        )

    @property
    def possibly_forced(self) -> Mask:
        """For each mode, whether it is a steady line, by the test that `locate` uses."""
        return np.isin(np.arange(len(self.modes)), self.lines)

    @cached_property
    def fragile(self) -> Mask:
        """For each mode, whether a slightly shorter window loses it. This costs a second fit."""
        judged = (self.modes.frequency_hz > 0) & ~self.possibly_forced
        if self.check is None or not judged.any():
            return np.zeros(len(self.modes), dtype=bool)
        return np.asarray(judged & self.check.fragile(self.modes))

    @cached_property
    def generator_participation(self) -> dict[str, Floats]:
        """For each site with both power and speed, its share of each mode's kinetic energy."""
        return generator_participation(self.modes.shapes, self.modes.recording)

    def spectra(self) -> tuple[Floats, Floats, Floats | None]:
        """Frequencies, the window's spectrum, and that of the fit's residual if there is a fit.

        Each is the density of a channel's share of its own variance, averaged over channels.
        """
        window = self.modes.recording
        scale = channel_spread(window) * np.sqrt(window.rate / 2)
        frequencies, measured = power_spectrum(window.values / scale, window.rate)
        if self.explained is None:
            return frequencies, measured.mean(axis=1), None
        _, residual = power_spectrum((window.values - self.modes.fitted()) / scale, window.rate)
        return frequencies, measured.mean(axis=1), residual.mean(axis=1)

    def to_dict(self) -> dict[str, Any]:
        """The document that `gridmodes identify --json` prints."""
        found = self.modes.to_dict()
        for index, (mode, swing) in enumerate(zip(found["modes"], self.swings, strict=True)):
            shares = {site: float(s[index]) for site, s in self.generator_participation.items()}
            mode["generator_participation"] = shares or None
            mode["possibly_forced"] = bool(self.possibly_forced[index])
            mode["fragile"] = bool(self.fragile[index])
            mode["swing"] = swing and asdict(swing)
        clock = self.recording.clock
        return {
            "format": 1,
            "method": self.method,
            "kind": self.kind,
            "window": list(self.window),
            "clock": clock and clock.isoformat(),
            "explained": self.explained,
            "events": [
                {"kind": event.kind, "window": [event.start, event.end], "strength": event.strength}
                for event in self.events
            ],
            "notes": list(self.notes),
            **found,
        }


@one_thread()
def analyse(
    recording: Recording,
    method: Method | str | None = None,
    *,
    start: float | None = None,
    end: float | None = None,
    treat_as: str | None = None,
) -> Analysis:
    """Find a recording's strongest event and identify its modes.

    A steady line, such as a forced oscillation, is fitted as a sinusoid and listed with no damping.
    The method gets the record without it.

    Args:
        recording: Phasor data as `read` gives it, with any number of events and gaps.
        method: A method or its SPEC. By default `driven-ml`.
        start, end: The window in seconds, in place of the one found. If only one is given, the
            other is the recording's own.
        treat_as: "ringdown" (any free response) or "ambient", in place of what the data suggests.

    Returns:
        The modes, the window and kind of the event, and notes.

    Raises:
        InputError: The data is no phasor data, or the window is too short or constant.

    Example:
        >>> t = np.arange(900) / 30 - 5
        >>> ringing = (t > 0) * np.exp(-0.2 * t) * np.cos(2 * np.pi * 0.7 * t)
        >>> noise = np.random.default_rng(0).normal(scale=0.005, size=900)
        >>> found = gm.analyse(gm.Recording(ringing + noise, rate=30))
        >>> print(found.kind, int(found.window[0]), found.modes.frequency_hz.round(2))
        ringdown 5 [0.7]
    """
    if not isinstance(recording, Recording):
        raise InputError("analyse takes a Recording; make one with gridmodes.pmu.read")
    if treat_as not in (None, *TREATMENTS):
        raise InputError(f"cannot treat data as {treat_as!r}; choose {' or '.join(TREATMENTS)}")
    recording.require_phasors()
    forcing = set_apart(recording, start, end)
    record, window_notes = choose_window(forcing.natural, start, end, treat_as, forcing.removed)
    method = DEFAULT_METHOD if method is None else method
    name = method if isinstance(method, str) else repr(method)
    method = load_method(method) if isinstance(method, str) else method
    modes = method.identify_record(record)
    if not isinstance(modes, Modes):
        raise InputError(f"{name} returned no Modes; have it return Modes.from_poles(...)")
    natural = without_artefacts(modes)
    modes = forcing.restored(natural, record.ambient)
    lines = forcing.lines or lines_left_in(record)
    steady = tuple(np.flatnonzero(are_lines(modes, lines)).tolist())
    ringing = natural if natural.frequency_hz.any() else modes
    kind = "ambient" if record.ambient else _free_response_kind(ringing)
    events = _judged(record, kind)
    if record.ambient and treat_as is None and 0 in steady and modes.explained >= POOR_FIT:
        kind = "sustained"
        events = events or (Event(kind, record.window.start, record.window.end, 1.0),)
    notes = (*recording.notes, *window_notes, *_cautions(kind, modes))
    if _errors_omit_load_noise(method, natural, record):
        notes += (
            f"load noise drives the modes, and the errors of {name} leave that out: they can be "
            f"several times too small; those of {DEFAULT_METHOD} allow for it",
        )
    notes += line_notes(lines, forcing.removed)
    return Analysis(
        recording, kind, name, modes, events, notes, steady, WindowCheck(method, record)
    )


def _errors_omit_load_noise(method: Method, modes: Modes, record: WholeRecord) -> bool:
    window_alone = type(method).identify_record is Method.identify_record
    has_errors = modes.damping_std is not None and bool(modes.frequency_hz.any())
    return window_alone and has_errors and not record.ambient and stirs_before(record)


def _judged(record: WholeRecord, kind: str) -> tuple[Event, ...]:
    """The events, the one that was fitted with the fit's verdict in place of the survey's."""
    start, end = record.window.start, record.window.end
    return tuple(
        replace(event, kind=kind) if not record.ambient and event.overlaps(start, end) else event
        for event in record.events
    )


def _free_response_kind(modes: Modes) -> str:
    """By the strongest oscillation: its pole tells more exactly than the envelope did."""
    for pole in modes.eigenvalues[modes.eigenvalues.imag > 0][:1]:
        length = modes.recording.end - modes.recording.start
        if abs(pole.real) <= min(STEADY / length, UNDAMPED * abs(pole)):
            return "sustained"
        if pole.real > 0:
            return "growing"
    return "ringdown"


def _cautions(kind: str, modes: Modes) -> list[str]:
    notes = []
    if kind != "ambient" and not modes.frequency_hz.any():
        notes.append("no oscillation was significant; try a longer window or another --method")
    elif kind != "ambient" and modes.explained < POOR_FIT:
        notes.append(
            f"the modes explain only {100 * modes.explained:.0f} % of the variance: the channels "
            "are noisy, or the window is not one free response; check the fit with --report"
        )
    length = modes.recording.end - modes.recording.start
    if kind == "ambient" and len(modes) and length < AMBIENT_S:
        notes.append(f"{length:.0f} s of ambient data gives only a rough damping; use some minutes")
    if (rate := modes.recording.rate) < SLOW_RATE:
        notes.append(
            f"at {rate:g} samples/s, a mode above {rate / 2:g} Hz shows at a false frequency; "
            "if the file's times are not seconds, give --time-column none and --rate"
        )
    return notes
