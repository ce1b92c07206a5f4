"""What an inertia estimator returns. M is 2H, in seconds, on the stated MVA base."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from ..._display import ShownAsTable


class Estimate(NamedTuple):
    """One generator's inertia.

    Args:
        m: M = 2H, in seconds on the MVA base.
        std: Its standard error in seconds, or None where the estimator gives none.

    Example:
        >>> gm.Estimate(117.0, std=1.5).m
        117.0
    """

    m: float
    std: float | None = None


class RemarkedEstimate(Estimate):
    """An estimate with something that its user should know. The last one's reaches the notes."""

    remark: str

    @classmethod
    def of(cls, estimate: Estimate, remark: str) -> "RemarkedEstimate":
        remarked = cls(*estimate)
        remarked.remark = remark
        return remarked


@dataclass(frozen=True)
class InertiaWindow:
    """The generators connected at `end_s`. None stands for "no estimate", and `note` says why."""

    end_s: float
    estimates: Mapping[str, Estimate | None]
    note: str | None = None

    @property
    def generators(self) -> dict[str, float | None]:
        return {site: found.m if found else None for site, found in self.estimates.items()}

    @property
    def generators_std(self) -> dict[str, float | None]:
        return {site: found.std if found else None for site, found in self.estimates.items()}

    @property
    def system_m(self) -> float | None:
        """The sum over the connected generators, if each of them has an estimate."""
        return _total(self.generators)

    @property
    def system_m_std(self) -> float | None:
        """The sum of the standard errors: an upper limit, as like machines err alike."""
        return _total(self.generators_std)

    def to_dict(self) -> dict[str, Any]:
        return {
            "end_s": self.end_s,
            "system_m": self.system_m,
            "system_m_std": self.system_m_std,
            "generators": self.generators,
            "generators_std": self.generators_std,
            "note": self.note,
        }


@dataclass(frozen=True)
class Inertia(InertiaWindow, ShownAsTable):
    """The latest estimate of each generator connected at the record's end, and every window's.

    Args:
        end_s: The time of the record's end, in seconds.
        estimates: By site, M = 2H in seconds on `base_mva`; None where there is no estimate.
        note: Why an estimate is None.
        base_mva: The base of M.
        windows: The same three fields after each window.
        notes: What was changed, or calls for care.

    Example:
        >>> inertia = gm.Inertia(20.0, {"G1": gm.Estimate(117.0), "G2": gm.Estimate(111.0)})
        >>> inertia.system_m
        228.0
    """

    base_mva: float = 100.0
    windows: tuple[InertiaWindow, ...] = ()
    notes: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        return {
            "base_mva": self.base_mva,
            **super().to_dict(),
            "windows": [window.to_dict() for window in self.windows],
            "notes": list(self.notes),
        }


def _total(parts: Mapping[str, float | None]) -> float | None:
    known = [part for part in parts.values() if part is not None]
    return math.fsum(known) if known and len(known) == len(parts) else None
