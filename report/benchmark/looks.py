"""Each method's colour and marker, the same in every figure of every run."""

import zlib
from collections.abc import Iterable
from typing import NamedTuple

from ..common.style import COLOURS, MARKERS

_PALETTE = (
    *COLOURS,
    *("#00393f", "#a50f15", "#17becf", "#b59ad6", "#f4978e", "#3f6600"),
    *("#1a237e", "#e7298a", "#4e342e", "#66c2a5", "#c9b458", "#8da0cb"),
)
# Places in the palette. Inertia estimators never share a figure with modal methods.
_RESERVED = {
    label: place
    for labels in (
        (
            *("esi", "pencil", "esi-ml", "edmd", "prony", "esi[degree=1]", "era", "yule-walker"),
            *("edmd[delays=0]", "pyoma-cov", "pyoma-dat", "hankel-dmd", "bopdmd", "nfoursid"),
            "driven-ml",
        ),
        ("esi-inertia", "swing-regression", "swing-ml"),
    )
    for place, label in enumerate(labels)
}
_SPARE = range(max(_RESERVED.values()) + 1, len(_PALETTE))


class Look(NamedTuple):
    colour: str
    marker: str


def looks_of(roster: Iterable[str]) -> dict[str, Look]:
    """The look of each SPEC of a run.

    Any SPEC but the usual ones draws a spare colour by its text. It moves on to the next only
    where another of the run has drawn the same.
    """
    places = dict(_RESERVED)
    taken: set[int] = set()
    for label in sorted(set(roster) - _RESERVED.keys()):
        drawn = zlib.crc32(label.encode())
        choices = [_SPARE[(drawn + step) % len(_SPARE)] for step in range(len(_SPARE))]
        places[label] = next((place for place in choices if place not in taken), choices[0])
        taken.add(places[label])
    return {
        label: Look(_PALETTE[place], MARKERS[place % len(MARKERS)])
        for label, place in places.items()
    }
