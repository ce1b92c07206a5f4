"""From a whole recording to its forced oscillations and their sources."""

from dataclasses import replace

from ...pmu import InputError, Recording
from ..forced.lines import DECISIVE_S, SHORTEST_S
from ..forced.locators import Locator
from ..forced.results import Location
from ..forced.terminals import terminals_of
from ..numerics.threads import one_thread
from ..plugins.locator_checks import sound_oscillations
from ..plugins.registry import load_locator

DEFAULT_LOCATOR = "clearest-site"
_FEWEST_SAMPLES = 40


@one_thread()
def locate(
    recording: Recording, method: Locator | str | None = None, *, frequency_hz: float | None = None
) -> Location:
    """Find each sustained oscillation, say whether it is forced, and name its source.

    Any channels will do to detect. To be named, a site needs voltage and current phasors, or P, Q
    and V with an angle, a frequency or a speed. P and Q count what flows out of the site.

    Args:
        recording: Some minutes are best. Gaps are passed over.
        method: A locator or its SPEC. By default `clearest-site`.
        frequency_hz: Examines only the oscillation near this frequency, detected or not.

    Returns:
        The oscillations, each with its kind, its window, its source and the evidence by site.

    Raises:
        InputError: The recording is shorter than 8 s or holds point-on-wave samples, or it cannot
            show the frequency.

    Example:
        >>> from gridmodes.models import Sensors, load_scenario, measure, simulate
        >>> simulation = simulate(load_scenario("kundur-forced"))
        >>> recording = measure(simulation, Sensors(channels="all", rate=30), seed=0).recording
        >>> found = gm.locate(recording).oscillations[0]
        >>> print(f"{found.frequency_hz:.2f} Hz", found.kind, found.source)
        0.62 Hz forced G3
    """
    if not isinstance(recording, Recording):
        raise InputError("locate takes a Recording; make one with gridmodes.read")
    recording.require_phasors()
    duration = len(recording.values) / recording.rate
    if duration < SHORTEST_S or len(recording.values) < _FEWEST_SAMPLES:
        raise InputError(
            f"{len(recording.values)} samples in {duration:.3g} s are too few to find a sustained "
            f"oscillation; give at least {_FEWEST_SAMPLES} over {SHORTEST_S:g} s, or better minutes"
        )
    lowest, highest = 2 / duration, recording.bandwidth()
    if frequency_hz is not None and not lowest <= frequency_hz < highest:
        raise InputError(
            f"this recording cannot show {frequency_hz:g} Hz; "
            f"choose a frequency from {lowest:.3g} to {highest:.3g} Hz"
        )
    method = DEFAULT_LOCATOR if method is None else method
    name = method if isinstance(method, str) else repr(method)
    locator = load_locator(method) if isinstance(method, str) else method
    if not isinstance(locator, Locator):
        raise InputError(f"{name} is no locator; subclass gridmodes.Locator, or give a SPEC")
    found = locator.locate(recording, frequency_hz)
    try:
        sound_oscillations(found, recording)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} {error}") from None

    terminals = terminals_of(recording)
    notes = [note for note in recording.notes if "against the mean voltage angle" not in note]
    notes += terminals.notes
    if found and not terminals.sites:
        notes.append(f"an oscillation can be detected in these channels, but {terminals.missing}")
    if found and duration < DECISIVE_S:
        notes.append(f"{duration:.0f} s cannot tell a forcing from an undamped mode; use minutes")
    whole = (recording.start, recording.end)
    oscillations = tuple(replace(each, window=each.window or whole) for each in found)
    return Location(recording, name, oscillations, tuple(notes), terminals.unit)
