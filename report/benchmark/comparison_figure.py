"""A comparison of runs as a figure."""

from matplotlib.figure import Figure

from ...bench.scoring.metrics import RANKED_BY
from ...bench.verdicts.compare import Comparison, Verdict
from ..common.style import ALERT, MUTED, WIDTH, colour, styled


@styled
def comparison_figure(comparison: Comparison) -> Figure:
    """Each error in the last run against the first, and how many scores got each verdict."""
    scores = comparison.scores
    figure = Figure(figsize=(WIDTH, 4))
    errors, counts = figure.subplots(1, 2)
    paired = scores[scores.metric.isin(RANKED_BY) & (scores.old > 0) & (scores.new > 0)]
    verdicts = [verdict for verdict in Verdict if (scores.verdict == verdict).any()]
    for verdict in reversed(verdicts):  # the worst on top
        fails = scores.fails[scores.verdict == verdict].any()
        ink = ALERT if fails else colour(2) if verdict in (Verdict.BETTER, Verdict.FIXED) else MUTED
        rows = paired[paired.verdict == verdict]
        errors.plot(rows.old, rows.new, "o", color=ink, alpha=0.7)
        counts.bar_label(
            counts.barh(verdict, (scores.verdict == verdict).sum(), color=ink), padding=3
        )
    if len(paired):
        ends = paired[["old", "new"]].min(axis=None) / 2, paired[["old", "new"]].max(axis=None) * 2
        errors.plot(ends, ends, color=MUTED, linestyle=":")
        errors.set(xscale="log", yscale="log", xlim=ends, ylim=ends)
    errors.set(title="Errors: lower is better", xlabel="Old run, %", ylabel="New run, %")
    counts.set(title="Regressed" if comparison.regressed else "Passed", xlabel="Scores")
    return figure
