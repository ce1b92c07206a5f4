"""Phasors given as real and imaginary parts, which turn at the frequency's offset."""

import re
from dataclasses import replace

import numpy as np

from ..channel import Channel
from ..samples import Samples
from ..wording import listed
from .quantities import describe

_PART = re.compile(
    r"(?P<stem>.+?)(?:[\s_.:-]+|(?<=\d))(?:(?P<real>r|re|real)|i|im|imag|imaginary)(?: part)?",
    re.IGNORECASE,
)


def in_polar_form(samples: Samples, notes: list[str]) -> Samples:
    """Each pair such as `Bus V re` and `Bus V im` as a magnitude and an angle, in place."""
    parts: dict[tuple[str, str], dict[bool, int]] = {}
    for row, channel in enumerate(samples.channels):
        if match := _PART.fullmatch(channel.name):
            parts.setdefault((match["stem"], channel.unit), {})[bool(match["real"])] = row
    channels, converted = list(samples.channels), []
    for (stem, unit), rows in parts.items():
        whole = describe(stem, unit)
        if len(rows) == 2 and whole.kind in ("V", "I"):
            real, imaginary = rows[True], rows[False]
            phasor = samples.series[real] + 1j * samples.series[imaginary]
            samples.series[[real, imaginary]] = np.abs(phasor), np.angle(phasor, deg=True)
            channels[real] = replace(whole, name=f"{stem} magnitude")
            channels[imaginary] = Channel(f"{stem} angle", whole.site, f"{whole.kind}A", "deg")
            converted.append(stem)
    if converted:
        notes.append(
            f"turned real and imaginary parts into magnitude and angle: {listed(converted)}"
        )
    return replace(samples, channels=channels)
