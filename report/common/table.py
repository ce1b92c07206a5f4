"""A table of figures with intervals, and how it is written as Markdown, CSV and LaTeX."""

import csv
import io
import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby

from .text import latex, markdown, spreadsheet

NOTHING = "–"


@dataclass(frozen=True)
class Number:
    """A figure, and its 95 % interval if it has one."""

    value: float
    low: float = math.nan
    high: float = math.nan
    digits: int = 3

    def __str__(self) -> str:
        return _rounded(self.value, self.digits)

    @property
    def interval(self) -> str:
        if math.isnan(self.low):
            return ""
        return f"{_rounded(self.low, self.digits)}–{_rounded(self.high, self.digits)}"


Cell = str | Number | None


@dataclass(frozen=True)
class Table:
    """`name` is the stem of its files. The first `keys` columns say what a row is about."""

    name: str
    title: str
    caption: str
    header: Sequence[str]
    rows: Sequence[Sequence[Cell]]
    keys: int = 0

    @property
    def groups(self) -> list[tuple[str, list[Sequence[Cell]]]]:
        """Runs of rows with the same keys: those in words, and the rest of each row."""

        def title(row: Sequence[Cell]) -> str:
            named = [
                f"{name}: {cell}" for name, cell in zip(self.header, row[: self.keys], strict=False)
            ]
            return " · ".join([*map(str, row[: self.keys][:1]), *named[1:]])

        runs = groupby(self.rows, key=title)
        return [(words, [row[self.keys :] for row in rows]) for words, rows in runs]

    @property
    def numeric(self) -> list[bool]:
        return [
            any(isinstance(c, Number) for c in column) for column in zip(*self.rows, strict=True)
        ]

    def to_markdown(self) -> str:
        rule = ["--:" if numeric else ":--" for numeric in self.numeric]
        body = [[markdown(_with_interval(cell)) for cell in row] for row in self.rows]
        lines = [f"| {' | '.join(row)} |" for row in [map(markdown, self.header), rule, *body]]
        return "\n".join([*lines, "", markdown(self.caption), ""])

    def to_latex(self) -> str:
        def line(cells: Sequence[Cell]) -> str:
            return " & ".join(latex(_with_interval(c)).replace("–", "--") for c in cells) + r" \\"

        alignment = "".join("r" if numeric else "l" for numeric in self.numeric)
        lines = [
            r"% Needs \usepackage{booktabs,adjustbox}",
            r"\begin{table}",
            r"\centering",
            rf"\caption{{{latex(f'{self.title}. {self.caption}')}}}",
            r"\begin{adjustbox}{max width=\linewidth}",
            rf"\begin{{tabular}}{{{alignment}}}",
            *(r"\toprule", line(self.header), r"\midrule", *map(line, self.rows), r"\bottomrule"),
            *(r"\end{tabular}", r"\end{adjustbox}", r"\end{table}", ""),
        ]
        return "\n".join(lines)

    def to_csv(self) -> str:
        """Plain numbers, with a column for each end of an interval."""
        columns: list[list[str]] = []
        for name, *cells in zip(self.header, *self.rows, strict=True):
            numbers = [cell if isinstance(cell, Number) else Number(math.nan) for cell in cells]
            if not any(isinstance(cell, Number) for cell in cells):
                columns.append([spreadsheet(str(cell or "")) for cell in (name, *cells)])
                continue
            columns.append([spreadsheet(str(name)), *(_exact(n.value) for n in numbers)])
            if any(number.interval for number in numbers):
                columns.append([spreadsheet(f"{name}: low"), *(_exact(n.low) for n in numbers)])
                columns.append([spreadsheet(f"{name}: high"), *(_exact(n.high) for n in numbers)])
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(zip(*columns, strict=True))
        return text.getvalue()


def _with_interval(cell: Cell) -> str:
    if isinstance(cell, Number) and cell.interval:
        return f"{cell} ({cell.interval})"
    return NOTHING if cell is None else str(cell)


def _exact(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.6g}"


def _rounded(value: float, digits: int) -> str:
    """To so many significant digits, with an exponent only for the very small or large."""
    if value == 0 or not 1e-4 <= abs(value) < 1e6:
        return f"{value:.2g}"
    value = float(f"{value:.{digits}g}")
    return f"{value:.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"
