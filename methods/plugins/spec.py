"""SPEC, the text that names a method and its settings: `esi[degree=3]` or `file.py:Class`."""

import ast
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path

from ...pmu import InputError

# A path may hold brackets, and on Windows a colon; a name holds neither.
_SPEC = re.compile(
    r"(?:(?P<file>.+?\.py):)?(?P<name>[\w.+-]+)\s*(?:\[(?P<settings>.*)\])?", re.DOTALL
)
_SETTING = re.compile(
    r"""\s*(?P<key>\w+)\s*=(?P<value>(?:"[^"]*"|'[^']*'|\([^()]*\)|[^,=])+)(?:,\s*|$)"""
)
_WORDS = {"none": None, "true": True, "false": False}


@dataclass(frozen=True)
class Spec:
    """A parsed SPEC. `name` is a registered name, or a class in `file`."""

    name: str
    file: Path | None
    settings: Mapping[str, object]

    @classmethod
    def parse(cls, text: str) -> "Spec":
        match = _SPEC.fullmatch(text.strip())
        if match is None or (match["name"].endswith(".py") and not match["file"]):
            raise InputError(
                f"cannot read the method {text!r}; write NAME or path/to/file.py:Class, "
                "with any settings in brackets, as in esi[degree=3,order=12]"
            )
        file = Path(match["file"]).expanduser() if match["file"] else None
        return cls(match["name"], file, _parse_settings((match["settings"] or "").strip(), text))


def with_settings(name: str, settings: Mapping[str, object]) -> str:
    """The SPEC of `name` with these settings."""
    listed = ",".join(f"{key}={_write_value(value)}" for key, value in settings.items())
    return f"{name}[{listed}]" if listed else name


def _parse_settings(rest: str, text: str) -> dict[str, object]:
    settings: dict[str, object] = {}
    while rest:
        match = _SETTING.match(rest)
        if match is None:
            raise InputError(f"cannot read {rest!r} in {text!r}; write each setting as key=value")
        if match["key"] in settings:
            raise InputError(f"{text!r} sets {match['key']} twice; keep one")
        settings[match["key"]] = _read_value(match["value"].strip())
        rest = rest[match.end() :]
    return settings


def _read_value(text: str) -> object:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError, TypeError):
        return text


def _write_value(value: object) -> str:
    if isinstance(value, str) and re.fullmatch(r"[A-Za-z][\w-]*", value):
        return value
    return repr(tuple(value) if isinstance(value, list) else value)
