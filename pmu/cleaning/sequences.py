"""Negative- and zero-sequence phasors, which in a balanced grid hold little but noise."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..arrays import Floats
from ..channel import Channel, matches
from ..units import common_unit, find_unit
from ..vocabulary import ANGLE, KIND_WORDS, MAGNITUDE, words
from ..wording import listed

# The largest share of the positive sequence. A grid's voltage unbalance stays under about 3 %,
# while a generator's bus has over 5 % of most grid voltages; currents are less balanced.
_SMALL = {"V": 0.04, "I": 0.2}
_SMALL_IF_SPELLED_OUT = 0.5
_LOWEST_BUS_KV = 10.0  # of a generator that feeds a transmission grid
_AS_STEADY = 5.0  # the same noise is over 25 times as large a share of a minor sequence

_SPELLED_OUT = {
    "positive": "positive pos vpos ipos pseq posseq pps",
    "negative": "negative neg vneg ineg nseq negseq nps",
    "zero": "zero vzero izero zseq zeroseq zps",
}
_BY_WORD = {word: name for name, said in _SPELLED_OUT.items() for word in said.split()}
_BY_MARK = {"1": "positive", "+": "positive", "2": "negative", "-": "negative", "0": "zero"}
_BY_LETTER = {"vp": "positive", "vn": "negative", "vz": "zero"}
_MARKED = re.compile(
    r"(?:(?<![^\W\d_])|(?<=[a-z])(?=[A-Z]))3?(?i:[VUI](?:pm|pa|m|mag|ang)?|seq(?:uence)?)"
    r"(?:[ _]?(?P<digit>\d)(?!\d)|(?P<sign>[-+])(?![^\W_]))"
)
_NOT_THE_SITE = {
    "seq",
    "sequence",
    "m",
    "a",
    *ANGLE,
    *MAGNITUDE,
    *KIND_WORDS["V"],
    *KIND_WORDS["I"],
}


@dataclass(frozen=True)
class _Naming:
    """What a channel's name says: of which site's V or I it is, and of which sequence."""

    phasor: tuple[str, ...]
    sequence: str
    spelled_out: bool


def without_minor_sequences(
    series: Floats, channels: list[Channel], patterns: Sequence[str], notes: list[str]
) -> tuple[Floats, list[Channel], list[str]]:
    """The other channels and those that the `patterns` single out, and the names of the latter."""
    minor = _minor_sequences(series, channels)
    asked = [
        i
        for i, positive in minor.items()
        if _is_asked_for(channels[i], [channels[p] for p in positive], patterns)
    ]
    names = [channels[i].name for i in asked]
    if unwanted := sorted(minor.keys() - asked):
        notes.append(
            "left out the negative- and zero-sequence channels "
            f"{listed(channels[i].name for i in unwanted)}; name one with --channels to analyse it"
        )
        series = np.delete(series, unwanted, axis=0)
        channels = [channel for i, channel in enumerate(channels) if i not in unwanted]
    return series, channels, names


def _minor_sequences(series: Floats, channels: Sequence[Channel]) -> dict[int, list[int]]:
    """Each channel of a negative or zero sequence, with those of its site's positive sequence.

    `V2` is often the voltage of bus 2, so the name is not enough: the magnitude must be small.
    """
    groups: dict[tuple[str, ...], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    namings = {i: _naming(c) for i, c in enumerate(channels) if c.kind in ("V", "VA", "I", "IA")}
    for i, naming in namings.items():
        groups[naming.phasor][naming.sequence].append(i)

    def magnitude(members: list[int]) -> Floats:
        for i in members:
            if channels[i].kind in _SMALL:
                values = np.abs(series[i, :: 1 + series.shape[1] // 2000])
                return np.asarray(values[np.isfinite(values)] * common_unit(channels[i])[0])
        return np.zeros(0)

    def level(members: list[int]) -> float:
        return float(np.median(values)) if len(values := magnitude(members)) else -1

    def is_generator_bus(members: list[int], positive: list[int]) -> bool:
        """13.8 kV is small beside 500 kV too, but it is as steady for its size."""
        in_kv = any(common_unit(channels[i])[1] == "kV" for i in members)
        if not (in_kv and level(members) >= _LOWEST_BUS_KV and level(positive) > 0):
            return False
        own, other = (np.std(magnitude(each)) / level(each) for each in (members, positive))
        return bool(own <= _AS_STEADY * other)

    minor: dict[int, list[int]] = {}
    for phasor, group in groups.items():
        positive = group.get("positive") or group.get("", [])
        for members in (group.get("negative"), group.get("zero")):
            if members and (namings[members[0]].spelled_out or "numbered" not in group):
                spelled_out = namings[members[0]].spelled_out
                share = _SMALL_IF_SPELLED_OUT if spelled_out else _SMALL[phasor[0]]
                is_bus = not spelled_out and is_generator_bus(members, positive)
                if 0 <= level(members) < share * level(positive) and not is_bus:
                    minor |= dict.fromkeys(members, positive)
    return minor


def _naming(channel: Channel) -> _Naming:
    name = re.sub(r"(?<=P)[MA]$", "", channel.name)  # V1LPM and V1LPA are one phasor
    sequence = next((_BY_LETTER[word] for word in words(name) if word in _BY_LETTER), "")
    spelled = [_BY_WORD[word] for word in words(name) if word in _BY_WORD]
    if marks := list(_MARKED.finditer(name)):
        sequence = _BY_MARK.get(marks[-1]["digit"] or marks[-1]["sign"], "numbered")
        name = f"{name[: marks[-1].start()]} {name[marks[-1].end() :]}"
    said = [w for w in words(name) if not (w in _NOT_THE_SITE or w in _BY_WORD or find_unit(w))]
    # A lone letter at the start, as in "A V2", is the site's name.
    site = words(name)[:1] if words(name)[:1] == ["a"] else []
    return _Naming((str(channel.kind)[0], *site, *said), [*spelled, sequence][0], bool(spelled))


def _is_asked_for(channel: Channel, positive: Sequence[Channel], patterns: Sequence[str]) -> bool:
    """Whether a pattern singles the channel out. One that takes the positive sequence does not."""
    return any(
        matches(channel.name, pattern) and not any(matches(c.name, pattern) for c in positive)
        for pattern in patterns
    )
