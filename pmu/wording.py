"""Phrases shared by notes and messages."""

import os
from collections.abc import Iterable


def readable(name: str | os.PathLike[str]) -> str:
    """A file's name as text. One that is not UTF-8 is taken for Windows-1252."""
    raw = os.fsencode(name)
    try:
        return raw.decode()
    except UnicodeDecodeError:
        return raw.decode("cp1252", errors="replace")


def counted(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def listed(items: Iterable[str], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    names = list(items)
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more
