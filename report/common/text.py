"""Keep names from files and plug-ins as plain text, wherever they are shown.

HTML needs nothing here: the templates escape every value.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence

_LATEX = {character: "\\" + character for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # at the start of a row it would be read as an option of \\
    "]": "{]}",
    "±": r"\ensuremath{\pm}",
    "×": r"\ensuremath{\times}",
    "−": r"\ensuremath{-}",
    "≤": r"\ensuremath{\le}",
    "≥": r"\ensuremath{\ge}",
    "λ": r"\ensuremath{\lambda}",
    "σ": r"\ensuremath{\sigma}",
    "ω": r"\ensuremath{\omega}",
}
_MARKDOWN = {character: "\\" + character for character in "\\`*_[]|$~#"} | {
    "&": "&amp;",
    "<": "&lt;",
    ">": "&gt;",
}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def plain(text: str) -> str:
    """One line, without control characters that would steer a terminal."""
    return "".join(" " if unicodedata.category(c) in {"Cc", "Zl", "Zp"} else c for c in text)


def shorten(text: str, width: int) -> str:
    """At most `width` characters. The middle goes, since names tend to differ at their ends."""
    if len(text) <= width:
        return text
    head = (width - 1) // 2
    return f"{text[:head]}…{text[len(text) - (width - 1 - head) :]}"


def abbreviate(names: Sequence[str], width: int) -> dict[str, str]:
    """Each name in at most `width` characters, less the words that most others have too.

    Names that would then look alike get their position in `names` added.
    """
    words = {name: re.findall(r"[^\W_]+[\W_]*|[\W_]+", name) for name in names}
    uses = Counter(word for parts in words.values() for word in set(parts))
    short = {}
    for name, parts in words.items():
        shared = [place for place, word in enumerate(parts[:-1]) if uses[word] > 1]
        label = name
        for place in sorted(shared, key=lambda place: (-uses[parts[place]], -place)):
            if len(label) > width:
                parts[place] = "…"
                label = re.sub("…+", "…", "".join(parts))
        short[name] = shorten(label, width)
    alike = Counter(short.values())
    for number, (name, label) in enumerate(short.items(), start=1):
        if alike[label] > 1:
            short[name] = shorten(label, width - len(f" #{number}")) + f" #{number}"
    return short


def markdown(text: str) -> str:
    """Literal text in Markdown, table cells included."""
    return plain(text).translate(str.maketrans(_MARKDOWN))


def latex(text: str) -> str:
    """Literal text in LaTeX, table cells included."""
    return plain(text).translate(str.maketrans(_LATEX))


def plot_label(text: str, width: int = 36) -> str:
    """Literal, short text in matplotlib, which reads `$` as maths and hides `_x` in legends."""
    label = shorten(plain(text), width).replace("$", r"\$")
    return f" {label}" if label.startswith("_") else label


def plot_labels(names: Sequence[str], width: int) -> dict[str, str]:
    """A `plot_label` for each name, no two alike."""
    return {name: plot_label(label, width) for name, label in abbreviate(names, width).items()}


def spreadsheet(text: str) -> str:
    """A CSV cell that a spreadsheet will not run as a formula."""
    formula = text.lstrip().startswith(("=", "+", "-", "@")) and not _NUMBER.fullmatch(text)
    return f"'{text}" if formula else text
