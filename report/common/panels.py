"""A row, or a few, of panels on common axes."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter
from numpy.typing import ArrayLike

from .style import WIDTH

_ACROSS = 4
_GAP, _BOTTOM = 0.4, 0.6  # inches


def grid_shape(count: int) -> tuple[int, int]:
    """Rows and columns, as evenly filled as can be."""
    down = math.ceil(count / _ACROSS)
    return down, math.ceil(count / down)


def panels(count: int, height: float, left: float, top: float) -> tuple[Figure, list[Axes]]:
    """The `height` of one row and the margins are in inches.

    Fixed margins, and titles at y=1, halve the time of figures that every run draws.
    """
    down, across = grid_shape(count)
    total = top + height * down + _GAP * (down - 1) + _BOTTOM
    figure = Figure(figsize=(WIDTH, total), layout="none")  # type: ignore[arg-type]
    margins = {
        "left": left / WIDTH,
        "right": 0.98,
        "top": 1 - top / total,
        "bottom": _BOTTOM / total,
    }
    spacing = margins | {"wspace": 0.1, "hspace": _GAP / height}
    grid = np.ravel(figure.subplots(down, across, sharex=True, sharey=True, gridspec_kw=spacing))
    for position in range(count, len(grid)):
        grid[position].remove()
        grid[position - across].tick_params(labelbottom=True)
    return figure, list(grid[:count])


def decades(axis: Axis, values: ArrayLike) -> tuple[float, float]:
    """Label the decades. Returns limits that hold the values, however wide their intervals."""
    axis.set_major_locator(LogLocator(numticks=6))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(NullLocator())
    powers = np.log10(np.asarray(values, dtype=float))
    return 10 ** np.floor(powers.min()) / 2, 10 ** np.ceil(powers.max()) * 1.5
