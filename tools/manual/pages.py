"""The pages of the manual."""

import re
from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

_CODE = re.compile(r"^(```+).*?^\1$", re.MULTILINE | re.DOTALL)


def name_of(page: Path) -> str:
    return page.relative_to(ROOT).as_posix()


def save(page: Path, text: str) -> None:
    """Write a page if it has changed, and say so."""
    if text != page.read_text("utf-8"):
        page.write_text(text, "utf-8", newline="\n")
        print(f"rewrote {name_of(page)}")


def prose(text: str) -> str:
    """A page without its blocks of code."""
    return _CODE.sub("", text)


def links(text: str) -> list[tuple[str, str]]:
    """The file and the anchor of each link or picture within the project. Either may be empty."""
    return re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(text))


def contents(readme: str) -> dict[str, list[str]]:
    """The pages in the README's tables under "Docs", by the heading of each table."""
    parts: dict[str, list[str]] = {}
    for table in re.findall(r"(?:^\|.*\n)+", readme.partition("\n## Docs\n")[2], re.MULTILINE):
        parts[table.split("|")[1].strip()] = re.findall(
            r"^\| \[.*?\]\((.*?)\)", table, re.MULTILINE
        )
    return parts
