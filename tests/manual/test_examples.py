"""The runner of the docs' examples must fail where a page is wrong."""

import pytest

from manual.examples import ExampleError, alike, redo


def block(language, code):
    return f"```{language}\n{code}\n```\n\n"


def output(text, lines=""):
    return f"<!-- output{lines} -->\n\n" + block("text", text)


def test_cells_share_their_names_and_show_their_last_value(tmp_path):
    cells = block("python", "x = 6") + block("python", "print('a')\nprint('b')\nx * 7")
    asked = output("?") + output("?", " 2-2") + output("?", r" /\d/")
    filled = output("a\nb\n42") + output("b", " 2-2") + output("42", r" /\d/")
    assert redo(cells + asked, tmp_path).text == cells + filled


def test_a_picture_may_stand_above_the_example_that_draws_it(tmp_path):
    page = "![It](pictures/a.png)\n\n" + block("python", "open('a.png', 'w').write('drawn')")
    assert redo(page, tmp_path).pictures == {"pictures/a.png": b"drawn"}


@pytest.mark.parametrize(
    ("page", "words"),
    [
        (block("python", "1 / 0"), "ZeroDivisionError"),
        (block("sh", "gridmodes unheard-of"), "No such command"),
        (block("sh", "ls"), "only gridmodes commands"),
        (block("python", "print('a')") + output("b", " /b/"), "prints no such lines"),
        ("![It](pictures/a.png)", "no example draws pictures/a.png"),
    ],
)
def test_a_wrong_page_fails(page, words, tmp_path):
    with pytest.raises(ExampleError, match=words):
        redo(page, tmp_path)


def test_output_may_differ_by_rounding_alone():
    assert alike("G3  5,576  0.3", "G3 5,580 0.4")
    assert not alike("G3 5,576 0.3", "G3 5,576 0.5")
    assert not alike("G3 is the source", "G2 is the source")
    assert not alike("1.0 forced", "1.0 natural")
