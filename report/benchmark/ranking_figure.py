"""The ranking as a figure."""

from matplotlib.figure import Figure

from ...bench.verdicts.contest import Contest
from ...bench.verdicts.summary import BOUND, summarise
from ..common.panels import decades, panels
from ..common.style import INK, styled
from ..common.text import plot_label
from .looks import looks_of
from .wording import condition_title, heading


@styled
def ranking_figure(contest: Contest) -> Figure:
    """Each method's charged error in each condition, beside the bound."""
    summary = summarise(contest.scores, ["condition"], ["charged_error"])
    methods, looks = list(contest.ranking.method), looks_of(contest.roster)
    conditions = [c for c in contest.conditions.index if c in set(summary.condition)]
    names = [plot_label(method) for method in methods]
    margin = 0.3 + 0.09 * max(map(len, names))
    figure, grid = panels(len(conditions), 0.27 * len(methods), left=margin, top=0.3)
    for axes, condition in zip(grid, conditions, strict=True):
        for row in summary[summary.condition == condition].itertuples():
            if row.method == BOUND:
                axes.axvline(row.value, color=INK, linestyle="--", linewidth=1)
                continue
            place, look = methods.index(row.method), looks[row.method]
            axes.plot([row.low, row.high], [place, place], color=look.colour)
            axes.plot(row.value, place, color=look.colour, marker=look.marker)
        axes.set_title(plot_label(condition_title(contest, condition), 32), y=1)
        axes.set_xscale("log")
        axes.set_yticks(range(len(methods)), names)
        axes.set_ylim(len(methods) - 0.5, -0.5)
        axes.set_xlim(decades(axes.xaxis, summary.value))
    figure.supxlabel(f"{heading('charged_error')} (dashed: the bound)", fontsize="medium")
    return figure
