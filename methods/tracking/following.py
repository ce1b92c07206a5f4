"""The mode meter on live streams."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from datetime import UTC, datetime
from fractions import Fraction

from ...pmu import Channel, InputError
from ...pmu.live.programme import DAY_S
from ...pmu.live.receiver import Block, Measurements
from ...pmu.live.tally import Tell
from .meter import ModeMeter, decisions_of, hand_over
from .results import TrackWindow

MeterFor = Callable[[Sequence[Channel], float, float], ModeMeter]  # channels, rate and start

_SLOWEST_SHARED_RATE = 5  # samples/s: a slower grid would lose the local modes


def follow(
    blocks: Iterable[Block], meter_for: MeterFor, step_s: float, keep_suspect: bool, tell: Tell
) -> Iterator[TrackWindow]:
    """Each window as it ends, in seconds from the first frame.

    New channels need a meter of their own. The old one goes on until the new one's window is full.
    """
    runs: list[_Run] = []  # the one that is read, and one that is filling
    zero, first, latest = math.nan, math.nan, -math.inf
    for block in blocks:
        if len(block.times):
            if not runs:
                zero = _second_zero(float(block.times[0]), tell)
                first = float(block.times[0]) - zero
            set_back = block.times[0] - zero <= latest
            if set_back:  # the windows go on counting, but none holds samples from both sides
                zero = float(block.times[0]) - latest - step_s
            if not runs or set_back or not runs[-1].suits(block):
                start = first + step_s * math.ceil((block.times[0] - zero - first) / step_s - 1e-6)
                run = _Run(block, meter_for, start, keep_suspect, tell)
                if runs:
                    tell("the streams have changed, so a new window is filling")
                    hand_over(runs[0].meter, run.meter)
                    if set_back or run.rate != runs[0].rate:
                        yield from runs[0].meter.flush()
                        runs.clear()
                runs[1:] = [run]
            latest = float(block.times[-1]) - zero
        if len(runs) == 2 and (windows := runs[1].read(block, zero)):
            old = runs.pop(0)
            yield from (w for w in old.read(block, zero) if w.end_s < windows[0].end_s - step_s / 2)
            yield from windows
        elif runs:
            yield from runs[0].read(block, zero)
    if runs:
        yield from runs[-1].meter.flush() or runs[0].meter.flush()
        runs[0].tell_notes(final=True)


class _Run:
    """A meter, for one set of channels at one rate."""

    def __init__(
        self, block: Block, meter_for: MeterFor, start: float, keep_suspect: bool, tell: Tell
    ) -> None:
        self._width, self._start, self._tell = len(block.channels), start, tell
        self._told: set[str] = set()
        self.rate = _shared_rate(block.rates)
        if self.rate < max(block.rates):
            tell(
                f"the streams' rates differ; using the {float(self.rate):g} frames/s that all have"
            )
        self._measurements = Measurements(block, keep_suspect)
        self.meter = meter_for(self._measurements.channels, float(self.rate), start)

    def suits(self, block: Block) -> bool:
        return len(block.channels) == self._width and _shared_rate(block.rates) == self.rate

    def read(self, block: Block, zero: float) -> list[TrackWindow]:
        if not len(block.times):
            return self.meter.flush()
        slots = (block.times - zero - self._start) * float(self.rate)
        on_grid = block.times * float(self.rate)
        wanted = (abs(on_grid - on_grid.round()) < 0.01) & (slots > -0.5)
        samples = self._measurements.of(block)
        windows = self.meter.push(
            samples if wanted.all() else samples[wanted], block.times[wanted] - zero
        )
        self.tell_notes(final=False)
        return windows

    def tell_notes(self, final: bool) -> None:
        """The counts of what cleaning changed keep growing, so they wait for the end."""
        for note in self.meter.notes if final else decisions_of(self.meter):
            if note not in self._told:
                self._told.add(note)
                self._tell(note)


def _second_zero(stamp: float, tell: Tell) -> float:
    if stamp < DAY_S:
        return 0.0
    tell(f"second 0 is {datetime.fromtimestamp(stamp, UTC):%Y-%m-%d %H:%M:%S.%f}"[:-3] + " UTC")
    return stamp


def _shared_rate(rates: Sequence[Fraction]) -> Fraction:
    """The rate of the times at which every stream has a frame."""
    shared = Fraction(
        math.gcd(*(r.numerator for r in rates)), math.lcm(*(r.denominator for r in rates))
    )
    if shared < min(Fraction(_SLOWEST_SHARED_RATE), *rates):
        raise InputError(
            f"the streams have only {float(shared):g} frames a second in common; "
            "track them apart, or set them to one rate"
        )
    return shared
