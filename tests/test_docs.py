"""The docs' examples run, and their links lead somewhere."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```", re.MULTILINE | re.DOTALL)

every_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
pages_with_examples = pytest.mark.parametrize(
    "page",
    [page for page in PAGES if re.search("^```(sh|python)", page.read_text("utf-8"), re.MULTILINE)],
    ids=lambda page: page.name,
)


def run(folder, *arguments):
    done = subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True)
    assert done.returncode == 0, f"{arguments}\n{done.stderr.decode(errors='replace')}"


@pages_with_examples
def test_examples_run(page, tmp_path):
    script = []
    for language, code in BLOCK.findall(page.read_text("utf-8")):
        if saved := re.match(r"# file: (\S+)", code):
            (tmp_path / saved[1]).write_text(code, "utf-8")
        elif language == "python":
            script.append(code)  # a later block may use what an earlier one defined
            run(tmp_path, "-c", "\n".join(script))
        elif language == "sh":
            for line in code.replace("\\\n", " ").splitlines():
                if words := shlex.split(line, comments=True):
                    assert words[0] == "gridmodes"
                    run(tmp_path, "-m", "gridmodes.cli", *words[1:])


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


@every_page
def test_links_lead_somewhere(page):
    text = BLOCK.sub("", page.read_text("utf-8"))
    for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"
