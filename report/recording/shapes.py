"""Figures of where the modes are: compass plots of their shapes, and participation."""

import cmath
import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...methods import Analysis
from ...methods.analysis.swings import compass
from ...pmu import Channel
from ...pmu.arrays import Floats
from ..common.style import INK, WIDTH, colour, styled
from ..common.text import plot_labels
from .findings import main_modes

NAMED = 6  # arrows of a compass
ROWS = 16  # of a participation table


@styled
def compass_figure(analysis: Analysis) -> Figure:
    """One compass for each main mode, with its largest arrows on either side named."""
    modes, indices = analysis.modes, main_modes(analysis)
    labels = plot_labels(modes.recording.names, 26)
    across = min(2, len(indices))
    down = math.ceil(len(indices) / across)
    figure = Figure(figsize=(WIDTH * across / 2, 2.5 * down))
    figure.set_layout_engine("none")  # the automatic layout does not make room beside a circle
    for position, index in enumerate(indices):
        row, column = divmod(position, across)
        box = ((column + 0.08) / across, 1 - (row + 0.88) / down, 0.38 / across, 0.76 / down)
        axes = figure.add_axes(box, projection="polar")
        title = f"Mode {index + 1}, {modes.frequency_hz[index]:.3f} Hz"
        _draw_compass(axes, compass(modes.shapes[:, index], modes.recording), labels, title)
    return figure


@styled
def participation_figure(analysis: Analysis, names: Sequence[str], shares: Floats) -> Figure:
    """`shares` is names x modes. Of many rows, those that lead in some mode are shown."""
    indices = main_modes(analysis)
    percent = 100 * shares[:, indices]
    leading = dict.fromkeys(np.argsort(-percent, axis=0).ravel().tolist())
    rows = sorted(list(leading)[:ROWS])
    short = plot_labels(names, 44)
    labels, cells = [short[names[row]] for row in rows], percent[rows]
    darkest = max(cells.max(), 1.0)
    if len(rows) < len(names):
        labels.append(f"the other {len(names) - len(rows)}, together")
        cells = np.vstack([cells, percent.sum(axis=0) - cells.sum(axis=0)])
    width = min(WIDTH, 0.6 + 0.085 * max(map(len, labels)) + 1.1 * len(indices))
    figure = Figure(figsize=(width, 0.7 + 0.27 * len(labels)))
    axes = figure.subplots()
    shades = cells / darkest
    shades[len(rows) :] = 0
    axes.imshow(shades, cmap="Blues", vmin=0, vmax=1.15, aspect="auto")
    for (row, column), cell in np.ndenumerate(cells):
        ink = "white" if shades[row, column] > 0.6 else INK
        axes.text(column, row, f"{cell:z.1f}", ha="center", va="center", color=ink)
    titles = [f"Mode {i + 1}\n{analysis.modes.frequency_hz[i]:.3f} Hz" for i in indices]
    axes.set_xticks(range(len(indices)), titles)
    axes.set_yticks(range(len(labels)), labels)
    axes.tick_params(length=0, labeltop=True, labelbottom=False)
    axes.spines[:].set_visible(False)
    axes.grid(False)
    return figure


def _draw_compass(
    axes: Axes, phasors: dict[Channel, complex], labels: dict[str, str], title: str
) -> None:
    opposed = [channel for channel, phasor in phasors.items() if phasor.real < -0.1]
    chosen = list(dict.fromkeys([*opposed[: NAMED // 2], *phasors]))[:NAMED]
    named = [channel for channel in phasors if channel in chosen]
    inks = {channel: colour(rank) for rank, channel in enumerate(named)}
    for channel, phasor in phasors.items():
        length, angle = cmath.polar(phasor)
        axes.plot(
            [angle, angle],
            [0, length],
            color=inks.get(channel, "#c4cad4"),
            linewidth=1.8 if channel in inks else 0.8,
            marker="o",
            markersize=5 if channel in inks else 2,
            markevery=[1],
            zorder=3 if channel in inks else 2,
        )
    axes.set_ylim(0, 1.08)
    axes.set_yticks([0.5, 1], ["", ""])
    axes.set_xticks(np.radians([0, 90, 180, 270]), ["", "90°", "180°", "−90°"])
    axes.tick_params(pad=0, labelsize=8)
    axes.legend(
        [Line2D([], [], color=ink, marker="o") for ink in inks.values()],
        [labels[channel.name] for channel in inks],
        title=title,
        title_fontproperties={"weight": "bold"},
        alignment="left",
        loc="center left",
        bbox_to_anchor=(1.02, 0.5),
        fontsize=8.5,
        handlelength=1.0,
    )
