"""Which limiters and devices keep a simulation from being linear. A failed check names them."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from andes.core.discrete import DeadBand

from ...pmu.arrays import Floats
from .sites import device_name, limiters, variables

_SIDES = {"zl": "lower", "zu": "upper", "zlr": "rate_lower", "zur": "rate_upper"}
_KEPT = 24  # points of the trajectory at which each equation is tested
# The share of an equation's terms by which opposite moves may fail to cancel. In a smooth one it
# is about as much as its variables move, which is a few per cent in a ringdown.
_BENT = 0.2
_STILL = 1e-6  # pu; an equation whose terms move less holds only solver residue


class Watch:
    """Follows the limiters' flags, and keeps some points, over the samples in `span`."""

    def __init__(self, system: Any, span: range) -> None:
        self.system, self.span = system, span
        self.points: list[Floats] = []
        self._flags, self._names = [np.zeros(0)], []
        for model, limiter in limiters(system):
            for flag, side in _SIDES.items():
                if flag in limiter.export_flags and hasattr(limiter, side):
                    self._flags.append(getattr(limiter, flag))  # ANDES updates it in place
                    self._names += [(model, k, limiter, side) for k in range(model.n)]
        self._seen = np.zeros((2, len(self._names)), dtype=bool)  # whether each was off, and on
        self._ever = np.zeros_like(self._seen)

    def look(self, sample: int) -> None:
        on = np.concatenate(self._flags) != 0
        self._ever |= [~on, on]
        if sample in self.span:
            self._seen |= [~on, on]
            if (sample - self.span.start) % max(len(self.span) // _KEPT, 1) == 0:
                self.points.append(self.system.dae.xy)

    @property
    def any_switched(self) -> bool:
        """Whether any limiter came on or off in the whole run."""
        return bool(self._ever.all(axis=0).any())

    def switching(self) -> list[str]:
        """The limiters that were both on and off in the span."""
        names = (self._names[k] for k in np.flatnonzero(self._seen.all(axis=0)))
        return list(dict.fromkeys(_described(*name) for name in names))


def _described(model: Any, number: int, limiter: Any, side: str) -> str:
    limit = getattr(getattr(limiter, side), "name", None)
    what = "crosses its dead band's edge" if isinstance(limiter, DeadBand) else "meets its limit"
    known = isinstance(limit, str) and limit.isidentifier()
    return f"{device_name(model, number)} {what} {limit if known else f'in {limiter.name}'}"


def bent_equations(equations: Any, equilibrium: Floats, points: Sequence[Floats]) -> list[str]:
    """The equations that are least linear over the points, such as a gain with a corner nearby."""
    if not points:
        return []
    slopes = abs(equations.jacobian(equilibrium))
    rest = equations.residual(equilibrium)
    moves = np.array(points) - equilibrium
    ahead, behind = (
        np.array([equations.residual(equilibrium + side * move) - rest for move in moves])
        for side in (1, -1)
    )
    terms = np.maximum(abs(moves) @ slopes.T, abs(ahead - behind)).max(axis=0)
    shares = abs(ahead + behind).max(axis=0) / np.maximum(terms, _STILL)
    equations.residual(equilibrium)
    owners = variables(equations.system)
    bent = [owners[k] for k in np.argsort(-shares, kind="stable") if shares[k] > _BENT]
    return [f"{name} in {device_name(model, k)} has a corner" for model, k, name in bent[:3]]
