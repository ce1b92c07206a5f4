"""Copy measured figures from results/ into the docs, where a comment asks for them.

docs/architecture.md gives the two forms of comment. Run as a script (`nox -s figures`), this
rewrites the pages. A test fails if that would change one.
"""

import csv
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from .pages import PAGES, ROOT, name_of, save

RESULTS = ROOT / "results"

_CODE = r"(?P<code>^```.*?^```$)"  # examples of the comments are left as they are
_TABLE = r"^(?P<request><!-- table (?P<source>\S+)\n(?P<lines>.*?)-->)\n(?:\n?(?:\|[^\n]*\n)+)?"
_NUMBER = r"(?:\d(?:[\d,]*\d)?(?:\.\d+)?(?:e[-+]?\d+)?|\?)"
_FIGURE = rf"{_NUMBER}(?P<comment><!--\s*(?P<table>[\w./-]+):\s(?P<keys>.*?)-->)"
_MARKED = re.compile(f"{_CODE}|{_TABLE}|{_FIGURE}", re.MULTILINE | re.DOTALL)
_STRAY = re.compile(r"<!--\s*(table\b|[\w.-]+/[\w./-]+:|speed:)")
_INTERVAL = re.compile(r" \([^()]*–[^()]*\)$")
_AS_CODE = ("Method", "Scenario")  # columns of names that users type


class FigureError(ValueError):
    """A comment asks for what the results do not hold."""


@dataclass(frozen=True)
class Measured:
    """A table of results, without its intervals."""

    name: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]

    def column(self, start: str) -> int:
        """The column with this heading, or the only one whose heading starts so."""
        if start in self.header:
            return self.header.index(start)
        places = [place for place, each in enumerate(self.header) if each.startswith(start)]
        if len(places) != 1:
            choices = "; ".join(self.header)
            raise FigureError(f"{start!r} starts {len(places)} columns of {self.name}: {choices}")
        return places[0]

    def row(self, cells: Sequence[str]) -> Sequence[str]:
        """The only row that holds all these cells."""
        rows = [row for row in self.rows if set(cells) <= set(row)]
        if len(rows) != 1:
            raise FigureError(f"{len(rows)} rows of {self.name} hold {'; '.join(cells)}")
        return rows[0]


def file_of(source: str) -> str:
    """The file that `SUITE/TABLE`, `NAME.csv` or `speed` stands for, within its folder."""
    if source == "speed":
        return "speed.csv"
    return source if source.endswith(".csv") else "{}/tables/{}.md".format(*source.rsplit("/", 1))


def sources(text: str) -> set[str]:
    """The files of results/published that a page takes figures from."""
    names = {found["source"] or found["table"] for found in _MARKED.finditer(text)}
    return {file_of(name) for name in names if name and not name.startswith("baseline/")}


def load(source: str, results: Path) -> Measured:
    if "/" not in source and source != "speed" and not source.endswith(".csv"):
        raise FigureError(f"{source!r} names no table; write SUITE/TABLE")
    path = results / ("" if source.startswith("baseline/") else "published") / file_of(source)
    if not path.exists():
        raise FigureError(f"there is no {path}; publish it")
    lines = path.read_text("utf-8").splitlines()
    if path.suffix == ".csv":
        header, *rows = csv.reader(lines)
    else:
        header, _, *rows = (_cells(line) for line in lines if line.startswith("|"))
    return Measured(source, header, rows)


def refreshed(text: str, results: Path = RESULTS) -> str:
    """A page with the present figures."""
    if stray := _STRAY.search(rest := _MARKED.sub("", text)):
        words = rest[stray.start() :].partition("\n")[0]
        raise FigureError(f"this comment follows no number, or starts no table: {words}")

    def present(found: re.Match[str]) -> str:
        if found["source"]:
            table = _table(load(found["source"], results), found["lines"])
            return f"{found['request']}\n\n{table}"
        if found["table"]:
            return _figure(load(found["table"], results), found["keys"]) + found["comment"]
        return found["code"]

    return _MARKED.sub(present, text)


def _cells(line: str) -> list[str]:
    cells = re.split(r"(?<!\\)\|", line)[1:-1]
    return [_INTERVAL.sub("", re.sub(r"\\(.)", r"\1", cell.strip())) for cell in cells]


def _items(text: str) -> list[str]:
    return [" ".join(item.split()) for item in text.split(";")]


def _figure(table: Measured, keys: str) -> str:
    """A cell's size: a minus sign is the sentence's to write."""
    *cells, column = _items(keys)
    value = table.row(cells)[table.column(column)]
    if not re.fullmatch(_NUMBER, size := value.lstrip("-−")):
        raise FigureError(f"{table.name} holds {value!r}, and no number, at {keys.strip()}")
    return size


def _table(table: Measured, lines: str) -> str:
    pairs = (line.strip().partition(": ") for line in lines.splitlines() if line.strip())
    request = {key: _items(values) for key, _, values in pairs}
    shown = [each.partition(" as ") for each in request.pop("columns", table.header)]
    rows = table.rows
    for column, wanted in request.items():
        place = table.column(column)
        rows = [row for row in rows if row[place] in wanted]
        if missing := set(wanted) - {row[place] for row in rows}:
            raise FigureError(f"no row of {table.name} has {column} {'; '.join(sorted(missing))}")
    columns = []
    for start, _, heading in shown:
        place = table.column(start)
        cells = [row[place] for row in rows]
        numeric = all(re.fullmatch(rf"[-−]?{_NUMBER}|–|", cell) for cell in cells)
        if table.header[place] in _AS_CODE:
            cells = [cell if cell in ("(bound)", "all") else f"`{cell}`" for cell in cells]
        columns.append([heading or table.header[place], "--:" if numeric else ":--", *cells])
    escaped = ([cell.replace("|", r"\|") for cell in row] for row in zip(*columns, strict=True))
    return "".join(f"| {' | '.join(row)} |\n" for row in escaped)


def main() -> None:
    faults = []
    for page in PAGES:
        try:
            save(page, refreshed(page.read_text("utf-8")))
        except FigureError as error:
            faults.append(f"{name_of(page)}: {error}")
    if faults:
        raise SystemExit("\n".join(faults))


if __name__ == "__main__":
    main()
