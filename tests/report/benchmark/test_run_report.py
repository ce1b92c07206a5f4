import csv
import re
from dataclasses import replace
from html.parser import HTMLParser

import numpy as np
import pytest

from gridmodes.bench.cases.synthetic import random_ringdown
from gridmodes.bench.planning.plan import make_plan
from gridmodes.bench.planning.suite import load_suite
from gridmodes.bench.run import Run
from gridmodes.bench.running.folder import RunFolder
from gridmodes.bench.running.runner import run_plan
from gridmodes.bench.verdicts.contest import contests
from gridmodes.report.benchmark.looks import looks_of
from gridmodes.report.benchmark.page import write_run_report
from gridmodes.report.benchmark.sweep_figures import sensor_sweep, swept_setting
from gridmodes.report.benchmark.terminal import head_to_head
from gridmodes.report.common.table import Number, Table
from support.runs import plugin

HOSTILE = "=1+1 <script>alert(1)</script> | $\\x$ a_b & 100%.py:Mine"
SUITE = """
seeds = 3

[[experiment]]
name = "main"
scenarios = ["kundur-small"]
channels = "generator-voltages"
methods = ["pencil", "edmd[delays=0]", '{broken}']

[[experiment]]
name = "noise"
scenarios = ["synthetic"]
methods = ["pencil", "prony"]
snr_db = [20, 40, "none"]
order = ["auto", "given"]
seeds = 2

[[experiment]]
name = "degree"
scenarios = ["synthetic"]
methods = [{{ name = "esi", degree = [1, 2, 3] }}, "pencil"]
seeds = 1

[[experiment]]
name = "buried"
scenarios = ["kundur-small"]
methods = ["pencil", "swing-regression"]
snr_db = -60
seeds = 1
"""


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    """A run of every kind of experiment, whose one broken method bears a hostile name."""
    folder = tmp_path_factory.mktemp("report")
    broken = plugin(folder / "broken.py", "raise RuntimeError('<b>no</b>')")
    (folder / "suite.toml").write_text(SUITE.format(broken=broken), encoding="utf-8")
    plan = make_plan(load_suite(str(folder / "suite.toml")))
    run = run_plan(plan, RunFolder(folder / "run"), lambda *_: None, 1, None)
    experiments = [
        each | {"methods": [HOSTILE if name == broken else name for name in each["methods"]]}
        for each in run.info["experiments"]
    ]
    tables = {name: table.replace(broken, HOSTILE) for name, table in run.tables.items()}
    run = Run({**run.info, "experiments": experiments}, tables)
    write_run_report(run, folder / "run")
    return run, folder / "run"


def rows_of(path):
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_a_table_holds_what_the_scores_say_and_the_broken_method_comes_last(reported):
    run, folder = reported
    bound, best, *rest = rows_of(folder / "tables/main-ranking.csv")
    errors = (
        run.experiment("main").tables["scores"].query("method == 'pencil' and metric == 'error'")
    )
    assert (bound["Method"], best["Method"]) == ("(bound)", "pencil")
    assert float(best["Error, % of |λ|"]) == pytest.approx(
        np.exp(np.log(errors.value).mean()), 1e-5
    )
    assert float(best["Error, % of |λ|: low"]) < float(best["Error, % of |λ|"])
    [last] = [row for row in rest if row["Method"] == f"'{HOSTILE}"]
    assert last["Rank"].removesuffix(" tied").endswith("3")
    assert (last["Failed, %"], last["Found, %"], last["Error, % of |λ|"]) == ("100", "0", "5")


def test_a_pooled_row_is_the_average_of_its_conditions(reported):
    column = "RMS / bound, misses apart"
    rows = rows_of(reported[1] / "tables/noise-given-order-limit.csv")
    pooled, *parts = (row for row in rows if row["Method"] == "pencil" and row[column])
    scores = reported[0].experiment("noise").tables["scores"]
    ratios = scores.query("method == 'pencil' and order == 'given' and metric == 'bound_ratio'")
    assert len(parts) == 2
    assert {row["Found, %"] for row in parts} == {"100"}
    assert float(pooled[column]) == pytest.approx(np.sqrt(np.mean(ratios.value**2)), 1e-5)


def test_records_without_noise_leave_their_pool_without_a_bound(reported):
    tables = reported[1] / "tables"
    assert "(bound)" not in {r["Method"] for r in rows_of(tables / "noise-auto-order-ranking.csv")}
    rows = rows_of(tables / "noise-auto-order-head-to-head.csv")
    assert [row["SNR, dB"] for row in rows if row["Method"] == "(bound)"] == ["20", "40"]
    text = " ".join(head_to_head(reported[0].experiment("noise")).split())
    assert "20/40 dB/no noise" in text
    assert "synthetic, 40 dB" in text


def test_a_sweep_counts_the_modes_behind_each_point(reported):
    contest = next(contests(reported[0].experiment("noise")))
    drawn = np.mean([len(random_ringdown(seed).poles) for seed in (0, 1)])
    assert [text.get_text() for text in sensor_sweep(contest).axes[0].texts] == [f"{drawn:g}"] * 3


def test_classes_of_one_name_in_different_files_make_no_sweep():
    assert swept_setting([f"a.py:ERA[order={n}]" for n in (2, 4, 6)]) == "order"
    assert swept_setting([f"v{n}.py:ERA[order={n}]" for n in (2, 4, 6)]) is None


def test_a_method_keeps_its_colour_in_any_company_and_shares_it_with_none():
    few, many = ["pencil", "a.py:A"], ["a.py:A", "b.py:B", "esi[degree=2]", "esi", "era", "pencil"]
    assert [looks_of(few)[m] for m in few] == [looks_of(many)[m] for m in few]
    assert len({looks_of(many)[m].colour for m in many}) == len(many)


def test_the_report_counts_the_rotor_modes_that_are_scored(reported):
    [row] = rows_of(reported[1] / "tables/main-scored.csv")
    found = reported[0].experiment("main").tables["scores"].query("metric == 'found'")
    assert (row["Rotor modes"], row["Their damping, %"]) == ("3", "2.6 to 4.6")
    assert int(row["Scored"]) == found["mode"].nunique()


def test_one_seed_is_not_called_a_tie(reported):
    assert "one seed is too few" in (reported[1] / "report.md").read_text(encoding="utf-8")


def test_every_table_and_figure_is_a_file_and_given_orders_stand_apart(reported):
    _, folder = reported
    stems = {
        suffix: {path.stem for path in folder.glob(f"tables/*.{suffix}")}
        for suffix in ("md", "csv", "tex")
    }
    assert stems["md"] == stems["csv"] == stems["tex"]
    assert stems["md"] >= {
        *("main-modes", "main-truth", "main-states", "main-voltages-kundur-small", "failures"),
        *("noise-auto-order-ranking", "noise-given-order-ranking", "buried-inertia-generators"),
    }
    figures = {path.stem for path in folder.glob("figures/*.png")}
    assert figures >= {
        "main-eigenvalues-kundur-small",
        "main-response-kundur-small",
        "noise-auto-order-sweep",
        "degree-sweep",
    }
    markdown = (folder / "report.md").read_text(encoding="utf-8")
    assert set(re.findall(r"\(figures/(.*)\.png\)", markdown)) == figures
    assert "No mode is identifiable" in markdown
    assert "fluctuation noise" in (folder / "tables/main-modes.tex").read_text(encoding="utf-8")


def test_the_page_stands_alone_leads_with_the_ranking_and_keeps_names_as_text(reported):
    tags, sources, texts = set(), [], []

    class Reader(HTMLParser):
        def handle_starttag(self, tag, attributes):
            tags.add(tag)
            sources.extend(value for name, value in attributes if name in ("src", "href"))

        def handle_data(self, data):
            texts.append(data)

    page = (reported[1] / "report.html").read_text(encoding="utf-8")
    Reader().feed(page)
    assert not tags & {"script", "b", "link"}
    assert all(source.startswith(("data:", "#")) for source in sources)
    assert HOSTILE in texts
    assert re.search("<h2.*?>(.*?)</h2>", page)[1] == "Ranking: main"


def test_the_terminal_table_fits_and_names_failures(reported):
    text = head_to_head(reported[0])
    assert max(map(len, text.splitlines())) < 100
    assert "failed in 100 % of its trials" in " ".join(text.split())
    assert "(no mode is identifiable)" in text
    plain = head_to_head(reported[0].experiment("noise"))
    assert max(map(len, plain.splitlines())) <= 80
    assert plain.isascii()


def test_markdown_and_latex_keep_a_name_in_its_cell():
    table = Table("t", "T", "5 %", ["Method", "Error"], [[HOSTILE, Number(0.012345, 0.01, 0.02)]])
    row = table.to_markdown().splitlines()[2]
    assert len(re.split(r"(?<!\\)\|", row)) == 4
    assert "<script>" not in row
    assert row.endswith("0.0123 (0.0100–0.0200) |")
    [row] = [line for line in table.to_latex().splitlines() if "alert" in line]
    assert re.findall(r"(?<!\\)[&$%_]", row) == ["&"]
    assert (
        replace(table, rows=[["a", None], ["b", Number(2)]]).to_csv() == "Method,Error\na,\nb,2\n"
    )
