"""A comparison of runs as text: for a terminal, and as Markdown for a pull request."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from ...bench.scoring.metrics import METRICS
from ...bench.verdicts.compare import SERIES, Comparison, Verdict
from ..common.text import markdown, plain

MARKDOWN_ROWS = 200  # a pull request's comment holds about 65,000 characters

_WHOLE_SERIES = (
    Verdict.NEWLY_FAILING,
    Verdict.NOT_COMPARABLE,
    Verdict.MISSING,
    Verdict.FIXED,
    Verdict.NEW,
)
_SETTINGS = {
    "snr_db": "{:g} dB",
    "noise": "{} noise",
    "correlation_s": "correlation {:g} s",
    "channels": "{} channels",
    "rate": "{:g} samples/s",
    "window_s": "{:g} s",
    "pmu_class": "{} class",
    "quantisation": "{:g} quantisation",
    "dropouts": "{:g} dropouts",
    "fault": "sensor {}",
    "order": "{} order",
    "load_seeds": "{} load seeds",
}

Line = list[str]


def as_text(comparison: Comparison, names: Sequence[str], everything: bool) -> str:
    """The changed scores, or with `everything` all of them, under each condition and method."""
    groups = list(_groups(comparison, everything))
    header = _header(names)
    table = [header, *(line for _, lines in groups for line in lines)]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]

    def aligned(line: Line) -> str:
        label, *numbers, verdict = line
        cells = (cell.rjust(width) for cell, width in zip(numbers, widths[1:], strict=False))
        return "  ".join(["", label.ljust(widths[0]), *cells, verdict])

    parts = [*_legend(names), *_environment(comparison)]
    for number, (title, lines) in enumerate(groups):
        parts += ["", *([] if number else [aligned(header)]), title, *map(aligned, lines)]
    return "\n".join(map(plain, [*parts, "", *conclusion(comparison)]))


def as_markdown(comparison: Comparison, names: Sequence[str], everything: bool) -> str:
    counts, outcome = conclusion(comparison)
    notes = [f"- {markdown(note)}" for note in (*_legend(names), *_environment(comparison))]
    lines = [[title, *line] for title, lines in _groups(comparison, everything) for line in lines]
    parts = [f"### gridmodes compare\n\n**{outcome}** {counts}", "\n".join(notes)]
    if lines:
        header = ["Scenario and method", *_header(names)]
        shown = lines if everything else lines[:MARKDOWN_ROWS]
        rule = ["---", "---", *["---:"] * (len(header) - 3), "---"]
        rows = [header, rule, *([markdown(cell) for cell in line] for line in shown)]
        parts.append("\n".join(f"| {' | '.join(row)} |" for row in rows))
        if len(shown) < len(lines):
            parts.append(f"And {len(lines) - len(shown)} more rows; `--all` writes every one.")
    return "\n\n".join(parts) + "\n"


def _column_names(names: Sequence[str]) -> list[str]:
    return ["old", "new"] if len(names) == 2 else [f"run {n}" for n in range(1, len(names) + 1)]


def _header(names: Sequence[str]) -> Line:
    return ["Score", *_column_names(names), "p", "Verdict"]


def _legend(names: Sequence[str]) -> list[str]:
    return [f"{column}: {name}" for column, name in zip(_column_names(names), names, strict=True)]


def _environment(comparison: Comparison) -> list[str]:
    """What else differs between the first run and the last, as a likely cause."""
    old, new = comparison.runs[0].info, comparison.runs[-1].info
    before, after = old.get("versions", {}), new.get("versions", {})
    changes = [f"{k} {before[k]} to {v}" for k, v in after.items() if before.get(k, v) != v]
    changes += [
        label
        for key, label in (("code", "the code of gridmodes"), ("machine", "the machine"))
        if old.get(key) != new.get(key)
    ]
    before, after = old.get("methods", {}), new.get("methods", {})
    changes += [f"the code of {k}" for k, v in after.items() if before.get(k, v) != v]
    notes = [f"note: {note}" for note in comparison.notes]
    return [f"changed: {', '.join(changes)}", *notes] if changes else notes


def conclusion(comparison: Comparison) -> list[str]:
    scores = comparison.scores
    causes = _counts(scores[scores.fails])
    outcome = "Passed." if comparison.passed else f"Failed: {causes}."
    counts = f"{len(scores)} scores: {_counts(scores)}."
    if doubts := scores.doubt.sum():
        counts += f" Of the unchanged, {doubts} may be worse: more seeds would tell."
    return [counts, outcome]


def _counts(scores: pd.DataFrame) -> str:
    counts = scores.verdict.value_counts()
    return ", ".join(f"{counts[verdict]} {verdict}" for verdict in Verdict if verdict in counts)


def _groups(comparison: Comparison, everything: bool) -> Iterator[tuple[str, list[Line]]]:
    """A title and lines for each condition and method; those that fail the gate come first."""
    titles = _titles({k: v for run in comparison.runs for k, v in run.info["conditions"].items()})
    scores = comparison.scores.assign(values=comparison.trend.to_numpy().tolist())
    groups = sorted(scores.groupby(SERIES, sort=False), key=lambda group: not group[1].fails.any())
    for (condition, method), rows in groups:
        lines = [
            _line(row)
            for row in rows.itertuples()
            if everything or row.doubt or row.verdict != Verdict.UNCHANGED
        ]
        verdict = rows.verdict.iloc[0]
        if (
            not everything
            and len(lines) > 1
            and verdict in _WHOLE_SERIES
            and (rows.verdict == verdict).all()
        ):
            lines = [[f"All {len(rows)} scores", *[""] * (len(comparison.runs) + 1), verdict]]
            if verdict in (Verdict.NEWLY_FAILING, Verdict.FIXED):
                lines += map(_line, rows[rows.metric == "failed"].itertuples())
        if lines:
            yield f"{titles[condition]}: {method}", lines


def _titles(conditions: Mapping[str, Mapping[str, Any]]) -> dict[str, str]:
    """Each condition's scenario and noise level, and whatever else tells it from its like."""
    titles = {}
    for name, own in conditions.items():
        alike = [c for c in conditions.values() if c["scenario"] == own["scenario"]]
        told = [
            layout.format(own[key])
            for key, layout in _SETTINGS.items()
            if own.get(key) is not None
            and (key == "snr_db" or any(c.get(key) != own[key] for c in alike))
        ]
        titles[name] = ", ".join(
            [own["scenario"], *(told if own["snr_db"] is not None else ["no noise", *told])]
        )
    return titles


def _line(row: Any) -> Line:
    metric = METRICS[row.metric]
    scale = 100 if metric.average == "share" else 1
    label = " ".join(
        filter(
            None, [row.mode and f"{row.mode}:", metric.label, metric.unit and f"[{metric.unit}]"]
        )
    )
    values = ["-" if math.isnan(value) else f"{scale * value:.4g}" for value in row.values]
    p = "" if math.isnan(row.p) else "<.001" if row.p < 0.001 else f"{row.p:.3f}"
    return [label, *values, p, "not significant" if row.doubt else row.verdict]
