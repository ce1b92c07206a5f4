"""How much each channel moves: the scale that makes channels of different units comparable."""

import numpy as np

from ...pmu import Recording
from ...pmu.arrays import Floats


def channel_spread(recording: Recording) -> Floats:
    """Each channel's standard deviation; infinite for a constant one, which then has no say."""
    values = recording.values[:: max(1, len(recording.values) // 20_000)]
    total, squares = np.zeros((2, values.shape[1]))
    for start in range(0, len(values), 512):  # in blocks, so that a wide record is not copied
        moves = values[start : start + 512] - values[0]
        total += np.ones(len(moves)) @ moves
        squares += np.einsum("tc,tc->c", moves, moves)
    spread = np.sqrt(np.abs(squares / len(values) - (total / len(values)) ** 2))
    return np.where(spread > 1e-14 * np.abs(values[0]), spread, np.inf)
