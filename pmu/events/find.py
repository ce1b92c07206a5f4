"""Find the stretches of a recording that are worth analysing, and tell what each one is."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats, Mask
from ..recording import Recording
from .motion import SMOOTHING, envelope, principal_motion, randomness, search_block
from .switching import find_switchings

SHORTEST = 25  # samples at the search rate, like the other lengths here
SETTLING = 4  # for the instruments' filters and the fastest controls
ONE_RESPONSE = 600  # the longest that a ringdown is expected to last
LOOK_AHEAD = 40
MAX_RANDOMNESS = 0.06
MIN_STRENGTH = 1e-3
STEADY = 1.5  # of the median power


@dataclass(frozen=True)
class Event:
    """A stretch without switching or gaps, from `start` to `end` seconds.

    `kind` is "ringdown", "growing" or "sustained". `strength` is its oscillation's
    energy, as a share of that of the recording's strongest event.
    """

    kind: str
    start: float
    end: float
    strength: float

    def overlaps(self, start: float, end: float) -> bool:
        """Whether a window shares half of itself, or half of this event, with the event."""
        shared = min(self.end, end) - max(self.start, start)
        return 2 * shared >= min(self.end - self.start, end - start)


@dataclass(frozen=True)
class Survey:
    """What a recording holds. `events` is strongest first, and empty for ambient data.

    `calm` lists the stretches between switchings and gaps, longest first, and `switchings`
    the times of their sharp edges. All are in seconds.
    """

    events: tuple[Event, ...] = ()
    calm: tuple[tuple[float, float], ...] = ()
    switchings: tuple[float, ...] = ()


def survey(recording: Recording) -> Survey:
    """Find the ringdowns and the growing or sustained oscillations of a recording."""
    # A current's angle leaps whenever the current passes near zero.
    smooth = [column for column, channel in enumerate(recording.channels) if channel.kind != "IA"]
    if 0 < len(smooth) < len(recording.channels):
        recording = recording.take(smooth)
    block = min(
        search_block(recording.values, recording.rate),
        max(1, len(recording.values) // (2 * SHORTEST)),
    )
    if len(recording.values) // block <= SHORTEST:
        return Survey()
    motion = principal_motion(recording.values, block)
    stretches, switchings = _calm_stretches(motion)

    def seconds(first: int, stop: int) -> tuple[float, float]:
        last = len(recording.values) if stop == len(motion) else (stop + 1) * block
        start, rate = recording.start, recording.rate
        return start + first * block / rate, start + (last - 1) / rate

    power = np.full(len(motion), np.nan)
    for stretch in stretches:
        power[stretch] = envelope(motion[stretch])
    found = [
        (float(power[first:stop].sum()), kind, seconds(first, stop))
        for stretch in stretches
        for episode in _episodes(motion, power, stretch)
        for kind, first, stop in [_window(power, episode)]
        if stop - first >= SHORTEST
    ]
    found.sort(reverse=True)
    stretches.sort(key=lambda stretch: stretch.start - stretch.stop)
    events = [Event(kind, *window, energy / found[0][0]) for energy, kind, window in found]
    return Survey(
        tuple(event for event in events if event.strength >= MIN_STRENGTH),
        tuple(seconds(stretch.start, stretch.stop) for stretch in stretches),
        tuple(recording.start + (sample + 1) * block / recording.rate for sample in switchings),
    )


def runs(mask: Mask) -> list[slice]:
    """The unbroken runs of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return [slice(int(first), int(stop)) for first, stop in edges.reshape(-1, 2)]


def _calm_stretches(motion: Floats) -> tuple[list[slice], list[int]]:
    """The stretches between gaps and switchings, and the edges of the switchings."""
    calm, edges = np.isfinite(motion[:, 0]), set()
    for run in runs(calm):
        if run.stop - run.start >= SHORTEST:
            for first, last, sharp in find_switchings(motion[run]):
                calm[run][max(0, first - 1) : last + 1 + SETTLING] = False
                edges |= {run.start + edge for edge in sharp}
    return [run for run in runs(calm) if run.stop - run.start >= SHORTEST], sorted(edges)


def _episodes(motion: Floats, power: Floats, stretch: slice) -> Iterator[slice]:
    """The parts of a calm stretch that stand out from the record, or are a free response."""
    low, usual, high = np.nanquantile(power, [0.1, 0.5, 0.9])
    if high < STEADY * usual and usual > 10 * low:
        usual = low  # an oscillation fills most of the record, more steadily than load noise could
    # One lightly damped mode under load noise swells to about 15 times its median power by
    # chance. A steadier background allows a lower bar.
    loud = usual * np.clip((usual / low) ** 3 if low else np.inf, 6, 20)

    def is_free(part: slice) -> bool:
        """Chance makes short pieces of ambient data look regular, so only long ones count."""
        long = part.stop - part.start >= max(SHORTEST, np.isfinite(power).sum() / 2)
        return bool(long and randomness(motion[part]) < MAX_RANDOMNESS)

    if stretch.stop - stretch.start <= ONE_RESPONSE and is_free(stretch):
        yield stretch  # the lulls between beats are no floor
        return
    pending = [stretch]
    while pending:
        part = pending.pop()
        if part.stop - part.start < SHORTEST or not power[part].any():
            continue
        peak = part.start + int(power[part].argmax())
        before = _fading(power[part.start : peak + 1][::-1])
        after = _fading(power[peak : part.stop], background=5 * usual)
        episode = slice(peak + 1 - before, peak + after)
        cuts = {part.start, part.stop} - {stretch.start, stretch.stop}
        if cuts & {episode.start, episode.stop} and min(before, after) < SHORTEST:
            continue  # the tail of an episode already found
        if power[peak] > loud or is_free(episode):
            yield episode
            pending += [slice(part.start, episode.start), slice(episode.stop, part.stop)]


def _fading(power: Floats, background: float = np.inf) -> int:
    """How many samples pass before power that starts at its peak has sunk to a steady floor.

    A floor above the `background` must be seen to last, since load noise can stall a decay.
    """
    for length in range(SMOOTHING, len(power), 5):
        ahead, later = np.split(power[length : length + ONE_RESPONSE], [LOOK_AHEAD])
        if len(later) < max(LOOK_AHEAD, min(length, ONE_RESPONSE) / 3):
            break
        level = ahead.mean()
        low = level < power[0] / 5 and (level < background or len(later) > ONE_RESPONSE / 2)
        if low and level < 1.5 * np.median(later):
            return length
    return len(power)


def _window(power: Floats, episode: slice) -> tuple[str, int, int]:
    """An episode's kind, by the longest of its rise, top and fall, and the part to analyse."""
    levels = power[episode]
    top = np.flatnonzero(levels >= levels.max() / 2.5)
    rise, fall = int(top[0]), len(levels) - 1 - int(top[-1])
    plateau = len(levels) - rise - fall
    # A gradual onset or end was not a free response, and the envelope blurs where it lies.
    quiet = levels.max() / 10
    first = episode.start + (rise + SMOOTHING // 2 if rise and levels[0] < quiet else 0)
    stop = episode.stop - (fall + SMOOTHING // 2 if fall and levels[-1] < quiet else 0)
    if fall >= plateau and 2 * fall >= rise:
        return "ringdown", first, episode.stop
    if rise >= plateau:
        saturates = fall > 0 or 2 * plateau > rise
        top_reached = episode.start + rise
        first = top_reached - _fading(levels[:rise][::-1])
        return "growing", first, top_reached if saturates else episode.stop
    return "sustained", first, stop
