"""A row, or a few, of panels on common axes."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .style import WIDTH

_ACROSS = 4


def grid_shape(count: int) -> tuple[int, int]:
    """Rows and columns, as evenly filled as can be."""
    down = math.ceil(count / _ACROSS)
    return down, math.ceil(count / down)


def panels(count: int, height: float) -> tuple[Figure, list[Axes]]:
    """`height` is that of one row, in inches."""
    down, across = grid_shape(count)
    figure = Figure(figsize=(WIDTH, 0.3 + height * down))
    grid = np.ravel(figure.subplots(down, across, sharex=True, sharey=True))
    for position in range(count, len(grid)):
        grid[position].remove()
        grid[position - across].tick_params(labelbottom=True)
    return figure, list(grid[:count])
