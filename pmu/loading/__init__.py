"""From what the user names to one cleaned recording: open, interpret, join, clean."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from ..choices import Choices
from ..cleaning import clean
from ..columns import interpret
from ..errors import InputError, NoRecordingError, blamed_on
from ..formats import leading_files, read_file
from ..formats.table import RawTable
from ..formats.text import UnreadTable
from ..recording import Recording
from ..sources.archives import Scratch
from ..sources.files import File, files_in, name_of
from ..wording import listed, readable
from .excerpts import Excerpt, choose_excerpt
from .parts import Part, Piece
from .streams import join

_MONTH_DAYS = 27  # to swap day and month moves a date by at least this


def load(source: Any, choices: Choices) -> Recording:
    """The chosen channels of a source, or of a list of them, from at least `start` to `end`."""
    several = isinstance(source, list | tuple | Iterator) and not hasattr(source, "read")
    sources = list(source) if several else [source]
    if not sources:
        raise InputError("no file was given; give the path of a recording")
    names = [name_of(each) for each in sources if isinstance(each, str | os.PathLike)]
    notes: list[str] = []
    with blamed_on(listed(map(str, names), 3) or None), Scratch(choices.progress) as scratch:
        opened = _opened(sources, scratch, notes)
        found = _with_dates_together(opened, choices)
        notes += found.notes
        recording = clean(join(found.parts, notes), choices, notes)
    recording = found.excerpt.on_the_files_axis(recording)
    return recording.select(*choices.channels) if choices.channels else recording


class _Opened(NamedTuple):
    """The DataFrames among the sources, with their names, and the plain files of the others."""

    frames: list[tuple[Path | None, Any]]
    files: list[File]


class _Found(NamedTuple):
    parts: list[Part]
    excerpt: Excerpt
    notes: list[str]

    @property
    def days(self) -> float:
        """From the earliest table's clock to the latest one's."""
        clocks = [p.samples.clock.toordinal() for p in self.parts if p.samples.clock]
        return max(clocks) - min(clocks) if clocks else 0


def _opened(sources: Sequence[Any], scratch: Scratch, notes: list[str]) -> _Opened:
    frames, files = [], []
    for number, source in enumerate(sources, 1):
        if isinstance(source, str | os.PathLike) or callable(getattr(source, "read", None)):
            files += files_in(source, scratch, notes)
        else:
            frames.append((Path(f"frame {number}") if len(sources) > 1 else None, source))
    return _Opened(frames, list(leading_files(files, notes)))


def _with_dates_together(opened: _Opened, choices: Choices) -> _Found:
    """The tables, read again where another order of day and month brings them together.

    One file cannot show how 10/05/2024 is meant, but the next one's 11/05/2024 does.
    """
    found = _find(opened, choices)
    for order in () if choices.date_order else ("dmy", "mdy"):
        if found.days >= _MONTH_DAYS:
            with suppress(InputError):
                other = _find(opened, replace(choices, date_order=order))
                if other.days < _MONTH_DAYS and len(other.parts) == len(found.parts):
                    other.notes.append(f"read the dates as {order}, in which the files meet")
                    return other
    return found


def _find(opened: _Opened, choices: Choices) -> _Found:
    notes: list[str] = []
    pieces = _pieces(opened, choices)
    excerpt = choose_excerpt(pieces, choices, notes)
    parts = _parts(pieces, excerpt, choices)
    return _Found(parts, excerpt, notes + _notes_of(pieces))


def _pieces(opened: _Opened, choices: Choices) -> list[Piece]:
    """Every table of every source. The rows of text are not read yet."""
    pieces, files = [], opened.files
    for name, frame in opened.frames:
        from ..formats.frames import read_frame

        own: list[str] = []
        pieces.append(Piece(name, read_frame(frame, choices, own), own))
    for file in files:
        piece = Piece(file.name, None, [], dispensable=_dispensable(file, len(files)))
        with _passing_over(piece):
            tables: Sequence[RawTable | UnreadTable] = read_file(file, choices, piece.notes)
            piece.table = tables[0] if len(tables) == 1 else None
            if len(tables) > 1:
                pieces += [
                    Piece(file.name, table, piece.notes, number, NoRecordingError)
                    for number, table in enumerate(tables, 1)
                ]
        pieces.append(piece)
    return pieces


def _dispensable(file: File, count: int) -> type[InputError] | None:
    """A file that merely lies among recordings may be none. One with their ending must be sound."""
    if file.named or count == 1:
        return None
    return InputError if file.suffix in ("", ".txt") else NoRecordingError


@contextmanager
def _passing_over(piece: Piece) -> Iterator[None]:
    with blamed_on(piece.name):
        try:
            yield
        except InputError as error:
            if not isinstance(error, piece.dispensable or ()):
                raise
            piece.table, piece.refusal = None, error


def _parts(pieces: Sequence[Piece], excerpt: Excerpt, choices: Choices) -> list[Part]:
    parts = []
    for piece in pieces:
        with _passing_over(piece):
            if (table := excerpt.table_of(piece)) is not None:
                samples = excerpt.cropped(piece, interpret(table, choices, piece.notes))
                parts += [Part(piece.label, samples)] if len(samples.seconds) else []
    if not parts:
        for piece in pieces:
            if piece.refusal:
                with blamed_on(piece.name):
                    raise piece.refusal
        raise InputError("the window holds no samples; choose another with --start and --end")
    return parts


def _notes_of(pieces: Sequence[Piece]) -> list[str]:
    """Each note once, after the names of the files that it is about, unless it is about all."""
    about: dict[str, dict[str, None]] = {}
    passed = []
    for piece in pieces:
        name = readable(piece.name.name) if piece.name else ""
        if piece.refusal:
            what = f"table {piece.number} of {name}" if piece.number else name
            passed.append(f"passed over {what}: {str(piece.refusal).partition(';')[0]}")
        else:
            for note in piece.notes:
                about.setdefault(note, {})[name] = None
    names = {piece.name.name if piece.name else "" for piece in pieces if not piece.refusal}
    return passed + [
        note if len(files) == len(names) else f"{listed(files, 3)}: {note}"
        for note, files in about.items()
    ]
