import matplotlib
import pytest
from matplotlib.figure import Figure

from gridmodes.report.common import text
from gridmodes.report.common.style import save_figure, styled


def test_markdown_keeps_markup_as_text():
    assert text.markdown("<b>|a_b$\n*") == r"&lt;b&gt;\|a\_b\$ \*"


def test_latex_keeps_commands_as_text():
    assert text.latex(r"\x{a_b} 5% $") == r"\textbackslash{}x\{a\_b\} 5\% \$"


@pytest.mark.parametrize("cell", ["=1+1", "+A1", "-1+1", "@SUM(A1)", "\t=1"])
def test_formulas_are_quoted_for_spreadsheets(cell):
    assert text.spreadsheet(cell) == "'" + cell


@pytest.mark.parametrize("cell", ["-1.5e-3", "+2", "esi[order=4]", ""])
def test_numbers_and_names_are_left_alone_for_spreadsheets(cell):
    assert text.spreadsheet(cell) == cell


def test_shortening_keeps_both_ends():
    assert text.shorten("North substation line 12.P", 12) == "North…e 12.P"


def test_any_name_is_drawn_and_listed_in_a_legend(tmp_path):
    names = [r"$\notacommand$", "_hidden", "変電所"]
    before = dict(matplotlib.rcParams)

    @styled
    def draw():
        axes = Figure().subplots()
        for name in names:
            axes.plot([0, 1], label=text.plot_label(name))
        return axes.legend()

    legend = draw()
    assert len(legend.get_texts()) == len(names)
    assert save_figure(legend.figure, tmp_path / "new" / "a.png").read_bytes()[1:4] == b"PNG"
    assert dict(matplotlib.rcParams) == before


def test_abbreviations_keep_what_tells_names_apart():
    names = [f"WESTERN_GRID_STATION_{n}_LINE_TO_THE_COAST.P" for n in ("OAK", "ELM")]
    assert list(text.abbreviate(names, 16).values()) == ["WESTERN_…OAK_…P", "WESTERN_…ELM_…P"]


def test_abbreviations_are_never_alike():
    short = text.abbreviate([f"{'a' * 20}{n}{'b' * 20}" for n in range(30)], 12).values()
    assert len(set(short)) == 30
    assert max(map(len, short)) == 12
