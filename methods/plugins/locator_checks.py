"""The contract of a locator. It asks little: ranking locators is the benchmark's job."""

from collections.abc import Callable, Sequence

import numpy as np

from ...pmu import Recording
from ..forced.locators import Locator
from ..forced.results import Oscillation
from ..forced.ring import ring_record

_SOURCE, _FREQUENCY_HZ, _SWING_MW = 2, 0.45, 40.0  # so plain that it also swings most
_TOLERANCE_HZ = 0.01


def locator_checks(locator: Locator) -> dict[str, Callable[[], str | None]]:
    """By name, each check. It returns its fault, if there is one."""

    def forced() -> Recording:
        return ring_record({("governor", _SOURCE): (_FREQUENCY_HZ, _SWING_MW)})

    def claims(recording: Recording, frequency_hz: float | None = None) -> list[Oscillation]:
        found = sound_oscillations(locator.locate(recording, frequency_hz), recording)
        return [each for each in found if each.kind == "forced" or each.source is not None]

    def names(recording: Recording, source: str | None, hint: float | None = None) -> str | None:
        found = [(each.frequency_hz, each.source) for each in claims(recording, hint)[:1]]
        if any(abs(f - _FREQUENCY_HZ) < _TOLERANCE_HZ and source in (s, None) for f, s in found):
            return None
        gave = "".join(f"{site} at {frequency:.3f} Hz" for frequency, site in found) or "nothing"
        return f"expected {source or 'a line'} at {_FREQUENCY_HZ} Hz, but found {gave}"

    def in_other_units() -> Recording:
        recording = forced()
        headers = [
            channel.header.replace("V [pu]", "V [kV]").replace("[rad]", "[deg]")
            for channel in recording.channels
        ]
        factors = np.resize([230, 180 / np.pi, 1, 1, 1], len(headers))
        return recording.replace(values=recording.values * factors, names=headers)

    def is_quiet() -> str | None:
        found = claims(ring_record({}))
        return f"found a forcing at {found[0].frequency_hz:.3f} Hz in noise" if found else None

    def is_deterministic() -> str | None:
        first, _, second = claims(forced()), claims(ring_record({})), claims(forced())
        same = [(a.frequency_hz, a.source) for a in first] == [
            (b.frequency_hz, b.source) for b in second
        ]
        return None if same else "one record gave two results; seed what is random"

    def leaves_input() -> str | None:
        claims(recording := forced())
        same = np.array_equal(recording.values, forced().values)
        return None if same else "changed the recording; work on a copy of its values"

    source = f"G{_SOURCE}"
    return {
        "a known source": lambda: names(forced(), source),
        "a given frequency": lambda: names(forced(), source, _FREQUENCY_HZ),
        "no forcing": is_quiet,
        "one channel": lambda: names(forced().select(f"{source}.P"), None),
        "units": lambda: names(in_other_units(), source),
        "determinism": is_deterministic,
        "input left unchanged": leaves_input,
    }


def sound_oscillations(found: object, recording: Recording) -> Sequence[Oscillation]:
    """What a locator returned, if it can be used. Raises TypeError or ValueError if not."""
    if not (isinstance(found, Sequence) and all(isinstance(each, Oscillation) for each in found)):
        raise TypeError(f"gave {type(found).__name__}; return a list of Oscillation")
    sites = {None, *(channel.site for channel in recording.channels)}
    for each in found:
        if each.source not in sites:
            raise ValueError(
                f"named {each.source!r} as a source, which is no site of the recording"
            )
    return found
