"""Figures of a sweep: error and modes found, along a setting of the sensors or of a method."""

from collections.abc import Mapping, Sequence

import pandas as pd
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...bench.verdicts.contest import Contest
from ...bench.verdicts.summary import BOUND, summarise
from ...methods.plugins.spec import Spec, with_settings
from ..common.panels import decades, grid_shape
from ..common.style import INK, MUTED, WIDTH, styled
from ..common.text import plot_label
from .looks import Look, looks_of
from .wording import SETTING_LABELS, condition_title, heading, phrase, setting

_LEAST_STEPS = 3  # fewer values of a method's setting are rivals, not a sweep


def swept_setting(methods: Sequence[str]) -> str | None:
    """The numeric setting that one method takes at several values, such as ESI's degree."""
    settings = pd.DataFrame(
        [
            (_family(spec), key, value)
            for spec in map(Spec.parse, methods)
            for key, value in spec.settings.items()
            if type(value) in (int, float)
        ],
        columns=["name", "key", "value"],
    )
    steps = settings.groupby(["name", "key"]).value.nunique()
    return str(steps.idxmax()[1]) if len(steps) and steps.max() >= _LEAST_STEPS else None


def _family(spec: Spec) -> str:
    """A SPEC without its settings: classes of one name in two files are two methods."""
    return f"{spec.file.as_posix()}:{spec.name}" if spec.file else spec.name


@styled
def sensor_sweep(contest: Contest) -> Figure:
    """Error and modes found along the setting that varies most; a panel for each of the rest."""
    swept, *others = contest.varied
    summary = _summary(contest)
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
    every = looks_of(contest.roster)
    looks = {method: every[method] for method in contest.methods}
    return _sweep(points, list(dict.fromkeys(titles.values())), ticks, looks, SETTING_LABELS[swept])


@styled
def setting_sweep(contest: Contest, key: str) -> Figure:
    """The same along a method's setting. Methods without that setting are level lines."""
    summary = _summary(contest)
    specs = {method: Spec.parse(method) for method in contest.methods}
    values = {
        m: v for m, spec in specs.items() if isinstance(v := spec.settings.get(key), int | float)
    }
    lines = {
        method: with_settings(_family(spec), {**spec.settings, key: "x"})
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
    every = looks_of(contest.roster)
    looks: dict[str, Look] = {}
    for method, line in lines.items():
        # A swept method looks as it does at its defaults, unless that is drawn too.
        family = _family(specs[method])
        own = method in values and family in every and every[family] not in looks.values()
        looks.setdefault(line, every[family if own and family not in lines else method])
    return _sweep(points, list(titles.values()), ticks, looks, f"x: {key}")


def _summary(contest: Contest) -> pd.DataFrame:
    """Error and modes found, and how many `modes` a record of each condition is scored on."""
    summary = summarise(contest.scores, ["condition"], ["error", "found"])
    scored = contest.scores.query("metric == 'found'").groupby(["condition", "method", "seed"])
    return summary.assign(modes=summary.condition.map(scored.size().groupby("condition").mean()))


def _sweep(
    points: pd.DataFrame, titles: list[str], ticks: list[str], looks: Mapping[str, Look], label: str
) -> Figure:
    """`points` is a summary, with the `panel`, `line` and `step` that each row belongs to."""
    down, across = grid_shape(len(titles))
    figure = Figure(figsize=(WIDTH, 0.6 + 4.2 * down))
    grid = figure.subplots(
        2 * down, across, squeeze=False, height_ratios=[5, 2] * down, sharey="row"
    )
    points = points.assign(x=points.step.map(ticks.index)).sort_values("x")
    names = [plot_label(t, 20).replace("-", "-\n") if t[0].isalpha() else t for t in ticks]
    handles: dict[str, Artist] = {}
    for position in range(down * across):
        errors, found = grid[2 * (position // across) :, position % across][:2]
        if position >= len(titles):
            errors.remove()
            found.remove()
            continue
        shown = points[points.panel == titles[position]]
        _draw_lines(found, shown[shown.statistic == "found"], looks, scale=100)
        handles |= _draw_lines(errors, shown[shown.statistic == "error"], looks, scale=1)
        errors.set(
            yscale="log", title="\n".join(plot_label(t, 30) for t in titles[position].split(", "))
        )
        errors.set_ylim(decades(errors.yaxis, points.value[points.statistic == "error"]))
        found.set(xlabel=plot_label(label), ylim=(-6, 106))
        for axes, labels in (errors, [""] * len(ticks)), (found, names):
            axes.set_xticks(range(len(ticks)), labels)
            axes.set_xlim(-0.4, len(ticks) - 0.6)
        _count_modes(errors, shown, len(ticks))
        if position % across == 0:
            errors.set_ylabel(heading("error"))
            found.set_ylabel(heading("found"))
    listed = [line for line in [*looks, BOUND] if line in handles]
    keys = [handles[line] for line in listed], [plot_label(line, 26) for line in listed]
    figure.legend(*keys, loc="outside lower center", ncols=6 if len(listed) <= 6 else 4)
    return figure


def _count_modes(axes: Axes, points: pd.DataFrame, steps: int) -> None:
    counts = points.groupby("x").modes.first()
    for step in range(steps):
        if step in counts:
            note = axes.text(step, 0.04, f"{counts[step]:.2g}", fontsize="small")
        else:
            note = axes.text(step, 0.5, "no identifiable mode", rotation=90)
        note.set(transform=axes.get_xaxis_transform(), color=MUTED, ha="center", va="center")


def _draw_lines(
    axes: Axes, points: pd.DataFrame, looks: Mapping[str, Look], scale: float
) -> dict[str, Artist]:
    handles: dict[str, Artist] = {}
    for line, rows in points.groupby("line"):
        value, low, high = scale * rows[["value", "low", "high"]].to_numpy(float).T
        if line == BOUND:
            [handles[line]] = axes.plot(rows.x, value, ".--", color=INK, linewidth=1, zorder=3)
            continue
        x = rows.x + 0.3 * ((list(looks).index(line) + 0.5) / len(looks) - 0.5)  # side by side
        shade, shape = looks[line]
        axes.vlines(x, low, high, color=shade, alpha=0.5, linewidth=1)
        [handles[line]] = axes.plot(x, value, color=shade, marker=shape, markersize=4)
    return handles
