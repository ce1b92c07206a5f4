"""What one column of a recording measures."""

import re
from dataclasses import dataclass
from fnmatch import fnmatchcase

KINDS = ("V", "VA", "I", "IA", "P", "Q", "F", "speed")

_HEADER = re.compile(r"(?P<name>.*?)\s*\[(?P<unit>[^\[\]]*)\]", re.DOTALL)


def matches(name: str, pattern: str) -> bool:
    """Whether a channel's name is the pattern, or fits it as a glob, in any letter case."""
    name, pattern = name.casefold(), pattern.casefold()
    # Brackets in a name, as in "omega[1]", are more often meant as they stand than as a set.
    return any(fnmatchcase(name, glob) for glob in (pattern, pattern.replace("[", "[[]")))


@dataclass(frozen=True)
class Channel:
    """A measured quantity.

    Args:
        name: Unique within its recording, such as "G1.P".
        site: The bus or generator at which it is measured.
        kind: V, VA, I, IA (magnitudes and angles), P, Q, F or speed; None where it is unknown.
        unit: As the file states it, or empty.

    Example:
        >>> channel = gm.Channel.from_header("G1.P [MW]")
        >>> channel.site, channel.kind, channel.unit
        ('G1', 'P', 'MW')
    """

    name: str
    site: str
    kind: str | None = None
    unit: str = ""

    @classmethod
    def from_header(cls, header: str) -> "Channel":
        """Parse `<site>.<kind> [<unit>]`; the kind and the unit are optional."""
        match = None if re.search(r"\S\[\d+\]$", header) else _HEADER.fullmatch(header)  # an index
        name, unit = (match["name"], match["unit"]) if match else (header, "")
        site, _, kind = name.rpartition(".")
        return (
            cls(name, site, kind, unit) if site and kind in KINDS else cls(name, name, None, unit)
        )

    @property
    def header(self) -> str:
        return f"{self.name} [{self.unit}]" if self.unit else self.name
