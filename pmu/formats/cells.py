"""Text cells: what each holds, and numbers however they are spelled."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence
from enum import Enum

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..arrays import Floats
from ..units import SECONDS, find_unit
from ..wording import listed
from .buffers import NO_TEXT, floats_of
from .table import Column, Texts


class Content(Enum):
    BLANK = "blank"
    NUMBER = "number"
    STAMP = "date or clock time"
    TEXT = "text"


_MISSING = re.compile(
    r"[-–—?*.]*|#.*[!?]|#n/?[avd]|[-+]?(nan|inf|infinity)|n[./]?[adv]\.?|null|none|missing"
    r"|bad( input| data)?|no data|i/o timeout|comm fail|invalid|error",
    re.IGNORECASE,
)
_NUMBER = re.compile(
    r"(?P<digits>[-+−]?(?:[1-9]\d{0,2}(?:[ '’.,]\d{3})+(?:[.,]\d*)?|\d+(?:[.,]\d*)?|[.,]\d+)"
    r"(?:[eEdD][-+]?\d+)?) ?(?P<unit>[^\d\s.,][^\d\s]*)?"
)
_DATE = r"\d{1,4}[-/. ]+(?:\d{1,2}|[^\W\d]{3,12})[-/., ]+\d{1,4}"
_STAMP = re.compile(
    rf"{_DATE}(?:[ T_]\d\d?\.\d\d\.\d\d(?:[.,]\d+)?)?|[^\W\d]{{3,12}}\.? \d\d?,? \d{{4}}"
    r"|\d{8}[ T_-]\d{6}(?:[.,]\d+)?Z?"
    r"|(?:(?:[\w/.,\- ]{5,32}|\d{4}:\d{3})[ T_:-])?\d\d?:\d\d(?::\d\d?)?(?:[.,:]\d+)?"
    r"(?: ?[^\W\d][^\W\d]?\.?[^\W\d]{0,3}\.?){0,2}(?: ?[-+]\d\d(?::?\d\d)?)?(?: \d{4})?"
)
_PLAIN_NUMBER = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_LEDGER_NEGATIVE = r"^(?:\((\d[\d.,]*)\)|(\d[\d.,]*)-)$"  # (1.5) or 1.5-, from a spreadsheet
_EITHER_WAY = re.compile(r"[-+−]?[1-9]\d{0,2}[.,]\d{3}")
_SAMPLED_CELLS = 120


def _number(cell: str) -> re.Match[str] | None:
    match = _NUMBER.fullmatch(cell)
    unit = match and match["unit"]
    return None if unit and not (find_unit(unit) or unit.casefold() in SECONDS) else match


def _tidy(cell: str) -> str:
    cell = unicodedata.normalize("NFKC", cell).strip()
    # Without a fraction, `(2)` may as well number a column.
    return re.sub(_LEDGER_NEGATIVE, r"-\1\2", cell) if "." in cell or "," in cell else cell


def content(cell: str) -> Content:
    cell = _tidy(cell)
    if len(cell) > 80:
        return Content.TEXT
    if _number(cell):
        return Content.NUMBER
    if _MISSING.fullmatch(cell):
        return Content.BLANK
    return Content.STAMP if _STAMP.fullmatch(cell) else Content.TEXT


def usual_content(cells: Iterable[str]) -> Content:
    """What a column holds. Words among its values are taken to mark missing ones."""
    counts = Counter(map(content, cells))
    value = max(Content.NUMBER, Content.STAMP, key=counts.__getitem__) if counts else Content.BLANK
    if counts[value] and 4 * counts[value] >= counts[Content.TEXT]:
        return value
    return Content.TEXT if counts[Content.TEXT] else Content.BLANK


def sample_cells(texts: Texts) -> list[str]:
    """Some filled cells, from all along a column."""

    def spread(cells: Texts) -> list[str]:
        # Not a fixed stride, which could keep step with a pattern in the rows.
        places = np.unique((np.arange(_SAMPLED_CELLS) * 0.618034 % 1 * len(cells)).astype(int))
        return [_tidy(cells[place].as_py() or "") for place in places[: len(cells)].tolist()]

    cells = [cell for cell in spread(texts) if cell]
    return cells or spread(texts.filter(pc.not_equal(texts, NO_TEXT)))


def plain_columns(
    rows: Sequence[Sequence[str]], width: int, decimal: str | None
) -> tuple[list[int], str] | None:
    """The numeric columns and their decimal mark, if these rows leave no doubt about either."""
    columns = list(zip(*[row for row in rows if len(row) == width][:20], strict=True))
    numeric = [i for i, cells in enumerate(columns) if usual_content(cells) is Content.NUMBER]
    numbers = [cell for i in numeric for cell in columns[i]]
    if not any("," in number for number in numbers):
        return (numeric, ".") if decimal != "," else None
    return (numeric, ",") if (decimal or _proven_mark(numbers)) == "," else None


def with_numbers(columns: Sequence[Column], decimal: str | None, notes: list[str]) -> list[Column]:
    """The columns, with those whose texts spell numbers converted."""
    samples = {i: sample_cells(c.texts) for i, c in enumerate(columns) if c.numbers is None}
    numeric = {
        i: [match for match in map(_number, cells) if match]
        for i, cells in samples.items()
        if usual_content(cells) in (Content.NUMBER, Content.BLANK)
    }
    spellings = {i: [match["digits"] for match in found] for i, found in numeric.items()}
    marks = dict.fromkeys(numeric, decimal) if decimal else _decimal_marks(spellings, notes)
    converted = list(columns)
    for i, matches in numeric.items():
        [(unit, _)] = Counter([match["unit"] or "" for match in matches] or [""]).most_common(1)
        header = columns[i].header
        if unit and not any(unit in re.split(r"[\s\[\]()]", cell) for cell in header):
            header = (*header[:-1], f"{''.join(header[-1:])} [{unit}]")
        converted[i] = Column(header, parse_numbers(columns[i].texts, marks[i], unit))
    return converted


def _decimal_marks(columns: dict[int, list[str]], notes: list[str]) -> dict[int, str]:
    """Each column's decimal mark: by its own numbers if they show it, else by the others'."""
    proven = {i: _proven_mark(numbers) for i, numbers in columns.items()}
    votes = Counter(mark for mark in proven.values() if mark)
    usual = votes.most_common(1)[0][0] if votes else None
    grouping = any("." in n and "," in n for numbers in columns.values() for n in numbers)
    marks, doubtful = {}, []
    for i, numbers in columns.items():
        unclear = [] if proven[i] else list(filter(_EITHER_WAY.fullmatch, numbers))
        marks[i] = proven[i] or usual or "."
        if unclear:
            # Measurements have fractions, so a mark in nearly every cell is the decimal one.
            written = unclear[0][-4]
            if not usual or (len(unclear) > 0.8 * len(numbers) and not grouping):
                marks[i] = written
            if written != (usual or "."):
                meant = unclear[0].replace(written, "." if marks[i] == written else "")
                doubtful.append(f"{unclear[0]} as {meant}")
    if doubtful:
        notes.append(f"read {listed(doubtful, 2)}; if that is wrong, give --decimal")
    return marks


def _proven_mark(numbers: Iterable[str]) -> str | None:
    """The decimal mark, where some number shows it: 0,5 and 1.234,5 do, but 1,234 does not."""
    votes: Counter[str] = Counter()
    for number in numbers:
        marks = re.findall("[.,]", number)
        if marks and not _EITHER_WAY.fullmatch(number):
            groups_only = marks.count(marks[-1]) > 1
            votes[".,".replace(marks[-1], "") if groups_only else marks[-1]] += 1
    return votes.most_common(1)[0][0] if votes else None


def parse_numbers(texts: Texts, decimal: str = ".", unit: str = "") -> Floats:
    """Every cell as a number, and NaN where it is not one."""
    if decimal == ".":
        try:
            return floats_of(texts)
        except pa.ArrowInvalid:
            pass
    texts = pc.utf8_trim_whitespace(texts)
    plain = pc.match_substring_regex(texts, _PLAIN_NUMBER)
    if decimal == ",":
        plain = pc.invert(pc.match_substring_regex(texts, r"[^-0-9,]|.-|,.*,|^\D*$"))
    plain = pc.fill_null(plain, False)
    numbers = np.full(len(texts), np.nan)
    rows = plain.to_numpy(zero_copy_only=False)
    numbers[rows] = floats_of(pc.replace_substring(texts.filter(plain), ",", "."))
    numbers[~rows] = floats_of(_respelled(texts.filter(pc.invert(plain)), decimal, unit))
    return numbers


def _respelled(texts: Texts, decimal: str, unit: str) -> Texts:
    """Numbers in the plain spelling, and null for anything else."""
    texts = pc.utf8_normalize(texts, "NFKC")
    signs = [("−", "-"), (_LEDGER_NEGATIVE, r"-\1\2")]
    for pattern, plain in [(f" ?{re.escape(unit)}$", ""), *signs, (r"(\d)[dD]", r"\1e")]:
        texts = pc.replace_substring_regex(texts, pattern, plain, max_replacements=1)
    group = f"[ '’{'.,'.replace(decimal, '')}]"
    grouped = pc.match_substring_regex(
        texts, rf"^[-+]?[1-9]\d?\d?({group}\d\d\d)+([{decimal}]\d*)?$"
    )
    texts = pc.if_else(grouped, pc.replace_substring_regex(texts, group, ""), texts)
    texts = pc.replace_substring(texts, ",", ".")
    return pc.if_else(pc.match_substring_regex(texts, _PLAIN_NUMBER), texts, None)
