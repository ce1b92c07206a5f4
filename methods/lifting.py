"""The dictionary of monomials that ESI and EDMD share."""

from dataclasses import dataclass
from itertools import combinations_with_replacement
from math import comb

import numpy as np

from ..pmu import InputError
from ..pmu.arrays import Floats
from .conditioned import ConditionedMethod
from .numerics.preparation import Signals
from .settings import require_count, require_positive

_MAX_MONOMIALS = 1000
_MAX_OVER_NOISE = 30.0


@dataclass(frozen=True, kw_only=True)
class LiftedMethod(ConditionedMethod):
    """A method that works on monomials of the signals.

    Args:
        degree: The highest degree, 1 to 8. At 1 nothing is lifted.
        lifted: How many of the leading principal components enter the monomials.
        weight: The size of all monomials together, relative to the first component.
    """

    degree: int = 3
    lifted: int = 2
    weight: float = 0.1

    def __post_init__(self) -> None:
        super().__post_init__()
        require_count("degree", self.degree, 1, 8)
        require_count("lifted", self.lifted, 1)
        require_positive("weight", self.weight)
        count = comb(self.lifted + self.degree, self.degree) - self.lifted - 1
        if count > _MAX_MONOMIALS:
            raise InputError(
                f"degree {self.degree} on {self.lifted} components makes a dictionary of "
                f"{count:,} monomials, too large to build (the limit is {_MAX_MONOMIALS:,}); "
                "lower `degree` or `lifted`"
            )

    def lift(self, signals: Signals) -> Floats:
        """Y = Φ(y): the signals, and then the monomials of degree 2 and up.

        Monomials hold more poles than any model keeps, and the rest acts as noise. So on very
        clean data their weight falls, to keep them near the noise that is there already.
        """
        values = signals.values
        if self.degree == 1:
            return values
        leading = values[:, : self.lifted] / np.abs(values[:, 0]).max()
        monomials = np.column_stack(
            [
                leading[:, factors].prod(axis=1)
                for power in range(2, self.degree + 1)
                for factors in combinations_with_replacement(range(leading.shape[1]), power)
            ]
        )
        monomials -= monomials.mean(axis=0)
        size = min(self.weight * values[:, 0].std(), _MAX_OVER_NOISE * signals.noise)
        return np.hstack([values, monomials * (size / np.sqrt(monomials.var(axis=0).sum()))])
