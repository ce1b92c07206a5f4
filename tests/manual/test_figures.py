"""Figures in the docs are those of results/."""

import pytest

from gridmodes.report.common.table import Number, Table
from manual.figures import FigureError, refreshed, sources
from manual.pages import PAGES, name_of


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_a_page_has_the_published_figures(page):
    text = page.read_text("utf-8")
    assert text == refreshed(text), "run `nox -s figures`, and reread the sentences around them"


@pytest.fixture
def results(tmp_path):
    rows = [
        ["small", "esi[degree=1]", Number(0.0434, 0.03, 0.05), Number(100)],
        ["small", "pencil", Number(-2.5), None],
        ["large", "pencil", Number(1234), Number(99.2)],
    ]
    header = ["Scenario", "Method", "Error, % of |λ|", "Error bars cover, %"]
    (tmp_path / "published/full/tables").mkdir(parents=True)
    text = Table("ranking", "", "A caption.", header, rows).to_markdown()
    (tmp_path / "published/full/tables/ranking.md").write_text(text, "utf-8")
    (tmp_path / "published/speed.csv").write_text("case,figure,value\nfit[10],time,4.7\n", "utf-8")
    return tmp_path


def test_a_figure_in_a_sentence_is_replaced(results):
    page = (
        "In 20 s, {}<!-- full/ranking: esi[degree=1];\nError, --> %, {}<!-- speed: time; value -->."
    )
    assert refreshed(page.format("1,000.5", "?"), results) == page.format("0.0434", "4.7")
    assert sources(page.format(1, 2)) == {"full/tables/ranking.md", "speed.csv"}


@pytest.mark.parametrize("old", ["", "\n| Stale |\n| -- |\n| 1 |\n"])
def test_a_table_is_written_under_its_comment(results, old):
    request = "<!-- table full/ranking\ncolumns: Method; Error,; Error b as Cover\n"
    request += "Scenario: small\n-->\n"
    table = (
        "| Method | Error, % of \\|λ\\| | Cover |\n| :-- | --: | --: |\n"
        "| `esi[degree=1]` | 0.0434 | 100 |\n| `pencil` | -2.50 | – |\n"
    )
    page = refreshed(f"{request}{old}\nMore words.\n", results)
    assert page == f"{request}\n{table}\nMore words.\n"
    assert refreshed(page, results) == page


@pytest.mark.parametrize(
    ("page", "words"),
    [
        ("1<!-- full/ranking: pencil; Error, -->", "2 rows"),
        ("1<!-- full/ranking: prony; Error, -->", "0 rows"),
        ("1<!-- full/ranking: large; Error -->", "starts 2 columns"),
        ("1<!-- full/ranking: small; pencil; Error b -->", "no number"),
        ("1<!-- full/limit: large; Error, -->", "publish it"),
        ("1 %<!-- full/ranking: large; Error, -->", "follows no number"),
        ("<!-- table full/ranking\nMethod: pencil; prony\n-->\n", "no row"),
    ],
)
def test_a_comment_that_the_results_cannot_answer_is_refused(results, page, words):
    with pytest.raises(FigureError, match=words):
        refreshed(page, results)
