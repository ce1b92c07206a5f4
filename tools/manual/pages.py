"""The pages of the manual."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def name_of(page: Path) -> str:
    return page.relative_to(ROOT).as_posix()


def save(page: Path, text: str) -> None:
    """Write a page if it has changed, and say so."""
    if text != page.read_text("utf-8"):
        page.write_text(text, "utf-8", newline="\n")
        print(f"rewrote {name_of(page)}")
