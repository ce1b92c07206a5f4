"""One named channel for each column, from however many header rows there are."""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import zip_longest

from ..channel import Channel
from ..vocabulary import names_time
from .quantities import describe, is_unit, split_units, with_phasors_paired

Row = Sequence[str]

_JSIS_TYPE = re.compile(r"t|f|df|dfdt|rocof|[vi]p?[ma]|[vipqsd]|stat|status|dig|speed", re.I)


def name_columns(headers: Sequence[Row]) -> list[Channel]:
    """A channel for each column. One without a header has an empty name."""
    rows: list[Row] = [row for row in zip_longest(*headers, fillvalue="") if any(row)]
    blank = [""] * len(headers)
    units = _take(rows, _is_unit_row) or blank
    types = _take(rows, lambda row: _mostly(row, _JSIS_TYPE.fullmatch)) or blank
    rows = [row for row in rows if not _mostly(row, str.isdigit)] or rows or [blank]
    main = _main_row(rows, first=any(types))
    labels = split_units(rows[main])
    names = [
        name or next(filter(names_time, header), "")
        for (name, _), header in zip(labels, headers, strict=True)
    ]
    units = [own or unit.strip("[]() ") for (_, own), unit in zip(labels, units, strict=True)]
    hints = (
        types
        if any(types)
        else [" ".join(cells) for cells in zip(blank, *rows[main + 1 :], strict=True)]
    )

    def described() -> list[Channel]:
        return [describe(*parts) for parts in zip(names, units, hints, strict=True)]

    channels = described()
    for row in [*reversed(rows[:main]), *rows[main + 1 :]]:
        if _repeats(channels) or (
            _lack_sites(channels) and row in rows[:main] and _names_sites(row, channels)
        ):
            names = [
                _qualified(group, name) for group, name in zip(_spread(row), names, strict=True)
            ]
            channels = described()
    return with_phasors_paired(channels)


def distinct(channels: Sequence[Channel], numbers: Sequence[int]) -> list[Channel]:
    """The channels with names that differ: a shared name gains the kind, then the column number."""
    uses = Counter(channel.name for channel in channels)
    named = [
        replace(c, name=f"{c.name}.{c.kind}") if c.name and c.kind and uses[c.name] > 1 else c
        for c in channels
    ]
    named = [
        c if c.name else replace(c, name=f"column{number}", site=f"column{number}")
        for c, number in zip(named, numbers, strict=True)
    ]
    while max((uses := Counter(c.name for c in named)).values(), default=0) > 1:
        named = [
            replace(c, name=f"{c.name} #{n}", site=f"{c.site} #{n}") if uses[c.name] > 1 else c
            for c, n in zip(named, numbers, strict=True)
        ]
    return named


def _mostly(row: Row, test: Callable[[str], object]) -> bool:
    filled = [cell for cell in row if cell]
    return 2 * sum(bool(test(cell)) for cell in filled) > len(filled)


def _is_unit_row(row: Row) -> bool:
    filled = [cell for cell in row if cell.strip("-")]
    if "t" in map(str.casefold, filled):  # a row of types, where V and VA are no units
        return False
    units = sum(
        is_unit(cell) or bool(re.fullmatch(r"\[.*\]|units?", cell, re.I)) for cell in filled
    )
    return 2 * units >= len(filled) or all(cell.casefold().startswith("unit") for cell in filled)


def _take(rows: list[Row], test: Callable[[Row], bool]) -> Row | None:
    """Remove and return the last row that passes, from below the top row that names columns."""
    top = next((i for i, row in enumerate(rows) if 2 * sum(map(bool, row)) >= len(row)), 0)
    return next((rows.pop(i) for i in range(len(rows) - 1, top, -1) if test(rows[i])), None)


def _main_row(rows: Sequence[Row], first: bool) -> int:
    """The row of names: a full one, with the word for time. JSIS has it above the descriptions."""
    fullest = max(sum(map(bool, row)) for row in rows)

    def merit(i: int) -> tuple[bool, bool, int]:
        full = sum(map(bool, rows[i])) >= fullest - 1
        return full, any(map(names_time, rows[i])), -i if first else i

    return max(range(len(rows)), key=merit)


def _repeats(channels: Sequence[Channel]) -> bool:
    keys = [(channel.name, channel.kind) for channel in channels if channel.name]
    return len(set(keys)) < len(keys)


def _lack_sites(channels: Sequence[Channel]) -> bool:
    return all(c.site in ("", c.name) and not c.name.isdigit() for c in channels if c.kind)


def _names_sites(row: Row, channels: Sequence[Channel]) -> bool:
    return any(c.kind for c in channels) and all(
        cell for cell, c in zip(row, channels, strict=True) if c.kind
    )


def _spread(row: Row) -> list[str]:
    """A merged cell names the columns to its right too."""
    spread = list(row)
    for i in range(1, len(spread)):
        spread[i] = spread[i] or spread[i - 1]
    return spread


def _qualified(group: str, name: str) -> str:
    if names_time(name) or names_time(group):
        return name
    group = re.sub(r".*\\(.*)\.Elm\w+$", r"\1", group, flags=re.I)  # PowerFactory's object path
    return f"{group} {name}".strip()
