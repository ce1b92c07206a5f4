"""What a fit would lose without some of its poles, found without fitting again."""

import numpy as np

from ...pmu.arrays import Complexes, Floats, Indices


class Subset:
    """Some poles of a fit. Their coefficients are `inverse @ shares`.

    Args:
        poles: One for each conjugate pair.
        inverse: A row for each column of their basis. Its Gram matrix is the coefficients'
            covariance; as a square root of that, it keeps its precision when poles are close.
        shares: The whitened data in the orthogonal basis of the whole fit.

    Attributes:
        evidence: How much the misfit rises without each pole, the others staying where they are.
    """

    def __init__(self, poles: Complexes, inverse: Floats, shares: Floats) -> None:
        self.poles, self._inverse, self._shares = poles, inverse, shares
        self._pairs = poles.imag.nonzero()[0]
        # A row of the inverse points where its column alone explains the data.
        self._directions, self.evidence = pair_energies(inverse, self._pairs, shares)

    def without(self, index: int) -> "Subset":
        count = len(self.poles)
        kept = np.concatenate([np.arange(count), self._pairs]) != index
        inverse, lost = self._inverse[kept], self._directions[~kept]
        for _ in range(2):  # what is left of a close neighbour's row is small beside the rounding
            inverse -= inverse.dot(lost.T).dot(lost)
        return Subset(self.poles[kept[:count]], inverse, self._shares)


def pair_energies(rows: Floats, pairs: Indices, data: Floats) -> tuple[Floats, Floats]:
    """Each pole's one or two rows made orthonormal, and the data's sum of squares along them.

    There is a row for each pole, and then a second one for each of the poles in `pairs`.
    """
    count = len(rows) - len(pairs)
    rows = rows / np.sqrt(np.vecdot(rows, rows))[:, None]
    firsts, seconds = rows.take(pairs, 0), rows[count:]
    seconds -= np.vecdot(seconds, firsts)[:, None] * firsts
    seconds /= np.sqrt(np.vecdot(seconds, seconds) + 1e-300)[:, None]
    along = rows.dot(data)
    squares = np.vecdot(along, along)
    squares[pairs] += squares[count:]
    return rows, squares[:count]
