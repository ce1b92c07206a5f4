"""The contract that every inertia estimator meets, and the steps that all of them share."""

import math
from abc import ABC, abstractmethod
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import ClassVar

import numpy as np

from ...pmu import InputError, Recording
from ...pmu.arrays import Floats, Mask
from ..numerics.threads import one_thread
from .machines import Machine, pair_machines
from .results import Estimate, Inertia, InertiaWindow, RemarkedEstimate
from .signals import connected, is_excited
from .terminal import DataSheet, Terminal

_SHORTEST_WINDOW_S = 2.0
_LOWEST_RATE = 5.0
_INCOMPLETE, _AT_REST = "incomplete data", "too little excitation"

Outcome = Estimate | str  # an estimate, or the reason why there is none


@dataclass(frozen=True, eq=False)
class Swing:
    """One generator over one window: what `InertiaEstimator.follow` is given.

    Args:
        power: Electrical power out of the machine at each sample, per unit of the MVA base.
        speed: Rotor speed at each sample, per unit.
        rate: Samples per second.
        start: The time of the first sample, in seconds.
        rotor_speed: False where `speed` is only the frequency of the generator's bus.
        terminal: Where no speed is measured, any phasors: `voltage`, its `angle` in radians against
            the clock, and the complex `power`, per unit, with the grid's `nominal_hz`.

    Example:
        >>> from gridmodes.methods import Swing
        >>> window = Swing(power=np.full(120, 7.0), speed=np.ones(120), rate=30.0, start=8.0)
        >>> window.start + len(window.speed) / window.rate
        12.0
    """

    power: Floats
    speed: Floats
    rate: float
    start: float
    rotor_speed: bool = True
    terminal: Terminal | None = None


class InertiaEstimator(ABC):
    """An inertia estimator. Subclass it as a frozen dataclass whose fields are its settings.

    A subclass supplies `follow`, for one generator. `estimate` pairs the channels, converts their
    units, cuts the windows and notices trips. One that reads `Swing.terminal` sets the class
    attribute `uses_phasors`; the others get bus frequency where there is no speed.

    Example:
        >>> class Slope(gm.InertiaEstimator):
        ...     def follow(self, windows):
        ...         for w in windows:
        ...             acceleration = np.gradient(w.speed) * w.rate
        ...             yield gm.Estimate(-np.polyfit(acceleration, w.power, 1)[0])
        >>> t = np.arange(1200) / 60
        >>> speed = 1 + 1e-3 * np.exp(-0.1 * t) * np.sin(5 * t)
        >>> power = 700 - 100 * 117 * np.gradient(speed, t)  # M = 117 s on 100 MVA
        >>> swings = gm.Recording(np.c_[power, speed], 60, ["G1.P [MW]", "G1.speed [pu]"])
        >>> round(Slope().estimate(swings).system_m)
        117
    """

    uses_phasors: ClassVar[bool] = False

    @abstractmethod
    def follow(self, windows: Sequence[Swing]) -> Iterable[Estimate | None]:
        """One generator's M after each window, from that window and the earlier ones alone.

        Windows are left out where the generator is off the grid, at rest, or has a gap in its data.
        """

    @one_thread()
    def estimate(
        self,
        recording: Recording,
        window_s: float = 4.0,
        base_mva: float = 100.0,
        nominal_hz: float | None = None,
        machines: Mapping[str, DataSheet] | None = None,
    ) -> Inertia:
        """The inertia of each generator that has a power and a speed, or phasors, window by window.

        Args:
            recording: Holds the channels `<site>.P` and `<site>.speed` of each generator. In place
                of them it may hold V, VA, I and IA, or V, VA, P and Q.
            window_s: Seconds between estimates; at least 2.
            base_mva: The base of M, and of any power that is given per unit.
            nominal_hz: The grid's frequency. Needed for phasors, and for a speed deviation in Hz or
                rad/s, unless a frequency channel shows it.
            machines: By site, the data sheets of any generators.

        Returns:
            The latest estimates, and those after each window.

        Raises:
            InputError: No generator has these channels, a data sheet fits no generator, or the
                record is too short or too slow.
        """
        for name, value in ("base", base_mva), ("nominal frequency", nominal_hz):
            if value is not None and not 0 < value < math.inf:
                raise InputError(f"the {name} must be a positive number, not {value:g}")
        sheets = dict(machines or {})
        for site in (site for site, sheet in sheets.items() if not isinstance(sheet, DataSheet)):
            raise InputError(f"machines[{site!r}] must be a gridmodes.DataSheet")
        spans = _spans(recording, window_s)
        paired, notes = pair_machines(recording, base_mva, nominal_hz, sheets, self.uses_phasors)
        outcomes = {}
        for machine in paired:
            online = connected(machine.power, recording.rate)
            outcomes[machine.site] = self._outcomes(machine, online, spans, recording)
            notes += _switching(machine.site, online, recording)
        ends = [min(recording.start + span.stop / recording.rate, recording.end) for span in spans]
        windows = tuple(
            _window(end, {site: found[k] for site, found in outcomes.items() if k in found})
            for k, end in enumerate(ends)
        )
        latest = {
            site: _latest(found) for site, found in outcomes.items() if len(spans) - 1 in found
        }
        notes += _remarks(latest)
        last = _window(ends[-1], latest)
        return Inertia(
            last.end_s, last.estimates, last.note, base_mva, windows, (*recording.notes, *notes)
        )

    def _outcomes(
        self, machine: Machine, online: Mask, spans: Sequence[slice], recording: Recording
    ) -> dict[int, Outcome]:
        """By number, the outcome of each window at whose end the generator is connected."""
        outcomes: dict[int, Outcome] = {}
        usable = {}
        for number, span in enumerate(spans):
            if not online[span.stop - 1]:
                continue
            power, speed = machine.power[span].copy(), machine.speed[span].copy()
            terminal = machine.terminal
            if terminal:
                terminal = terminal.with_samples(terminal.samples[:, span])
            signals = terminal.samples if terminal and self.uses_phasors else power + speed
            if not (online[span].all() and np.isfinite(signals).all()):
                outcomes[number] = _INCOMPLETE
            elif not is_excited(power, speed, recording.rate):
                outcomes[number] = _AT_REST
            else:
                start = recording.start + span.start / recording.rate
                usable[number] = Swing(
                    power, speed, recording.rate, start, machine.rotor_speed, terminal
                )
        found = list(self.follow(list(usable.values()))) if usable else []
        if len(found) != len(usable):
            raise InputError(
                f"{type(self).__name__}.follow gave {len(found)} results for {len(usable)} "
                "windows; give one Estimate, or None, for each"
            )
        return outcomes | dict(zip(usable, map(_judged, found), strict=True))


def _spans(recording: Recording, window_s: float) -> list[slice]:
    """Windows end to end. A remainder of under half a window joins the last one."""
    if not _SHORTEST_WINDOW_S <= window_s < math.inf:
        raise InputError(f"the window must be at least {_SHORTEST_WINDOW_S:g} s, not {window_s:g}")
    if recording.rate < _LOWEST_RATE:
        raise InputError(
            f"{recording.rate:g} samples/s cannot follow a rotor's swings; "
            f"use a record of at least {_LOWEST_RATE:g} samples/s"
        )
    count, shortest = len(recording.values), _SHORTEST_WINDOW_S * recording.rate
    if count < shortest:
        raise InputError(
            f"{count / recording.rate:.3g} s is too short to estimate inertia; "
            f"use at least {_SHORTEST_WINDOW_S:g} s, and better 10 s"
        )
    length = window_s * recording.rate
    starts = np.arange(length, count - max(length / 2, shortest) + 0.5, length)
    return [slice(*span) for span in pairwise([0, *map(round, starts.tolist()), count])]


def _judged(found: Estimate | None) -> Outcome:
    if found is None:
        return "too little excitation, or signals that do not follow the swing equation"
    m, std = Estimate(*found)
    if not math.isfinite(m + (std or 0.0)):
        raise FloatingPointError(f"the estimator returned M = {m} ± {std}")
    if m <= 0:
        return "negative inertia (is power counted out of the machine?)"
    if isinstance(found, RemarkedEstimate):
        return found
    return Estimate(float(m), None if std is None else float(std))


def _remarks(outcomes: Mapping[str, Outcome]) -> list[str]:
    sites = defaultdict(list)
    for site, outcome in outcomes.items():
        if isinstance(outcome, RemarkedEstimate):
            sites[outcome.remark].append(site)
    return [f"{', '.join(names)}: {remark}" for remark, names in sites.items()]


def _latest(outcomes: Mapping[int, Outcome]) -> Outcome:
    """The estimator's last word, passing over the windows that it was not shown."""
    return outcomes[max(outcomes, key=lambda k: (outcomes[k] not in (_INCOMPLETE, _AT_REST), k))]


def _window(end: float, outcomes: Mapping[str, Outcome]) -> InertiaWindow:
    sites = defaultdict(list)
    for site, outcome in outcomes.items():
        if isinstance(outcome, str):
            sites[outcome].append(site)
    note = "; ".join(f"no estimate for {', '.join(s)}: {reason}" for reason, s in sites.items())
    estimates = {site: None if isinstance(o, str) else Estimate(*o) for site, o in outcomes.items()}
    return InertiaWindow(
        round(end, 6), estimates, (note or None) if outcomes else "no generator is connected"
    )


def _switching(site: str, online: Mask, recording: Recording) -> list[str]:
    if not online.any():
        return [f"{site} gives no power, and is taken to be disconnected"]
    return [
        f"{site} {'joins' if online[k] else 'leaves'} the grid at "
        f"{recording.start + k / recording.rate:.1f} s"
        for k in np.flatnonzero(np.diff(online)) + 1
    ]
