"""The figure of an inertia experiment."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..common.style import FAINT, INK, WIDTH, styled
from ..common.text import plot_label
from .looks import looks_of


@styled
def inertia_experiment(rows: pd.DataFrame, roster: Sequence[str] = ()) -> Figure:
    """Every estimator against the truth, from the "inertia" table of one condition.

    Marks are medians over the runs; bands and bars hold the middle 90 % of them.
    """
    figure = Figure(figsize=(WIDTH, 3.8))
    over_time, by_generator = figure.subplots(1, 2, width_ratios=(3, 2))
    rows = rows.assign(site=rows.site.fillna(""), m=rows.m.astype(float))
    system, generators = rows[rows.site == ""], rows[rows.site != ""]
    true = system.groupby("end_s").true_m.first()
    over_time.fill_between(
        true.index, 0.95 * true, 1.05 * true, step="pre", color=FAINT, label="truth ± 5 %"
    )
    over_time.step(true.index, true, where="pre", color=INK, linewidth=0.8)
    by_generator.axhspan(-5, 5, color=FAINT)
    by_generator.axhline(0, color=INK, linewidth=0.8)

    sites, methods = list(generators.site.unique()), list(rows.method.unique())
    last = generators[generators.end_s == generators.groupby("site").end_s.transform("max")]
    last = last.assign(error=100 * (last.m / last.true_m - 1))
    looks = looks_of([*roster, *methods])
    for number, method in enumerate(methods):
        shade, shape = looks[method]
        look = {"color": shade, "marker": shape, "markersize": 4}
        low, middle, high = _spread(system[system.method == method], "end_s", "m")
        over_time.plot(middle.index, middle, label=plot_label(method), **look)
        over_time.fill_between(middle.index, low, high, color=shade, alpha=0.15, lw=0)
        low, middle, high = _spread(last[last.method == method], "site", "error")
        places = np.array([sites.index(site) for site in middle.index], dtype=float)
        places += 0.6 * ((number + 0.5) / len(methods) - 0.5)
        by_generator.errorbar(places, middle, [middle - low, high - middle], linestyle="", **look)

    over_time.set(title="System inertia", xlabel="End of window, s", ylabel="M, s on 100 MVA")
    over_time.set_ylim(0.6 * true.min(), 1.2 * true.max())
    by_generator.set(title="Each generator, in its last window", ylabel="Error, %")
    by_generator.set_ylim(*np.clip(by_generator.get_ylim(), -60, 60))
    by_generator.set_xticks(range(len(sites)), [plot_label(site, 8) for site in sites])
    figure.legend(loc="outside lower center", ncols=min(len(methods) + 1, 5))
    return figure


def _spread(rows: pd.DataFrame, by: str, column: str) -> list[pd.Series]:
    return [rows.groupby(by)[column].quantile(share) for share in (0.05, 0.5, 0.95)]
