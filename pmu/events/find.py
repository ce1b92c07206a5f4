"""Find the stretches of a recording that are worth analysing, and tell what each one is."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import uniform_filter1d

from ..arrays import Floats, Mask
from ..recording import Recording
from .motion import SMOOTHING, envelope, oscillation, principal_motion, randomness, search_block
from .sensors import SensorFault, lone_jumps, without_faults
from .switching import find_switchings

SHORTEST = 25  # samples at the search rate, like the other lengths here
SETTLING = 4  # for the instruments' filters and the fastest controls
ONE_RESPONSE = 600  # the longest that a ringdown is expected to last
LOOK_AHEAD = 40
MAX_RANDOMNESS = 0.06
TOGETHER_S = 0.4  # how closely a switching is timed
STRUCK = 4.0  # times the usual power: load noise alone seldom gives this in any one OPENING
OPENING = 25
_LEAST_POWER = 1e-3  # of the noise: a component that hardly moves is no measure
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
    the times of their sharp edges. All are in seconds. `faults` are the jumps of single sensors,
    which the rest of the survey looks past.
    """

    events: tuple[Event, ...] = ()
    calm: tuple[tuple[float, float], ...] = ()
    switchings: tuple[float, ...] = ()
    faults: tuple[SensorFault, ...] = ()


def survey(recording: Recording) -> Survey:
    """Find the ringdowns and the growing or sustained oscillations of a recording."""
    lone = lone_jumps(recording)
    found = _survey_of_grid(without_faults(recording, lone))
    # A lone jump that comes with a switching is part of it.
    edges = (np.array(found.switchings) - recording.start) * recording.rate
    reach = TOGETHER_S * recording.rate
    faults = [f for f in lone if not (np.abs(edges[:, None] - f.places) < reach).any()]
    return replace(found, faults=tuple(faults))


def _survey_of_grid(recording: Recording) -> Survey:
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
        for kind, first, stop in _windows(motion, power, stretch, stretches, switchings)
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


def _windows(
    motion: Floats, power: Floats, stretch: slice, stretches: list[slice], switchings: list[int]
) -> list[tuple[str, int, int]]:
    """The kind and the samples of each event in one calm stretch."""
    windows = [_window(power, episode) for episode in _episodes(motion, power, stretch)]
    earlier = [other for other in stretches if other.stop <= stretch.start]
    since = earlier[-1].stop if earlier else 0
    if not any(
        max(since, stretch.start - 2 * OPENING) <= edge < stretch.start for edge in switchings
    ):
        return windows
    opening = [w for w in windows if w[1] < stretch.start + OPENING and w[2] - w[1] >= SHORTEST]
    stop = max([_struck_until(motion, stretch, stretches), *(stop for *_, stop in opening)])
    if stop == stretch.start:
        return windows
    early, *_, late = (part.mean() for part in np.array_split(power[stretch.start : stop], 3))
    # What sinks back without having decayed from its start is a chance swell of load noise.
    no_ringdown = opening[0][0] != "ringdown" if opening else stop < stretch.stop
    if no_ringdown and early < STEADY * late:
        return windows
    kind = (
        "ringdown" if early > STEADY * late else "growing" if late > STEADY * early else "sustained"
    )
    return [(kind, stretch.start, stop), *(w for w in windows if w[1] >= stop)]


def _struck_until(motion: Floats, stretch: slice, stretches: list[slice]) -> int:
    """Until when the motion that follows a switching stands out; its start, if it does not.

    With the time known, chance has one try, and a far lower bar will do than in a search.
    """
    own, others = (
        [uniform_filter1d(oscillation(motion[part]) ** 2, OPENING, axis=0) for part in parts]
        for parts in ([stretch], [other for other in stretches if other != stretch])
    )
    usual = np.min(
        [np.median(np.vstack(some), axis=0) for some in (own + others, others) if some], 0
    )
    ratios = own[0][OPENING // 2 :] / np.maximum(usual, _LEAST_POWER)
    ratio = ratios[:, ratios[0].argmax()]
    if ratio[0] < STRUCK:
        return int(stretch.start)
    sunk = np.flatnonzero(ratio < STEADY)
    return int(np.min(stretch.start + sunk + 2 * OPENING, initial=stretch.stop))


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
