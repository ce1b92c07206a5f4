"""The report of a run: report.html, report.md, and every table and figure as a file."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure

from ...bench.run import Run
from ...bench.verdicts.contest import Contest, contests
from ...pmu.saving import Recogniser, replacing
from ..common.style import save_figure, write_page, written_beside
from ..common.table import Table
from ..common.text import markdown
from .inertia_figure import inertia_experiment
from .looks import looks_of
from .ranking_figure import ranking_figure
from .scenario_figures import eigenvalue_figure, response_figure
from .score_tables import detail_tables, head_to_head_table, ranking_table
from .sweep_figures import sensor_sweep, setting_sweep, swept_setting
from .truth_tables import truth_tables
from .wording import condition_title, contest_title, settings_line, slug

MOST_ROWS = 120  # a longer table is left to its own files

Drawing = tuple[str, Figure, str]  # name, figure, caption


@dataclass(frozen=True)
class Picture:
    path: Path
    caption: str


@dataclass(frozen=True)
class Section:
    """One contest. The `ranking` and `overview` lead; the rest is for looking up."""

    title: str
    description: str
    verdict: str
    ranking: Table
    overview: list[Picture]
    tables: list[Table]
    pictures: list[Picture]


@dataclass
class _Files:
    """Writes tables and figures under names that never collide."""

    folder: Path
    is_ours: Recogniser
    taken: set[str] = field(default_factory=set)
    texts: list[Path] = field(default_factory=list)

    def text(self, name: str, text: str) -> None:
        with replacing(self.folder / name, self.is_ours) as file:
            file.write(text.encode(errors="replace"))
        self.texts.append(self.folder / name)

    def table(self, prefix: str, table: Table) -> Table:
        table = replace(table, name=self._free(f"{prefix} {table.name}"))
        texts = {"md": table.to_markdown(), "csv": table.to_csv(), "tex": table.to_latex()}
        for suffix, text in texts.items():
            self.text(f"tables/{table.name}.{suffix}", text)
        return table

    def picture(self, prefix: str, drawing: Drawing) -> Picture:
        name, figure, caption = drawing
        path = self.folder / "figures" / f"{self._free(f'{prefix} {name}')}.png"
        return Picture(save_figure(figure, path), caption)

    def _free(self, wanted: str) -> str:
        name = stem = slug(wanted)
        while name in self.taken:
            name = f"{stem}-{len(self.taken)}"
        self.taken.add(name)
        return name


def write_run_report(run: Run, folder: Path) -> None:
    """Everything written derives from `run`, so a stored run can be reported again."""
    is_ours = written_beside("run.html.j2", folder / "report.html")
    every, tables, figures = list(contests(run)), _Files(folder, is_ours), _Files(folder, is_ours)
    plotted: set[tuple[str, str]] = set()
    sections = []
    for contest in every:
        prefix = contest_title(contest) if len(every) > 1 else ""
        details = [*detail_tables(contest), *truth_tables(contest)]
        if len(contest.conditions) > 1:
            details.insert(0, head_to_head_table(contest))
        section = Section(
            contest_title(contest),
            contest.description,
            _verdict(contest),
            tables.table(prefix, ranking_table(contest)),
            [figures.picture(prefix, drawing) for drawing in _overview(contest)],
            [tables.table(prefix, table) for table in details],
            [figures.picture(prefix, drawing) for drawing in _exhibits(contest, plotted)],
        )
        sections.append(section)
    faults = [tables.table("", table) for table in _faults(run) if table.rows]
    tables.text("report.md", "\n".join(_markdown(run, sections, faults)))
    values = {"sections": sections, "faults": faults, "most_rows": MOST_ROWS}
    write_page("run.html.j2", folder / "report.html", tables.texts, info=run.info, **values)


def run_figures(run: Run) -> Iterator[tuple[str, Figure]]:
    """The report's figures, each drawn as it is asked for, with the name of its file."""
    every = list(contests(run))
    plotted: set[tuple[str, str]] = set()
    for contest in every:
        prefix = contest_title(contest) if len(every) > 1 else ""
        for name, figure, _ in chain(_overview(contest), _exhibits(contest, plotted)):
            yield slug(f"{prefix} {name}"), figure


def _verdict(contest: Contest) -> str:
    ranking = contest.ranking
    if ranking.empty:
        if contest.task == "records":
            return "No mode is to be found in these records: only false statements are scored."
        return "No mode is identifiable in these records, so no method is ranked."
    if len(ranking) == 1:
        return ""
    first = ranking.iloc[0]
    score = "charged error" if contest.task in ("modes", "records") else "error"
    leads = f"{first.method} has the least {score}"
    if contest.seeds == 1:
        return f"{leads}, but one seed is too few to rank by."
    if first.tied:
        return f"{leads}, tied with {', '.join(first.tied)}."
    return f"{leads}, by a significant margin."


def _overview(contest: Contest) -> Iterator[Drawing]:
    if contest.task != "modes" or contest.ranking.empty:
        return
    settings = f"Settings: {settings_line(contest)}."
    along = (
        "Each point is over the modes identifiable there, which the grey figures count: a weak "
        f"mode that joins them raises the error. Bars are 95 % intervals. {settings}"
    )
    if key := swept_setting(contest.methods):
        yield "sweep", setting_sweep(contest, key), along
    elif contest.varied:
        yield "sweep", sensor_sweep(contest), along
    else:
        yield "ranking", ranking_figure(contest), f"Lines are 95 % intervals. {settings}"


def _exhibits(contest: Contest, plotted: set[tuple[str, str]]) -> Iterator[Drawing]:
    """Figures of single conditions: of each scenario and channel set once in a run."""
    looks = looks_of(contest.roster)
    for condition, row in contest.conditions.iterrows():
        truth, estimates, response, spectrum, inertia = (
            (table := contest.table(name))[table.condition == condition]
            for name in ("truth", "estimates", "response", "spectrum", "inertia")
        )
        where = condition_title(contest, condition)
        caption = f"{row.scenario}: {settings_line(contest, condition)}."
        if len(inertia) and contest.ambient:
            note = "Marks are medians; bands and bars hold 90 % of the runs."
            yield (
                f"inertia {where}",
                inertia_experiment(inertia, contest.roster),
                f"{caption} {note}",
            )
        if contest.task != "modes" or (row.scenario, row.channels) in plotted:
            continue
        plotted.add((row.scenario, row.channels))
        if len(response):
            what = "Generator voltages, measured (dots) and true, and their spectrum."
            yield f"response {where}", response_figure(response, spectrum), f"{what} {caption}"
        if len(estimates) and len(truth):
            figure = eigenvalue_figure(truth, estimates, {m: looks[m] for m in contest.methods})
            yield (
                f"eigenvalues {where}",
                figure,
                f"Eigenvalues, estimated (dots) and true. {caption}",
            )


def _faults(run: Run) -> Iterator[Table]:
    unavailable = [list(entry) for entry in run.info.get("unavailable", {}).items()]
    note = "These methods could not be loaded, and are in no table."
    yield Table("not-run", "Not run", note, ["Method", "Reason"], unavailable)
    columns = ["method", "scenario", "status", "message"]
    failures = run.tables.get("failures", pd.DataFrame(columns=columns))
    groups = failures.groupby(columns[:-1], sort=False).message
    rows = [[*key, str(len(messages)), messages.iloc[0]] for key, messages in groups]
    header = ["Method", "Scenario", "Status", "Trials", "First message"]
    yield Table("failures", "Failed trials", "Each counts as missing every mode.", header, rows)


def _markdown(run: Run, sections: list[Section], faults: list[Table]) -> Iterator[str]:
    def table(shown: Table) -> str:
        body = shown.to_markdown()
        if len(shown.rows) > MOST_ROWS:
            body = f"See [tables/{shown.name}.md](tables/{shown.name}.md).\n"
        return f"### {markdown(shown.title)}\n\n{body}"

    def picture(shown: Picture) -> str:
        return f"![{shown.path.stem}](figures/{shown.path.name})\n\n{markdown(shown.caption)}\n"

    yield f"# Benchmark: {markdown(run.info['suite'])}\n"
    for scenario, notes in run.info.get("scenario_notes", {}).items():
        yield f"**Scenario {markdown(scenario)} calls for care:**\n"
        yield "".join(f"- {markdown(note)}\n" for note in notes)
    for section in sections:
        yield f"## {markdown(section.title)}\n"
        yield from (
            f"{markdown(text)}\n" for text in (section.description, section.verdict) if text
        )
        yield table(section.ranking)
        yield from map(picture, section.overview)
        yield from map(table, section.tables)
        yield from map(picture, section.pictures)
    if faults:
        yield "## Faults\n"
        yield from map(table, faults)
