"""The figure of one recording's inertia estimates."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...methods.inertia import Inertia
from ..common.style import INK, WIDTH, colour, styled
from ..common.text import plot_label

_MOST_LABELS = 12


@styled
def inertia_figure(inertia: Inertia) -> Figure:
    """The system's and each generator's M over time, with 95 % intervals."""
    figure = Figure(figsize=(WIDTH, 6))
    system, generators = figure.subplots(2, sharex=True)
    windows = inertia.windows
    ends = [window.end_s for window in windows]
    _interval(system, ends, [(w.system_m, w.system_m_std) for w in windows], INK, "system")
    sites = list(dict.fromkeys(site for window in windows for site in window.estimates))
    for number, site in enumerate(sites):
        found = [window.estimates.get(site) or (None, None) for window in windows]
        _interval(generators, ends, found, colour(number), plot_label(site))
    unit = f"M, s on {inertia.base_mva:g} MVA"
    system.set(title="System inertia, with its 95 % interval", ylabel=unit)
    generators.set(title="Each generator", ylabel=unit, xlabel="End of window, s")
    if 0 < len(sites) <= _MOST_LABELS:
        generators.legend(loc="upper left", bbox_to_anchor=(1, 1))
    return figure


def _interval(
    axes: Axes,
    ends: list[float],
    found: Sequence[tuple[float | None, float | None]],
    shade: str,
    label: str,
) -> None:
    m, std = np.array(found, dtype=float).T
    axes.plot(ends, m, ".-", color=shade, label=label)
    axes.fill_between(ends, m - 1.96 * std, m + 1.96 * std, color=shade, alpha=0.15, lw=0)
