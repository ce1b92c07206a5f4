"""Find the sustained oscillations of a record, and tell the forced ones from modes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Literal

import numpy as np

from ...pmu import Recording
from ...pmu.arrays import Complexes, Floats, Indices
from ...pmu.cleaning.phasors import unwrap_angles
from .autoregression import Regression, lagged
from .carrier import Carrier, columns
from .disturbances import levelled
from .envelope import Demodulator, Envelope, coherence, half_width
from .peaks import prominence, prominent, residual_peak
from .sampling import PASSBAND, Trace, bridged, decimated, standardised, usable_channels

Kind = Literal["forced", "natural", "undecided"]

SWING_RATE = 6.0  # samples/s at which the band of rotor swings is searched
SHORTEST_S = 8.0  # of a record in which anything is looked for
DECISIVE_S = 55.0  # over less, a forcing and an undamped mode look alike
_FASTEST_RATE = 50.0
_LONGEST_S = 600.0  # of the pieces in which a long record is searched
_FEWEST_CYCLES = 5.0
_LOWEST_HZ = 0.03
_SHORTEST_SPELL_S = 30.0  # of a line that starts or stops within the record
_LAGS, _STATES, _MOST_LAGS = 5, 20, 12  # few channels need more lags to hold as many states
_MOST_CHANNELS, _ROWS_PER_REGRESSOR = 32, 6  # of one autoregression
_FEWEST_OF_A_SITE, _MOST_OF_A_SITE = 3, 8  # channels that are also searched by themselves
_WITNESSES = 16  # channels of other sites, against which such a site's line is confirmed
_PLAIN = 1.5  # times the height of a chance peak, which a line that is not steady must reach
_MOST_PEAKS = 12  # tried in one group of channels

# Each is −ln of a chance, and set where simulated modes damped 0.5 % stop reaching it.
_SIGNIFICANT = 30.0  # a sinusoid's evidence, at the best of all frequencies
_COHERENT = 5.0  # that a significant sinusoid is not a mode too faint for the lags to predict
_CONSTANT = 14.0  # that an amplitude is too constant for a mode
_WORTH_A_SPAN = 15.0  # the log-likelihood that a start and an end must add

_WANDERING = 3.0  # times the amplitude's scatter that the phase's must reach to count as wander
_CHANGING = 0.25  # ln of the factor by which a free oscillation is seen to decay or grow
_SUSTAINED_DAMPING = 0.015  # a mode with more is no sustained oscillation
_CALM = 0.02  # the amplitude's scatter, below which an oscillation looks steady: 14 % RMS
_RESTLESS = 0.06  # and the scatter of amplitude and of phase above which it looks like a mode


@dataclass(frozen=True, eq=False)
class Line:
    """A sustained oscillation.

    `steady` is true of every forced line, and of an undecided one that keeps its amplitude: it is
    what "possibly forced" means. `evidence` is −ln of the chance that noise and modes would make
    so steady a line. `carriers` holds its waveform, in one piece for each ten minutes.
    """

    kind: Kind
    steady: bool
    evidence: float
    carriers: tuple[Carrier, ...]

    @property
    def frequency_hz(self) -> float:
        lengths = [carrier.duration for carrier in self.carriers]
        return float(np.average([c.frequency_hz for c in self.carriers], weights=lengths))

    @property
    def start(self) -> float:
        return self.carriers[0].start

    @property
    def end(self) -> float:
        return self.carriers[-1].end

    @property
    def resolution_hz(self) -> float:
        """How far from `frequency_hz` another estimate of the same oscillation may lie."""
        pieces = [
            abs(c.frequency_hz - self.frequency_hz) + 2 * c.spread_hz + 1 / c.duration
            for c in self.carriers
        ]
        return max(pieces)

    @property
    def frequency_std(self) -> float:
        """Hz: the Cramér-Rao bound of a sinusoid with this evidence, and its own wander."""
        bound = math.sqrt(6 / max(self.evidence, 1)) / (2 * math.pi * (self.end - self.start))
        return math.hypot(bound, self.carriers[-1].spread_hz)

    def at(self, times: Floats) -> Complexes:
        """Its waveform, of size 1 while it is present."""
        return np.asarray(sum(carrier.at(times) for carrier in self.carriers))


def find_lines(
    values: Floats,
    rate: float,
    start: float = 0.0,
    highest_hz: float = math.inf,
    sites: Indices | None = None,
) -> list[Line]:
    """The sustained oscillations in samples x channels, the most evident first.

    The first sample is at `start` seconds. Gaps (NaN) and constant channels are passed over. The
    time taken is in proportion to the samples and to the channels. `sites` numbers each
    channel's site, and lets a fainter line be found.
    """
    if len(values) < max(SHORTEST_S * rate, 40) or not (usable := usable_channels(values)).any():
        return []
    whole = bridged(values if usable.all() else values[:, usable], rate, start)
    sites = np.arange(usable.sum()) if sites is None else sites[usable]
    cuts = np.linspace(0, len(values), math.ceil(whole.duration / _LONGEST_S - 0.05) + 1)
    lines: list[Line] = []
    for first, stop in pairwise(cuts.astype(int) if len(cuts) > 1 else [0, len(values)]):
        piece = whole.rows(slice(first, stop))
        if piece.measured.mean() > 0.5:
            lines = _joined(lines, _lines_of_piece(piece, highest_hz, sites))
    return sorted(lines, key=_rank, reverse=True)


def lines_in(recording: Recording) -> list[Line]:
    """`find_lines` on a recording, with each site's channels side by side."""
    sites = {site: k for k, site in enumerate(dict.fromkeys(c.site for c in recording.channels))}
    numbers = np.array([sites[channel.site] for channel in recording.channels])
    order = np.argsort(numbers, kind="stable")
    series = recording.with_absolute_angles().values.T[order]
    unwrap_angles(series, [recording.channels[k] for k in order])  # a wrap is a sawtooth
    values = levelled(series.T, recording.rate)
    return find_lines(
        values, recording.rate, recording.start, recording.bandwidth(), numbers[order]
    )


def remove_lines(
    values: Floats,
    rate: float,
    lines: Sequence[Line],
    start: float = 0.0,
    fitted_to: Floats | None = None,
) -> Floats:
    """Samples x channels without these lines, each fitted to every channel. Gaps stay gaps.

    The fit is to the steps from sample to sample, so that a drift does not leak into it. It uses
    `fitted_to` if that is given: the same samples, with gaps in place of what would disturb it.
    """
    times = start + np.arange(len(values)) / rate
    carriers = [c for line in lines for c in line.carriers if c.covers(times).sum() > 4]
    cleaned, usable = np.array(values, dtype=float), usable_channels(values)
    if fitted_to is not None:
        usable &= np.isfinite(fitted_to).any(axis=0)
    if not (carriers and usable.any()):
        return cleaned
    filled = bridged((cleaned if fitted_to is None else fitted_to)[:, usable], rate, start)
    for present in _overlapping(carriers):
        first = max(0, int(np.searchsorted(times, present[0].start)) - 1)
        rows = slice(first, int(np.searchsorted(times, max(c.end for c in present))) + 1)
        waves = np.column_stack([c.at(times[rows]) for c in present])
        smooth = ~np.diff(waves != 0, axis=0).any(axis=1)  # no line starts or stops here
        smooth &= filled.measured[rows][1:] & filled.measured[rows][:-1]
        design = np.column_stack([np.diff(columns(waves), axis=0), np.ones(len(smooth))])
        design *= smooth[:, None]
        steps = np.diff(filled.values[rows], axis=0)
        fit = np.linalg.lstsq(design.T @ design, design.T @ steps, rcond=1e-12)[0]
        cleaned[rows, usable] -= columns(waves) @ fit[:-1]
    return cleaned


def _overlapping(carriers: Sequence[Carrier]) -> list[list[Carrier]]:
    """The groups that must be fitted together, so that a long record is fitted piece by piece."""
    groups: list[list[Carrier]] = []
    for carrier in sorted(carriers, key=lambda each: each.start):
        if groups and carrier.start < max(each.end for each in groups[-1]):
            groups[-1].append(carrier)
        else:
            groups.append([carrier])
    return groups


def _rank(line: Line) -> tuple[bool, bool, float]:
    return line.kind == "forced", line.steady, line.evidence


def _joined(earlier: list[Line], later: list[Line]) -> list[Line]:
    """The lines so far, continued by those of the next piece."""
    lines = list(earlier)
    for line in later:
        for k, known in enumerate(lines):
            last = known.carriers[-1]
            near = abs(last.frequency_hz - line.frequency_hz) < half_width(
                line.frequency_hz, _LONGEST_S
            )
            if (
                near
                and 0 < line.start - last.end < _SHORTEST_SPELL_S
                and known.steady == line.steady
            ):
                best = max(known, line, key=_rank)
                lines[k] = replace(best, carriers=(*known.carriers, *line.carriers))
                break
        else:
            lines.append(line)
    return lines


def _lines_of_piece(piece: Trace, highest_hz: float, sites: Indices) -> list[Line]:
    fast = decimated(piece, _FASTEST_RATE)
    slow = standardised(decimated(fast, SWING_RATE))
    lowest = max(_LOWEST_HZ, 0.7 * _FEWEST_CYCLES / slow.duration)
    middle, top = (
        min(highest_hz, (0.47 if each.rate == piece.rate else PASSBAND) * each.rate)
        for each in (slow, fast)
    )
    found = [line for group in _groups(slow) for line in _search(group, (lowest, middle))]
    found += _faint_lines(slow, sites, (lowest, middle), found)
    if top > middle:  # few modes are so fast, so only a plain peak is worth a regression
        scale = np.diff(fast.values, axis=0).std(axis=0) + 1e-300
        frequencies, ratios = prominence(replace(fast, values=fast.values / scale))
        heights = ratios[(frequencies > middle) & (frequencies < top)].max(axis=0, initial=0)
        if prominent(frequencies, ratios / 2, (middle, top), fast.duration, 1):
            found += _search(standardised(fast.take(np.argsort(heights)[-6:])), (middle, top))

    lines = _distinct(found)
    # Filters and lags take a few seconds from each end, in which the line is there all the same.
    lost = slow.start - piece.start + (_MOST_LAGS + 6) / slow.rate + 0.01 * piece.duration
    return [_extended(line, float(piece.start), float(piece.times[-1]), lost) for line in lines]


def _distinct(found: Sequence[Line]) -> list[Line]:
    """The best of each oscillation that was found more than once."""
    lines: list[Line] = []
    for line in sorted(found, key=_rank, reverse=True):
        if not any(_same(line, known) for known in lines):
            lines.append(line)
    return lines


def _same(line: Line, better: Line) -> bool:
    reach = better.resolution_hz + line.resolution_hz
    if line.kind != "forced" or better.carriers[0].wander is not None:
        reach = max(reach, half_width(line.frequency_hz, line.end - line.start))
    return abs(line.frequency_hz - better.frequency_hz) < reach


def _extended(line: Line, first: float, last: float, lost: float) -> Line:
    [carrier] = line.carriers
    start = first if carrier.start < first + lost else carrier.start
    end = last if carrier.end > last - lost else carrier.end
    wander = carrier.wander
    if wander is not None:
        old = np.linspace(carrier.start, carrier.end, len(wander))
        wander = np.interp(np.linspace(start, end, len(wander)), old, wander)
    return replace(line, carriers=(Carrier(carrier.frequency_hz, start, end, wander),))


def _groups(series: Trace) -> Iterator[Trace]:
    """As many channels at a time as the record can fit. Their principal components come last."""
    count, width = series.values.shape
    most = int(np.clip(count // (_ROWS_PER_REGRESSOR * _LAGS), 1, _MOST_CHANNELS))
    most -= most % 4 * (most > 4)  # a site often has four channels
    for first in range(0, width, most):
        yield series.take(np.arange(max(0, min(first, width - most)), min(first + most, width)))
    if width > most:
        steps = np.diff(series.values, axis=0)
        axes = np.random.default_rng(0).standard_normal((width, most))
        for _ in range(3):
            axes = np.linalg.qr(steps.T @ (steps @ axes))[0]
        yield standardised(replace(series, values=series.values @ axes))


def _search(series: Trace, band: tuple[float, float]) -> list[Line]:
    """Each line that is accepted joins the regression, so that a weaker one can show."""
    count, width = series.values.shape
    lags = int(np.clip(min(_STATES // width, count // (10 * width)), _LAGS, _MOST_LAGS))
    if series.measured.sum() < 3 * (lags + 1) * width or band[0] >= band[1]:
        return []
    fit = Regression.on_the_past(series, lags)
    frequencies, ratios = prominence(series)
    peaks = prominent(frequencies, ratios, band, series.duration, _MOST_PEAKS)
    plain = prominent(frequencies, ratios / _PLAIN, band, series.duration, _MOST_PEAKS)
    demodulator = Demodulator(np.diff(series.values, axis=0), series.times[1:]) if peaks else None
    lines: list[Line] = []
    tried: list[float] = []
    for frequency in peaks:
        assert demodulator is not None
        line = _examined(fit, demodulator.envelope(frequency))
        if line and (line.steady or frequency in plain):
            lines.append(line)
            fit = fit.including(line.carriers if line.steady else ())
    while len(tried) < _MOST_PEAKS and (peak := residual_peak(fit, band, tried)):
        tried.append(peak)
        whole = Carrier(peak, float(fit.times[0]), float(fit.times[-1]))
        line = _as_an_input(fit, whole)
        if line is None or any(_same(line, known) for known in lines if known.steady):
            break
        lines.append(line)
        fit = fit.including(line.carriers)
    return [line for line in lines if band[0] <= line.frequency_hz <= 1.01 * band[1]]


def _faint_lines(
    series: Trace, sites: Indices, band: tuple[float, float], known: Sequence[Line]
) -> list[Line]:
    """The forced lines that only a site's own few channels show.

    Nearly all the evidence of a forcing lies at its source. Other channels add only chance to a
    test, so that among 32 of them a line needs twice the power.
    """
    steady = [line for line in _distinct(known) if line.steady]
    count, enough = len(steady), series.measured.sum() >= 2 * DECISIVE_S * series.rate
    for site in np.unique(sites) if enough else ():
        own = np.flatnonzero(sites == site)
        if not _FEWEST_OF_A_SITE <= len(own) <= min(_MOST_OF_A_SITE, len(sites) / 2):
            continue
        carriers = [line.carriers[0] for line in steady]
        fit = Regression.on_the_past(series.take(own), _LAGS).including(carriers)
        peak = residual_peak(fit, band, [])
        line = _as_an_input(fit, Carrier(peak, *fit.times[[0, -1]].tolist())) if peak else None
        if line is None or line.kind != "forced" or any(_same(line, each) for each in steady):
            continue
        fit = _on_the_witnesses(series, own, line.frequency_hz).including(carriers)
        if (line := _as_an_input(fit, line.carriers[0])) and line.kind == "forced":
            steady.append(line)
    return steady[count:]


def _on_the_witnesses(series: Trace, own: Indices, frequency_hz: float) -> Regression:
    """A site on its own past, and on that of the channels that show this frequency best.

    A mode that a site hardly sees is beyond its own lags, and passes for an input there. The
    channels in which it is large predict it.
    """
    frequencies, ratios = prominence(series)
    heights = ratios[abs(frequencies - frequency_hz) < 1 / series.duration].mean(axis=0)
    heights[own] = np.inf
    most = min(_WITNESSES, int(series.measured.sum()) // (_ROWS_PER_REGRESSOR * _LAGS) - len(own))
    past = lagged(series.values[:, np.argsort(-heights)[: len(own) + max(most, 0)]], _LAGS)
    rest = series.rows(slice(_LAGS, None))
    return Regression.robust(past, rest.values[:, own], rest.times, rest.measured)


def _as_an_input(fit: Regression, guess: Carrier) -> Line | None:
    """The steady sinusoid near `guess`, if the regression needs it."""
    whole = fit.tuned(replace(guess, start=float(fit.times[0]), end=float(fit.times[-1])))
    shortest = max(_SHORTEST_SPELL_S, 2 * _FEWEST_CYCLES / guess.frequency_hz)
    spell = fit.trimmed(guess, shortest)
    carrier, cost = whole, 0.0
    if spell.duration < 0.98 * whole.duration:
        spell = fit.trimmed(fit.tuned(spell), shortest)
        if fit.gain(spell) > fit.gain(whole) + _WORTH_A_SPAN:
            carrier, cost = fit.tuned(spell), _WORTH_A_SPAN
    evidence = fit.evidence(carrier) - cost
    if evidence < _SIGNIFICANT:
        return None
    coherent = coherence(fit.input_envelope(carrier), carrier) > _COHERENT
    kind: Kind = "forced" if coherent and carrier.duration >= DECISIVE_S else "undecided"
    return Line(kind, coherent, evidence, (carrier,))


def _examined(fit: Regression, envelope: Envelope) -> Line | None:
    """What a peak of the spectrum is, if it is a sustained oscillation at all."""
    envelope = envelope.centred()
    start, end = envelope.span()
    guess = Carrier(envelope.frequency_hz, start, end)
    if guess.frequency_hz * guess.duration < _FEWEST_CYCLES / 2:
        return None
    steady = _as_an_input(fit, guess)
    carrier = steady.carriers[0] if steady and steady.steady else guess
    margin = 0.25 / half_width(carrier.frequency_hz, envelope.duration)
    present = envelope.within(carrier, margin).centred()
    decisive = carrier.duration >= DECISIVE_S
    whole = envelope.wandering(float(envelope.times[0]), float(envelope.times[-1]))

    if abs(growth := present.growth) > _CHANGING:
        # A forcing near a mode builds up too, but only at first.
        kind: Kind = "natural" if growth < 0 or decisive else "undecided"
        sustained = -growth / present.duration < _SUSTAINED_DAMPING * 2 * np.pi * guess.frequency_hz
        return Line(kind, False, 0.0, (carrier,)) if sustained else None
    wanders = present.phase_scatter > _WANDERING * present.amplitude_scatter
    if steady and steady.steady and not (wanders and present.phase_scatter > _CALM):
        return steady
    # Choosing the span makes any amplitude look more constant.
    constancy = present.constancy - _WORTH_A_SPAN / 2 * (carrier.duration < 0.9 * envelope.duration)
    own = Carrier(present.frequency_hz, carrier.start, carrier.end)
    if wanders:
        own = envelope.within(carrier).wandering(carrier.start, carrier.end)
    if (constancy > _CONSTANT and decisive) or (steady and steady.kind == "forced"):
        return Line("forced", True, max(constancy, steady.evidence if steady else 0), (own,))
    if envelope.damping > _SUSTAINED_DAMPING and not steady:
        return None
    if envelope.duration < DECISIVE_S:
        calm = present.amplitude_scatter < _CALM and not wanders
        return Line("undecided", calm and constancy > _COHERENT, max(constancy, 0.0), (own,))
    if min(envelope.amplitude_scatter, envelope.phase_scatter) > _RESTLESS:
        return Line("natural", False, 0.0, (whole,))
    return Line("undecided", False, max(constancy, 0.0), (own,))
