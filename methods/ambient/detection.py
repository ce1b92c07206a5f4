"""Tell ambient data, which the loads keep exciting, from a response that rings freely."""

from collections.abc import Callable
from dataclasses import replace

from ...pmu.arrays import Complexes
from ..numerics.exponentials import fit_response
from ..numerics.preparation import Signals

# Ambient modes need a minute of data at the least, less what decimation takes off its end.
_SHORTEST_AMBIENT_S = 59.0
# Of the variance above the noise. Damped sinusoids cannot follow a random phase for so long.
_SHARE_OF_A_FREE_RESPONSE = 0.9


def is_ambient(signals: Signals, find_poles: Callable[[Signals], Complexes]) -> bool:
    """Whether the record is long, and no free response explains most of its strongest signal.

    Args:
        signals: The principal components of the recording, strongest first.
        find_poles: Gives the continuous-time poles of a free response.
    """
    if signals.times[-1] < _SHORTEST_AMBIENT_S:
        return False
    strongest = replace(signals, values=signals.values[:, :1])
    columns, coefficients = fit_response(find_poles(strongest), signals.times, strongest.values)
    above_noise = strongest.values.var() - 2 * signals.noise**2
    return not (columns @ coefficients).var() > _SHARE_OF_A_FREE_RESPONSE * above_noise
