"""The docs' examples run and give what the pages show, and their links lead somewhere."""

import re

import pytest

from manual.examples import alike, examples_of, redo
from manual.pages import PAGES, ROOT, contents, links, name_of, prose

every_page = pytest.mark.parametrize("page", PAGES, ids=name_of)
pages_with_examples = pytest.mark.parametrize(
    "page", [page for page in PAGES if examples_of(page.read_text("utf-8"))], ids=name_of
)


@pages_with_examples
def test_examples_run_and_print_what_the_page_shows(page, tmp_path):
    text = page.read_text("utf-8")
    redone = redo(text, tmp_path).text
    if not alike(text, redone):
        assert redone == text, f"run `nox -s examples -- {name_of(page)}`, and reread the page"


def anchors(page):
    headings = re.findall(r"^#+ (.*)", prose(page.read_text("utf-8")), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@every_page
def test_links_lead_somewhere(page):
    for name, anchor in links(page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def test_the_readme_lists_every_page_once():
    parts = contents((ROOT / "README.md").read_text("utf-8"))
    listed = [name for names in parts.values() for name in names]
    assert sorted(listed) == sorted(map(name_of, PAGES[1:]))


def test_every_picture_is_on_a_page():
    shown = {
        (page.parent / name).resolve()
        for page in PAGES
        for name, _ in links(page.read_text("utf-8"))
    }
    assert not {picture.resolve() for picture in (ROOT / "docs").rglob("*.png")} - shown
