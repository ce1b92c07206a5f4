"""Figures that compare methods: by condition, and along a sweep."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullLocator, StrMethodFormatter

from ..bench.contest import Contest
from ..bench.summary import BOUND, summarise
from ..methods.spec import Spec, with_settings
from .panels import grid_shape, panels
from .style import INK, WIDTH, colour, marker, styled
from .text import plot_label
from .wording import SETTING_LABELS, condition_title, heading, phrase, setting

_LEAST_STEPS = 3  # fewer values of a method's setting are rivals, not a sweep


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
            place, look = methods.index(row.method), contest.methods.index(row.method)
            axes.plot([row.low, row.high], [place, place], color=colour(look))
            axes.plot(row.value, place, color=colour(look), marker=marker(look))
        axes.set(title=plot_label(condition_title(contest, condition), 32), xscale="log")
        axes.set_yticks(range(len(methods)), names)
        axes.set_ylim(len(methods) - 0.5, -0.5)
        axes.set_xlim(_decades(axes.xaxis, summary))
    figure.supxlabel(f"{heading('error')} (dashed: the bound)", fontsize="medium")
    return figure


def swept_setting(methods: Sequence[str]) -> str | None:
    """The numeric setting that one method takes at several values, such as ESI's degree."""
    settings = pd.DataFrame(
        [
            (spec.name, key, value)
            for spec in map(Spec.parse, methods)
            for key, value in spec.settings.items()
            if type(value) in (int, float)
        ],
        columns=["name", "key", "value"],
    )
    steps = settings.groupby(["name", "key"]).value.nunique()
    return str(steps.idxmax()[1]) if len(steps) and steps.max() >= _LEAST_STEPS else None


@styled
def sensor_sweep(contest: Contest) -> Figure:
    """Error and modes found along the setting that varies most; a panel for each of the rest."""
    swept, *others = contest.varied
    summary = summarise(contest.scores, ["condition"], ["error", "found"])
    rows = contest.conditions.to_dict("index")
    steps = {c: setting(swept, row[swept]) for c, row in rows.items()}
    titles = {
        c: ", ".join(phrase(k, [row[k]]) for k in ["scenario", *others]) for c, row in rows.items()
    }
    points = summary.assign(
        step=summary.condition.map(steps), panel=summary.condition.map(titles), line=summary.method
    )
    order = (
        contest.conditions.sort_values(swept)
        if swept not in ("channels", "noise")
        else contest.conditions
    )
    ticks = list(dict.fromkeys(steps[condition] for condition in order.index))
    return _sweep(
        points, list(dict.fromkeys(titles.values())), ticks, contest.methods, SETTING_LABELS[swept]
    )


@styled
def setting_sweep(contest: Contest, key: str) -> Figure:
    """The same along a method's setting. Methods without that setting are level lines."""
    summary = summarise(contest.scores, ["condition"], ["error", "found"])
    specs = {method: Spec.parse(method) for method in contest.methods}
    values = {
        m: v for m, spec in specs.items() if isinstance(v := spec.settings.get(key), int | float)
    }
    lines = {
        method: with_settings(spec.name, {k: v for k, v in spec.settings.items() if k != key})
        if method in values
        else method
        for method, spec in specs.items()
    }
    ticks = [f"{value:g}" for value in sorted(set(values.values()))]
    titles = {c: condition_title(contest, c) for c in contest.conditions.index}
    points = summary.assign(
        step=[[f"{values[m]:g}"] if m in values else ticks for m in summary.method],
        panel=summary.condition.map(titles),
        line=summary.method.map(lines | {BOUND: BOUND}),
    ).explode("step")
    return _sweep(points, list(titles.values()), ticks, list(dict.fromkeys(lines.values())), key)


def _sweep(
    points: pd.DataFrame, titles: list[str], ticks: list[str], lines: list[str], label: str
) -> Figure:
    down, across = grid_shape(len(titles))
    figure = Figure(figsize=(WIDTH, 0.6 + 4.2 * down))
    grid = figure.subplots(
        2 * down, across, squeeze=False, height_ratios=[5, 2] * down, sharey="row"
    )
    points = points.assign(x=points.step.map(ticks.index)).sort_values("x")
    handles = {}
    for position in range(down * across):
        errors, found = grid[2 * (position // across) :, position % across][:2]
        if position >= len(titles):
            errors.remove()
            found.remove()
            continue
        shown = points[points.panel == titles[position]]
        for (line, statistic), rows in shown.groupby(["line", "statistic"]):
            axes, scale = (errors, 1) if statistic == "error" else (found, 100)
            value, low, high = scale * rows[["value", "low", "high"]].to_numpy(float).T
            if line == BOUND:
                [handles[line]] = axes.plot(rows.x, value, "_--", color=INK, linewidth=1, zorder=3)
                continue
            look = lines.index(line)
            [handles[line]] = axes.plot(
                rows.x, value, color=colour(look), marker=marker(look), markersize=4
            )
            if statistic == "error":
                axes.fill_between(rows.x, low, high, color=colour(look), alpha=0.15, linewidth=0)
        errors.set(
            yscale="log", title="\n".join(plot_label(t, 30) for t in titles[position].split(", "))
        )
        errors.set_ylim(_decades(errors.yaxis, points[points.statistic == "error"]))
        found.set(xlabel=plot_label(label), ylim=(-6, 106))
        names = [
            plot_label(tick, 20).replace("-", "-\n") if tick[0].isalpha() else tick
            for tick in ticks
        ]
        for axes, shown_names in (errors, [""] * len(ticks)), (found, names):
            axes.set_xticks(range(len(ticks)), shown_names)
            axes.set_xlim(-0.4, len(ticks) - 0.6)
        if position % across == 0:
            errors.set_ylabel(heading("error"))
            found.set_ylabel(heading("found"))
    listed = [line for line in [*lines, BOUND] if line in handles]
    labels = [plot_label(line, 26) for line in listed]
    figure.legend([handles[line] for line in listed], labels, loc="outside lower center", ncols=5)
    return figure


def _decades(axis: Axis, summary: pd.DataFrame) -> tuple[float, float]:
    """Label the decades. Returns limits that hold the values, however wide their intervals."""
    axis.set_major_locator(LogLocator(numticks=6))
    axis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(NullLocator())
    values = np.log10(summary.value.to_numpy(float))
    return 10 ** np.floor(values.min()) / 1.5, 10 ** np.ceil(values.max()) * 1.5
