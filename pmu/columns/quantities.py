"""A channel's site, kind and unit, from the words of its header."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

from ..channel import KINDS, Channel
from ..units import SECONDS, find_unit
from ..vocabulary import ANGLE, KIND_WORDS, MACHINE, MAGNITUDE, OTHER, words
from ..writing import FORMULA_STARTS

_KINDS = {kind.casefold(): kind for kind in KINDS}
_ANGLES = ANGLE | {"vpha", "ipha"}
_QUANTITY_WORDS = _ANGLES.union(MAGNITUDE, *KIND_WORDS.values())
_UNIT_PATTERNS = (r"(.*?) ?\[([^\[\]]*)\]", r"(.*?) ?\(([^()]*)\)", r"(.*?)(?: in | / |, )(\S+)")
_OTHER_UNITS = re.compile(
    r"-?|[kM]?N[. ]?m|°[CF]|deg[CF]|[kM]?(Ohm|Ω|Wh|J)|bar|k?Pa|\w{1,4}/\w{1,3}"
)
_POLAR_ENDING = re.compile(
    r"(?P<stem>.+)(?:[_.: ]|(?<=\d)|(?<=\d[a-z]p))(?P<part>[ma])", re.IGNORECASE
)
_PSSE = re.compile(
    r"(?:\d+ ?- ?)?(ANGL|POWR|VARS|SPD|VOLT|ETRM|ITRM|FREQ|IFD|EFD|PMEC) *(\d.*)", re.I
)
_NUMBERED_MACHINE = re.compile(r"(?:gen|generator|mac|machine)s?[_ \[]+(\d+)\]?", re.IGNORECASE)
_POWERFACTORY = re.compile(r"(.*?) ?\b[a-z]:(\w+)(?::\w+)?")


def is_unit(text: str) -> bool:
    text = text.strip("[]() ")
    return find_unit(text) is not None or text.casefold() in SECONDS


def split_unit(label: str) -> tuple[str, str]:
    """`P [MW]`, `P (MW)` and `P in MW` are the name P with the unit MW."""
    if label[:1] == "'" and label[1:].startswith(FORMULA_STARTS):
        label = label[1:]
    for pattern in _UNIT_PATTERNS:
        match = re.fullmatch(pattern, label)
        if match and (is_unit(match[2]) or _is_other_unit(label, match[2])):
            return match[1], match[2].strip()
    return label, ""


def _is_other_unit(label: str, text: str) -> bool:
    """Square brackets after a space hold even an unknown unit, unless they hold a bus number.

    Straight after the name they hold an index, as in `omega[north]`.
    """
    if label[-1] != "]":
        return False
    if _QUANTITY_WORDS.issuperset(words(text) or ["?"]):  # as in `North [Frequency]`
        return False
    spaced = label.endswith(f" [{text}]") or label == f"[{text}]"
    return bool(_OTHER_UNITS.fullmatch(text.strip())) or (spaced and not re.search(r"\d", text))


def split_units(labels: Sequence[str]) -> list[tuple[str, str]]:
    """Each label's name and unit. In `V [A]`, `V [B]`, the brackets tell the columns apart."""
    split = [split_unit(label) for label in labels]
    brackets = defaultdict(set)
    for label in labels:
        for pattern in _UNIT_PATTERNS[:2]:
            if match := re.fullmatch(pattern, label):
                brackets[match[1], label[-1]].add(match[2])
    indexed = {
        (name, bracket)
        for (name, bracket), texts in brackets.items()
        if name
        and len(texts) > 1
        and not all(is_unit(t) or _OTHER_UNITS.fullmatch(t) for t in texts)
    }
    return [
        (label, "") if (name, label[-1:]) in indexed else (name, unit)
        for label, (name, unit) in zip(labels, split, strict=True)
    ]


def describe(name: str, unit: str = "", hint: str = "") -> Channel:
    """The channel of this name. `hint` is what other header rows say of its type.

    A unit outranks words, and the name outranks the hint: exports mislabel currents as voltages.
    """
    site, _, suffix = name.rpartition(".")
    psse = _PSSE.fullmatch(name)
    powerfactory = _POWERFACTORY.fullmatch(name)
    if site and suffix.casefold() in _KINDS:
        said = [suffix.casefold()]
    elif psse:
        site, said = psse[2], words(psse[1])
        unit = unit or ("deg" if said == ["angl"] else "pu")
    elif powerfactory:
        site, said = powerfactory[1] or name, words(powerfactory[2])
    else:
        # What square brackets hold is an index, such as a machine's name, if the rest says enough.
        outside = words(re.sub(r"\[[^\]]*\]", " ", name))
        site, said = "", outside if _QUANTITY_WORDS.intersection(outside) else words(name)
        unit = unit or _unit_among(said)
    known = find_unit(unit)
    kind = _kind(said, words(hint), unit)
    site = (site or _site(name, kind)) if kind else name
    return Channel(name, site, kind, known.symbol if known else unit)


def _unit_among(said: list[str]) -> str:
    """The unit that ends `North MW`. V, A, W and VA are more often a quantity or a phase."""
    *others, last = [word for word in said if word not in MACHINE] or [""]
    if last in ("v", "a", "w", "va", "vars") or not find_unit(last):
        return ""
    return "" if last == "kv" and others and others[-1].isdigit() and len(others[-1]) > 2 else last


def _kind(said: list[str], hinted: list[str], unit: str) -> str | None:
    known = find_unit(unit)
    by_word = _kind_by_word(said) or _kind_by_word(hinted)
    by_unit = known.kind if known else None
    everything = {*said, *hinted}
    if OTHER & everything or (known and known.common in ("MVA", "Hz/s")):
        return None
    if by_unit is None:
        phasor_angle = {"va", "ia"} & {*said[-1:], *hinted} and not (unit or everything & MAGNITUDE)
        by_unit = "VA" if everything & _ANGLES or phasor_angle else None
    if by_unit == "VA":
        return "IA" if by_word == "I" else "VA"
    return "speed" if (by_unit, by_word) == ("F", "speed") else by_unit or by_word


def _kind_by_word(said: list[str]) -> str | None:
    """Long words outrank letters, and later words earlier ones: a site's name comes first."""
    if "reactive" in said:
        return "Q"
    for word in sorted(said, key=lambda word: len(word) > 2)[::-1]:
        for kind, spellings in KIND_WORDS.items():
            if word in spellings and (word != "w" or word == said[-1]):
                return kind
    return None


def _site(name: str, kind: str) -> str:
    """The name without the words for its quantity and unit."""
    numbered = re.fullmatch(r"(\D+)(\d+)", name)
    if numbered and kind in ("P", "speed") and numbered[1].casefold() in KIND_WORDS[kind]:
        return numbered[2]  # Pe2 and omega2 are of one machine
    parts = re.split(r"([\W_]+|(?<=[a-z]{2})(?=[A-Z]))", name)
    kept = [
        part + gap
        for part, gap in zip(parts[::2], [*parts[1::2], ""], strict=True)
        if not _says_quantity(part, kind, alone=len(parts) == 1)
    ]
    site = re.sub(r"^[\W_]+|[\s_.:;,/\\-]+$", "", "".join(kept))
    if machine := _NUMBERED_MACHINE.fullmatch(site) if name.endswith("]") else None:
        return machine[1]  # P_gen[2] and mac_spd[2] are of one machine too
    return site if "[" in site else site.replace("]", "")


def _says_quantity(part: str, kind: str, alone: bool) -> bool:
    word = part.casefold()
    if re.fullmatch(r"[vi]1", word) and not alone:  # positive sequence
        return True
    if word in MACHINE:
        return kind in ("P", "Q", "speed")
    if len(word) == 1:  # a letter of another quantity is a name, as in "Gen F MW"
        return word in KIND_WORDS[kind.removesuffix("A")]
    return word in _QUANTITY_WORDS or find_unit(word) is not None


def _with_polar_endings(channels: list[Channel]) -> list[Channel]:
    """`V1_m` beside `V1_a` is a magnitude and its angle. With a `V1_b` too, `a` is a phase."""
    names = {channel.name.casefold() for channel in channels}
    pairs: dict[str, dict[str, int]] = defaultdict(dict)
    for i, channel in enumerate(channels):
        if found := _POLAR_ENDING.fullmatch(channel.name):
            pairs[found["stem"]][found["part"].lower()] = i
    paired = list(channels)
    for stem, parts in pairs.items():
        if len(parts) == 2:
            size, angle = channels[parts["m"]], channels[parts["a"]]
            whole, unit = describe(stem, size.unit), find_unit(angle.unit)
            is_angle = (
                unit.common == "rad" if unit else f"{angle.name[:-1]}b".casefold() not in names
            )
            if whole.kind in ("V", "I") and is_angle:
                paired[parts["m"]] = replace(size, site=whole.site, kind=whole.kind)
                paired[parts["a"]] = replace(angle, site=whole.site, kind=f"{whole.kind}A")
    return paired


def with_phasors_paired(channels: list[Channel]) -> list[Channel]:
    """An angle that does not say what it is of belongs to its site's only magnitude."""
    channels = _with_polar_endings(channels)
    currents = {c.site for c in channels if c.kind == "I"} - {
        c.site for c in channels if c.kind in ("V", "IA", "speed")
    }
    return [
        replace(c, kind="IA")
        if c.kind == "VA"
        and c.site in currents
        and not _PSSE.fullmatch(c.name)
        and not _kind_by_word(words(c.name))
        else c
        for c in channels
    ]
