"""Figures of one condition: its eigenvalues as each method finds them, and its response."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from ..common.panels import panels
from ..common.style import INK, MUTED, WIDTH, colour, styled
from ..common.text import plot_label
from .looks import Look

_TRUE: dict[str, Any] = {
    "linestyle": "",
    "markerfacecolor": "none",
    "markersize": 8,
    "markeredgewidth": 0.9,
}
_GROUPS = {
    "identifiable": ("kind == 'linear' and identifiable", "o", INK),
    "not identifiable": ("kind == 'linear' and not identifiable", "x", MUTED),
    "combination (normal form)": ("kind == 'combination' and present", "D", MUTED),
}


@styled
def eigenvalue_figure(
    truth: pd.DataFrame, estimates: pd.DataFrame, looks: Mapping[str, Look]
) -> Figure:
    """A panel for each method, with its oscillatory poles from every seed over the true ones."""
    ringing = truth.query("identifiable or (kind == 'linear' and present and damping < 20)")
    seen = ringing if len(ringing) else truth
    left, right = min(2 * seen.real.min(), -1.0), max(2.5 * seen.real.max(), 0.3)
    top = 1.35 * seen.imag.max()
    figure, grid = panels(len(looks), 2.3, left=0.7, top=0.6)
    keys: dict[str, Line2D] = {}
    groups = {name: truth.query(rule) for name, (rule, _, _) in _GROUPS.items()}
    for axes, (method, look) in zip(grid, looks.items(), strict=True):
        poles = estimates[(estimates.method == method) & (estimates.imag > 0)]
        axes.axvline(0, color=MUTED, linewidth=0.8)
        for name, (_, shape, shade) in _GROUPS.items():
            if len(rows := groups[name]):
                [keys[name]] = axes.plot(rows.real, rows.imag, marker=shape, color=shade, **_TRUE)
        axes.plot(poles.real, poles.imag, ".", color=look.colour, alpha=0.6, markersize=5)
        outside = (~poles.real.between(left, right) | (poles.imag > top)).sum()
        if outside:
            note = f"{outside} of {len(poles)} outside"
            axes.text(0.03, 0.94, note, transform=axes.transAxes, color=MUTED, fontsize="small")
        axes.set_title(plot_label(method, 28), y=1)
    grid[0].set(xlim=(left, right), ylim=(0, top))
    grid[0].xaxis.set_major_locator(MaxNLocator(4))
    grid[0].yaxis.set_major_locator(MaxNLocator(5, integer=True))
    figure.supxlabel("Real part, 1/s", fontsize="medium")
    figure.supylabel("Imaginary part, rad/s", fontsize="medium", x=0.01)
    figure.legend(keys.values(), [f"true, {name}" for name in keys], loc="upper right", ncols=3)
    return figure


@styled
def response_figure(response: pd.DataFrame, spectrum: pd.DataFrame) -> Figure:
    """Each generator's voltage as simulated and as measured, and the measurement's spectrum."""
    figure = Figure(figsize=(WIDTH, 3.8))
    over_time, over_frequency = figure.subplots(1, 2, width_ratios=(3, 2))
    for look, (name, rows) in enumerate(response.groupby("channel", sort=False)):
        level, shade = rows.clean.mean(), colour(look)
        over_time.plot(rows.time, rows.measured - level, ".", color=shade, markersize=2, alpha=0.6)
        over_time.plot(rows.time, rows.clean - level, color=shade, linewidth=0.8)
        lines = spectrum[spectrum.channel == name]
        over_frequency.semilogy(
            lines.frequency,
            lines.amplitude,
            color=shade,
            linewidth=1,
            label=plot_label(str(name), 16),
        )
    over_time.set(xlabel="Time, s", ylabel="Voltage less its mean, pu")
    over_time.ticklabel_format(axis="y", scilimits=(-3, 3), useMathText=True)
    over_frequency.set(xlabel="Frequency, Hz", ylabel="Amplitude, pu")
    over_frequency.set_ylim(bottom=1e-3 * spectrum.amplitude.max())
    figure.legend(loc="outside lower center", ncols=10, columnspacing=1, handlelength=1.2)
    return figure
