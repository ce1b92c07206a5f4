"""The contract of a locator, and the built-in ones. These share the line test."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...pmu import Recording
from ..numerics.threads import one_thread
from .carrier import Carrier
from .disturbances import undisturbed
from .envelope import half_width
from .evidence import Phasors, phasors
from .lines import DECISIVE_S, Line, lines_in
from .results import Oscillation, SiteEvidence
from .terminals import P, Q, Terminals, terminals_of
from .verdict import Accusation, accuse

_NEAR = 2.0  # half-widths within which a line is the one that was asked for
_MULTIPLE = 0.3  # of the resolution: how well a harmonic's frequency is a whole multiple
_FEEDING = 3.0  # standard errors, at which a site is said to feed a natural mode


class Locator(ABC):
    """Finds forced oscillations and their sources. Subclass it as a frozen dataclass of settings.

    Example:
        >>> class HighestPeak(gm.Locator):
        ...     def locate(self, recording, frequency_hz=None):
        ...         spectra = abs(np.fft.rfft(np.diff(recording.values, axis=0), axis=0))
        ...         row, column = np.unravel_index(spectra.argmax(), spectra.shape)
        ...         hertz = row * recording.rate / (len(recording.values) - 1)
        ...         return [gm.Oscillation(hertz, "forced", recording.channels[column].site)]
        >>> line = gm.Recording(np.sin(np.arange(301) * np.pi / 15), 30, ["G1.P"])
        >>> print(gm.locate(line, HighestPeak()).verdict)
        G1 is the source of a forced oscillation at 1.000 Hz.
    """

    @abstractmethod
    def locate(
        self, recording: Recording, frequency_hz: float | None = None
    ) -> Sequence[Oscillation]:
        """Each sustained oscillation, the strongest first; or only that near `frequency_hz`."""


class _OnLines(Locator):
    """Finds the lines, measures each at every site, and leaves the choice to `_accuse`."""

    @abstractmethod
    def _accuse(
        self, measured: Phasors, terminals: Terminals, steady: bool, harmonics: Sequence[Phasors]
    ) -> Accusation: ...

    def _ranks(self, site: SiteEvidence) -> float:
        return site.clarity

    @one_thread()
    def locate(
        self, recording: Recording, frequency_hz: float | None = None
    ) -> Sequence[Oscillation]:
        recording = undisturbed(recording)
        lines, terminals = lines_in(recording), terminals_of(recording)
        asked = None if frequency_hz is None else _line_at(frequency_hz, lines, recording)
        if asked and asked not in lines:
            lines.append(asked)
        found = {line: self._described(line, lines, terminals, line is asked) for line in lines}
        merged = {
            base: self._described(base, lines, terminals, base is asked, multiples)
            if multiples
            else found[base]
            for base, multiples in _harmonics(found).items()
        }
        if asked:
            return [merged.get(asked, found[asked])]
        order = sorted(merged, key=lambda line: _strength(line, merged[line]), reverse=True)
        return [merged[line] for line in order]

    def _described(
        self,
        line: Line,
        lines: Sequence[Line],
        terminals: Terminals,
        asked: bool,
        harmonics: Sequence[Line] = (),
    ) -> Oscillation:
        bare = Oscillation(
            line.frequency_hz,
            line.kind,
            window=(line.start, line.end),
            harmonics_hz=tuple(each.frequency_hz for each in harmonics),
        )
        natural = "its amplitude and phase do not hold steady, as a forcing's would"
        if not terminals.sites:
            return replace(bare, reason=natural if line.kind == "natural" else terminals.missing)
        measured = _measured(line, lines, terminals)
        flow = measured.energy_flow()
        table = [flow.value, flow.std, measured.clarity(), *abs(measured.line[:, [P, Q]]).T]
        evidence = [SiteEvidence(*row) for row in np.column_stack(table).tolist()]

        if line.kind == "natural":
            top = int(flow.value.argmax())
            feeds = f"; {terminals.sites[top]} feeds it most" * bool(flow.sigmas[top] > _FEEDING)
            accused = Accusation(None, natural + feeds)
        elif not (line.steady or asked or terminals.signals.duration < 2 * DECISIVE_S):
            accused = Accusation(None, "the evidence is too weak: it is not steady enough to trace")
        else:
            multiples = [_measured(each, lines, terminals) for each in harmonics if each.steady]
            accused = self._accuse(measured, terminals, line.steady, multiples)
        ranks = [np.inf if k == accused.site else self._ranks(e) for k, e in enumerate(evidence)]
        return replace(
            bare,
            source=None if accused.site is None else terminals.sites[accused.site],
            reason=accused.reason,
            sites={terminals.sites[k]: evidence[k] for k in np.argsort(ranks)[::-1]},
        )


@dataclass(frozen=True)
class ClearestSite(_OnLines):
    """Names the site that shows a line most clearly above its noise, if it acts as a source."""

    def _accuse(
        self, measured: Phasors, terminals: Terminals, steady: bool, harmonics: Sequence[Phasors]
    ) -> Accusation:
        return accuse(measured, terminals.sites, terminals.true_angles, steady, harmonics)


@dataclass(frozen=True)
class EnergyFlow(_OnLines):
    """Plain dissipating energy flow: names the site that feeds most, by two standard errors."""

    def _accuse(
        self, measured: Phasors, terminals: Terminals, steady: bool, harmonics: Sequence[Phasors]
    ) -> Accusation:
        flow = measured.energy_flow()
        if flow.sigmas[top := int(flow.value.argmax())] > 2:
            return Accusation(top, "it feeds most energy into the grid")
        return Accusation(None, "no measured site feeds energy into the grid")

    def _ranks(self, site: SiteEvidence) -> float:
        return site.energy_flow


@dataclass(frozen=True)
class LargestSwing(_OnLines):
    """Names the site whose P or Q swings most."""

    def _accuse(
        self, measured: Phasors, terminals: Terminals, steady: bool, harmonics: Sequence[Phasors]
    ) -> Accusation:
        return Accusation(int(measured.swings.argmax()), "it swings most")

    def _ranks(self, site: SiteEvidence) -> float:
        return max(site.p_swing, site.q_swing)


def _line_at(frequency_hz: float, lines: Sequence[Line], recording: Recording) -> Line:
    """The line found near this frequency, or else a sinusoid of it throughout."""
    reach = _NEAR * half_width(frequency_hz, recording.end - recording.start)
    near = [line for line in lines if abs(line.frequency_hz - frequency_hz) < reach]
    if near:
        return min(near, key=lambda line: (not line.steady, abs(line.frequency_hz - frequency_hz)))
    return Line("undecided", False, 0.0, (Carrier(frequency_hz, recording.start, recording.end),))


def _measured(line: Line, lines: Sequence[Line], terminals: Terminals) -> Phasors:
    others = [c for each in lines if each.steady and each is not line for c in each.carriers]
    return phasors(terminals.signals, max(line.carriers, key=lambda c: c.duration), others)


def _harmonics(found: dict[Line, Oscillation]) -> dict[Line, list[Line]]:
    """Each fundamental's harmonics. A multiple with another source is no harmonic."""
    families: dict[Line, list[Line]] = {}
    for line in sorted(found, key=lambda each: each.frequency_hz):
        for base, multiples in families.items():
            suspect = next(iter(found[base].sites), None)  # the source, or else the first in rank
            if _is_multiple(line, base) and found[line].source in (None, suspect):
                multiples.append(line)
                break
        else:
            families[line] = []
    return families


def _is_multiple(line: Line, base: Line) -> bool:
    order = round(line.frequency_hz / base.frequency_hz)
    tolerance = _MULTIPLE * (line.resolution_hz + order * base.resolution_hz)
    together = line.start < base.end and base.start < line.end
    possible = order > 1 and base.steady and line.kind != "natural" and together
    return possible and abs(line.frequency_hz - order * base.frequency_hz) < tolerance


def _strength(line: Line, found: Oscillation) -> tuple[bool, bool, bool, float, float]:
    swing = max((max(site.p_swing, site.q_swing) for site in found.sites.values()), default=0.0)
    traced = line.steady or found.source is not None
    return line.kind == "forced", traced, line.kind != "natural", swing, line.evidence
