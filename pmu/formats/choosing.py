"""Which sheet or matrix of a file holds the recording."""

from collections.abc import Mapping

from ..errors import InputError, NoRecordingError
from ..wording import listed

_FEW_ROWS = 50


def choose_table(
    lengths: Mapping[str, int], wanted: str | None, noun: str, notes: list[str]
) -> str:
    """The one that the user named, or the only one long enough to be a recording."""
    if not lengths:
        raise NoRecordingError(
            f"the file has no {noun} of numbers; save the samples as a plain table"
        )
    if wanted is not None:
        for name in sorted(lengths, key=lambda name: name != wanted):
            if name.casefold() == wanted.casefold():
                return name
        raise InputError(
            f"there is no {noun} of numbers named {wanted!r}; "
            f"give --table one of {listed(lengths, 20)}"
        )
    enough = min(_FEW_ROWS, max(lengths.values()) / 2)
    candidates = [name for name, length in lengths.items() if length >= enough]
    if len(candidates) > 1:
        found = listed((f"{name} ({lengths[name]} rows)" for name in candidates), 20)
        raise InputError(
            f"more than one {noun} could be the recording: {found}; choose one with --table NAME"
        )
    if len(lengths) > 1:
        notes.append(f"read the {noun} {candidates[0]}; the others are too short for a recording")
    return candidates[0]
