"""PSCAD's output: bare numbers in NAME_01.out, NAME_02.out and so on, and names in NAME.inf."""

import re
from collections import Counter
from dataclasses import replace
from pathlib import Path

from ..choices import Choices
from ..errors import InputError
from ..sources.files import File
from .decoding import as_utf8
from .heading import printable
from .text import UnreadTable

_CHANNELS_IN_A_FILE = 10
_NUMBERED = re.compile(r"(?P<run>.*)_(?P<part>\d\d+)")


def _index_file(file: File) -> tuple[Path | None, str, int]:
    """The .inf of an output file, the name of the run, and the file's number in it from 1."""
    stem = file.plain_name.stem
    if file.suffix not in (".out", ".inf"):
        return None, stem, 1
    numbered = _NUMBERED.fullmatch(stem)
    if (own := file.companion(".inf")) or not numbered:
        return own, stem, 1
    return file.companion(".inf", numbered["run"]), numbered["run"], int(numbered["part"])


def run_files(file: File, notes: list[str]) -> list[File]:
    """All output files of the run that this file belongs to; none if it is of no run."""
    index, run, _ = _index_file(file)
    outputs = file.neighbours(rf"{re.escape(run)}(_\d\d+)?\.out") if index else []
    opened = [file.opened(path) for path in outputs]
    opened = [output for output in opened if _index_file(output)[0] == index]
    if index and opened:
        needed = -(-len(_headers(file.opened(index), None, [])) // _CHANNELS_IN_A_FILE)
        if len(opened) < needed and opened[0].plain_name.stem != run:
            notes.append(f"found {len(opened)} of the {needed} .out files that the .inf describes")
    return opened


def with_names(
    file: File, tables: list[UnreadTable], choices: Choices, notes: list[str]
) -> list[UnreadTable]:
    """The tables of a text file, with the names from an .inf if there is one."""
    index, _, part = _index_file(file)
    names = _headers(file.opened(index), choices.encoding, notes) if index else []
    if not names:
        return tables
    named = []
    for table in tables:
        width, own = len(table.layout.headers) - 1, names[(part - 1) * _CHANNELS_IN_A_FILE :]
        if width not in (len(own), min(len(own), _CHANNELS_IN_A_FILE)):
            raise InputError(
                f"the file has {width} channels, which does not fit the {len(names)} of its .inf; "
                "check that the two are of one run"
            )
        headers: list[tuple[str, ...]] = [(name,) for name in ["time [s]", *own[:width]]]
        named.append(replace(table, layout=replace(table.layout, headers=headers)))
    return named


def _headers(index: File, encoding: str | None, notes: list[str]) -> list[str]:
    """From lines such as `PGB(1) Output Desc="P" Group="Main" Units="MW"`."""
    text = as_utf8(index.path.read_bytes(), encoding, notes).decode()
    lines = sorted(re.findall(r"(?m)^\s*PGB\( *(\d{1,9}) *\)(.*)", text), key=lambda m: int(m[0]))
    if [int(number) for number, _ in lines] != list(range(1, len(lines) + 1)):
        raise InputError("the channels in its .inf are not numbered 1, 2, 3; run the case again")
    entries = [dict(re.findall(r'(\w+) *= *"([^"]*)"', rest)) for _, rest in lines]
    uses = Counter(entry.get("Desc") for entry in entries)
    headers = []
    for entry in entries:
        name, unit = entry.get("Desc", ""), entry.get("Units", "").strip()
        if uses[name] > 1:
            name = f"{entry.get('Group', '')} {name}"
        headers.append(printable(f"{name} [{unit}]" if unit else name))
    return headers
