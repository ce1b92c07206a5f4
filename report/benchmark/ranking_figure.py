"""The ranking as a figure."""

from matplotlib.figure import Figure

from ...bench.verdicts.contest import Contest
from ...bench.verdicts.summary import BOUND, summarise
from ..common.panels import decades, panels
from ..common.style import INK, colour, marker, styled
from ..common.text import plot_label
from .wording import condition_title, heading


@styled
def ranking_figure(contest: Contest) -> Figure:
    """Each method's error in each condition, beside the bound."""
    summary = summarise(contest.scores, ["condition"], ["error"])
    methods = list(contest.ranking.method)
    conditions = [c for c in contest.conditions.index if c in set(summary.condition)]
    names = [plot_label(method) for method in methods]
    margin = 0.3 + 0.09 * max(map(len, names))
    figure, grid = panels(len(conditions), 0.27 * len(methods), left=margin, top=0.3)
    for axes, condition in zip(grid, conditions, strict=True):
        for row in summary[summary.condition == condition].itertuples():
            if row.method == BOUND:
                axes.axvline(row.value, color=INK, linestyle="--", linewidth=1)
                continue
            place, look = methods.index(row.method), contest.roster.index(row.method)
            axes.plot([row.low, row.high], [place, place], color=colour(look))
            axes.plot(row.value, place, color=colour(look), marker=marker(look))
        axes.set_title(plot_label(condition_title(contest, condition), 32), y=1)
        axes.set_xscale("log")
        axes.set_yticks(range(len(methods)), names)
        axes.set_ylim(len(methods) - 0.5, -0.5)
        axes.set_xlim(decades(axes.xaxis, summary.value))
    figure.supxlabel(f"{heading('error')} (dashed: the bound)", fontsize="medium")
    return figure
