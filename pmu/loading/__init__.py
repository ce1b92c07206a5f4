"""From what the user names to one cleaned recording: open, interpret, join, clean."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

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


def load(source: Any, choices: Choices) -> Recording:
    """The chosen channels of a source, or of a list of them, from at least `start` to `end`."""
    several = isinstance(source, list | tuple | Iterator) and not hasattr(source, "read")
    sources = list(source) if several else [source]
    if not sources:
        raise InputError("no file was given; give the path of a recording")
    names = [name_of(each) for each in sources if isinstance(each, str | os.PathLike)]
    notes: list[str] = []
    with blamed_on(listed(map(str, names), 3) or None), Scratch(choices.progress) as scratch:
        pieces = _pieces(sources, scratch, choices, notes)
        excerpt = choose_excerpt(pieces, choices, notes)
        parts = _parts(pieces, excerpt, choices)
        notes += _notes_of(pieces)
        del pieces  # and with them the text of the files
        recording = clean(join(parts, notes), choices, notes)
    recording = excerpt.on_the_files_axis(recording)
    return recording.select(*choices.channels) if choices.channels else recording


def _pieces(
    sources: Sequence[Any], scratch: Scratch, choices: Choices, notes: list[str]
) -> list[Piece]:
    """Every table of every source. The rows of text are not read yet."""
    pieces, files = [], []
    for number, source in enumerate(sources, 1):
        if isinstance(source, str | os.PathLike) or callable(getattr(source, "read", None)):
            files += files_in(source, scratch, notes)
        else:
            from ..formats.frames import read_frame

            own: list[str] = []
            name = Path(f"frame {number}") if len(sources) > 1 else None
            pieces.append(Piece(name, read_frame(source, choices, own), own))
    files = list(leading_files(files, notes))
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
