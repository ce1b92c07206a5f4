"""Results as HTML tables, for Jupyter. Every name and note is escaped, as it comes from a file."""

from collections.abc import Iterable, Sequence
from functools import singledispatch
from html import escape

from ..bench import Run
from ..bench.verdicts.compare import Comparison, Verdict
from ..bench.verdicts.contest import contests
from ..methods import Analysis, Inertia, Location, Modes, Tracking
from ..pmu import Recording
from ..pmu.wording import counted
from .benchmark.comparison import conclusion
from .benchmark.score_tables import ranking_table
from .benchmark.wording import contest_title
from .common.table import NOTHING
from .recording import findings, sources

_MOST_ROWS = 40
_STANDARD_ERROR = "± is one standard error."


@singledispatch
def as_html(result: object) -> str:
    """A title, a table and any notes."""
    raise NotImplementedError(f"no table is registered for {type(result).__name__}")


@as_html.register
def _of_recording(recording: Recording) -> str:
    title = (
        f"{counted(len(recording.channels), 'channel')} from {recording.start:.6g} to "
        f"{recording.end:.6g} s, at {recording.rate:.6g} samples/s"
    )
    rows = [(each.name, each.site, each.kind, each.unit) for each in recording.channels]
    return _table(title, ("Channel", "Site", "Kind", "Unit"), rows, recording.notes)


@as_html.register
def _of_modes(modes: Modes) -> str:
    analysis = Analysis(modes.recording, "ringdown", "", modes, (), ())
    return _mode_table(counted(len(modes), "mode"), analysis)


@as_html.register
def _of_analysis(analysis: Analysis) -> str:
    return _mode_table(findings.headline(analysis), analysis)


@as_html.register
def _of_inertia(inertia: Inertia) -> str:
    title = f"Inertia M = 2H at {inertia.end_s:.6g} s, in seconds on {inertia.base_mva:g} MVA"
    values = [(site, m, inertia.generators_std[site]) for site, m in inertia.generators.items()]
    values.append(("System", inertia.system_m, inertia.system_m_std))
    rows = [(site, m and f"{m:.4g}", std and f"{std:.2g}") for site, m, std in values]
    notes = [*inertia.notes, *filter(None, [inertia.note])]
    return _table(title, ("Generator", "M [s]", "Standard error [s]"), rows, notes)


@as_html.register
def _of_location(location: Location) -> str:
    header, rows, _ = sources.oscillation_table(location)
    return _table(location.verdict, header, rows, location.notes)


@as_html.register
def _of_tracking(tracking: Tracking) -> str:
    title = (
        f"{counted(len(tracking.windows), 'window')} of {tracking.window_s:g} s: "
        "each mode's latest reading"
    )
    rows = []
    for mode, readings in sorted(tracking.modes.items()):
        last = readings[max(readings)]
        alarms = {alarm.kind.replace("_", " ") for alarm in tracking.alarms if alarm.mode == mode}
        frequency, damping = f"{last.frequency_hz:.3f}", f"{100 * last.damping_ratio:z.1f}"
        if last.frequency_std is not None and last.damping_std is not None:
            frequency += f" ± {last.frequency_std:.3f}"
            damping += f" ± {100 * last.damping_std:.1f}"
        rows.append((mode, f"{max(readings):.7g}", frequency, damping, ", ".join(sorted(alarms))))
    header = ("Mode", "End [s]", "Frequency [Hz]", "Damping [%]", "Alarms in any window")
    return _table(title, header, rows, [_STANDARD_ERROR, *tracking.notes])


@as_html.register
def _of_run(run: Run) -> str:
    tables = {contest_title(contest): ranking_table(contest) for contest in contests(run)}
    absent = [f"{name} was not run: {why}" for name, why in run.info.get("unavailable", {}).items()]
    shown = [_table(title, t.header, t.rows, [t.caption]) for title, t in tables.items()]
    return "".join([*shown, *map(_note, absent)])


@as_html.register
def _of_comparison(comparison: Comparison) -> str:
    counts, outcome = conclusion(comparison)
    scores = comparison.scores
    changed = scores[scores.verdict != Verdict.UNCHANGED]
    conditions = {k: v for run in comparison.runs for k, v in run.info["conditions"].items()}
    rows = [
        (
            *(conditions[row.condition]["scenario"], row.method, row.metric, row.mode),
            *(f"{row.old:.4g}", f"{row.new:.4g}", row.verdict),
        )
        for row in changed.sort_values("fails", ascending=False, kind="stable").itertuples()
    ]
    header = ("Scenario", "Method", "Metric", "Mode", "Old", "New", "Verdict")
    return _table(outcome, header, rows, [counts])


def _mode_table(title: str, analysis: Analysis) -> str:
    header, rows, _ = findings.mode_table(analysis)
    key = [_STANDARD_ERROR] if rows and analysis.modes.frequency_std is not None else []
    return _table(title, header, rows, [*key, *findings.cautions(analysis), *analysis.notes])


def _table(
    title: str, header: Sequence[str], rows: Sequence[Sequence[object]], notes: Iterable[str]
) -> str:
    def line(tag: str, cells: Sequence[object]) -> str:
        texts = (NOTHING if cell is None else _escaped(str(cell)) for cell in cells)
        return "<tr>" + "".join(f"<{tag}>{text}</{tag}>" for text in texts) + "</tr>"

    body = "".join(line("td", row) for row in rows[:_MOST_ROWS])
    rest = [f"And {len(rows) - _MOST_ROWS} more rows."] if len(rows) > _MOST_ROWS else []
    table = f"<table><thead>{line('th', header)}</thead><tbody>{body}</tbody></table>"
    return "".join([f"<p><b>{_escaped(title)}</b></p>", table, *map(_note, [*rest, *notes])])


def _note(text: str) -> str:
    return f"<p><small>{_escaped(text)}</small></p>"


def _escaped(text: str) -> str:
    return escape(text).replace("$", "<span>$</span>")  # Jupyter sets $...$ as mathematics
