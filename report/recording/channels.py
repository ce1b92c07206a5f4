"""The figure of a recording that has not been analysed."""

from collections import defaultdict

from matplotlib.figure import Figure

from ...pmu import Recording
from ..common.style import WIDTH, colour, styled
from ..common.text import plot_label

_MOST_PANELS, _MOST_LINES = 6, 8  # more cannot be told apart


@styled
def channel_figure(recording: Recording) -> Figure:
    """The channels over time, with a panel for each kind and unit."""
    groups = defaultdict(list)
    for column, channel in enumerate(recording.channels):
        groups[channel.kind or "", channel.unit].append(column)
    panels = {key: columns[:_MOST_LINES] for key, columns in list(groups.items())[:_MOST_PANELS]}
    figure = Figure(figsize=(WIDTH, 1.0 + 1.7 * len(panels)))
    grid = figure.subplots(len(panels), sharex=True, squeeze=False)[:, 0]
    for axes, ((kind, unit), columns) in zip(grid, panels.items(), strict=True):
        for position, column in enumerate(columns):
            values = recording.values[:, column]
            axes.plot(recording.times, values, color=colour(position), linewidth=0.8)
        names = [plot_label(recording.names[column], 24) for column in columns]
        axes.legend(axes.lines, names, loc="upper left", bbox_to_anchor=(1, 1), fontsize=7.5)
        axes.set_ylabel(plot_label(f"{kind} [{unit}]" if unit else kind))
        axes.margins(x=0)
    grid[-1].set_xlabel("Time [s]")
    shown, total = sum(map(len, panels.values())), len(recording.channels)
    if shown < total:
        grid[0].set_title(f"{shown} of {total} channels; choose others with `select`")
    return figure
