"""What a locator returns."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, get_args

from ..._display import ShownAsTable
from ...pmu import InputError, Recording
from .lines import Kind


@dataclass(frozen=True)
class SiteEvidence:
    """One site's part in an oscillation.

    Args:
        energy_flow: The mean of ΔP dθ/dt + ΔQ d(ln V)/dt out of the site, in MW rad/s where P is
            in MW. It is positive where the site feeds the oscillation.
        energy_flow_std: Its standard error.
        clarity: The oscillation's power over that of the noise, in the site's own signals. Chance
            gives 4, and a source has the most.
        p_swing: The amplitude of P.
        q_swing: The amplitude of Q.

    Example:
        >>> site = gm.methods.SiteEvidence(1.9, 0.1, clarity=800, p_swing=12, q_swing=3)
        >>> gm.Oscillation(0.38, "forced", "G3", sites={"G3": site}).sites["G3"].energy_flow
        1.9
    """

    energy_flow: float
    energy_flow_std: float
    clarity: float
    p_swing: float
    q_swing: float


@dataclass(frozen=True)
class Oscillation:
    """A sustained oscillation, and where it comes from.

    Args:
        frequency_hz: Its fundamental frequency.
        kind: "forced", "natural" or "undecided".
        source: A site; or None, if no measured site is the source or the evidence is too weak.
        reason: Why that site, or why none.
        window: When it is present, in seconds. `locate` takes None for the whole record.
        harmonics_hz: The multiples of the frequency that come with it.
        sites: The evidence by site, the likeliest source first.

    Raises:
        InputError: The frequency is not positive, or the kind is unknown.

    Example:
        >>> print(gm.Oscillation(0.38, "forced", "G3").verdict)
        G3 is the source of a forced oscillation at 0.380 Hz.
    """

    frequency_hz: float
    kind: Kind
    source: str | None = None
    reason: str = ""
    window: tuple[float, float] | None = None
    harmonics_hz: tuple[float, ...] = ()
    sites: Mapping[str, SiteEvidence] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if not (math.isfinite(self.frequency_hz) and self.frequency_hz > 0):
            raise InputError(f"a frequency must be finite and above 0, not {self.frequency_hz}")
        if self.kind not in get_args(Kind):
            raise InputError(f"kind must be {', '.join(get_args(Kind))}, not {self.kind!r}")

    @property
    def verdict(self) -> str:
        """One sentence for an operator."""
        at, why = f"at {self.frequency_hz:.3f} Hz", f": {self.reason}" * bool(self.reason)
        if self.kind == "natural":
            return f"The oscillation {at} is a natural mode{why}."
        if self.source is not None and self.kind == "forced":
            return f"{self.source} is the source of a forced oscillation {at}{why}."
        if self.source is not None:
            return f"{self.source} drives an oscillation {at}, which may be forced or natural{why}."
        what = "is forced" if self.kind == "forced" else "may be forced or natural"
        return f"An oscillation {at} {what}{f', but {self.reason}' * bool(self.reason)}."


@dataclass(frozen=True, eq=False)
class Location(ShownAsTable):
    """What `locate` found in a recording.

    Args:
        recording: What was searched.
        method: The locator's SPEC.
        oscillations: The forced ones first, and within each kind the strongest.
        notes: What was changed or assumed, and what is missing.
        power_unit: That of P in the evidence: "MW", "pu", or empty where the channels state none.

    Example:
        >>> quiet = gm.Recording(np.random.default_rng(0).normal(size=(3000, 2)), rate=30)
        >>> print(gm.locate(quiet).verdict)
        No sustained oscillation was found.
    """

    recording: Recording
    method: str
    oscillations: tuple[Oscillation, ...]
    notes: tuple[str, ...]
    power_unit: str = ""

    @property
    def verdict(self) -> str:
        """One sentence on the first oscillation."""
        if not self.oscillations:
            return "No sustained oscillation was found."
        return self.oscillations[0].verdict

    def to_dict(self) -> dict[str, Any]:
        """The document that `gridmodes locate --json` prints."""
        clock = self.recording.clock
        return {
            "format": 1,
            "method": self.method,
            "clock": clock and clock.isoformat(),
            "power_unit": self.power_unit,
            "verdict": self.verdict,
            "notes": list(self.notes),
            "oscillations": [
                {
                    "frequency_hz": float(each.frequency_hz),
                    "kind": each.kind,
                    "window": [float(time) for time in each.window or ()],
                    "harmonics_hz": [float(frequency) for frequency in each.harmonics_hz],
                    "source": each.source,
                    "reason": each.reason,
                    "sites": {site: asdict(evidence) for site, evidence in each.sites.items()},
                }
                for each in self.oscillations
            ],
        }
