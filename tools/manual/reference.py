"""The API reference: docs/api.md, and the site's pages behind it, from the docstrings.

Run as a script (`nox -s promise`), this rewrites docs/api.md.
"""

import importlib
import inspect
import json
import re
import subprocess
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import typer

import gridmodes as gm
from gridmodes.cli.main import app

from .pages import ROOT, name_of, save

INDEX = ROOT / "docs" / "api.md"
_PROMISED = ROOT / "tests" / "stored" / "interface.json"
_PACKAGES = ("pmu", "methods", "models", "bench")
_RETURNED = "Parts of results"

_OPENING = """\
# API reference

<!-- Written from the docstrings by `nox -s promise`. -->

These names are [promised](architecture.md#what-is-promised). Each docstring gives the arguments
with their units and shapes, the result, and an example that assumes `import gridmodes as gm` and
`import numpy as np`. Read it with `help(gm.analyse)`, or on the site that `nox -s docs` builds.
A name shown with `gm.` is also in the one import.
`gridmodes COMMAND --help` gives a command's options.
"""


@dataclass(frozen=True)
class Entry:
    """A class or a function, with the module that it is imported from."""

    module: str
    name: str

    @property
    def value(self) -> object:
        return getattr(importlib.import_module(self.module), self.name)

    @property
    def shown(self) -> str:
        everyday = self.name in gm.__all__ and getattr(gm, self.name) is self.value
        return f"gm.{self.name}" if everyday else self.name

    @property
    def summary(self) -> str:
        first = (inspect.getdoc(self.value) or "").partition("\n\n")[0]
        return " ".join(first.split()).replace("|", r"\|")


def sections() -> dict[str, list[Entry]]:
    """Every promised class and function, once."""
    found = {
        f"gridmodes.{name}": [Entry(f"gridmodes.{name}", n) for n in getattr(gm, name).__all__]
        for name in _PACKAGES
    }
    in_packages = [entry.value for entries in found.values() for entry in entries]
    own = [Entry("gridmodes", name) for name in gm.__all__ if getattr(gm, name) not in in_packages]
    parts = {"gridmodes": own, **found, _RETURNED: _returned()}
    return {title: sorted(entries, key=_functions_first) for title, entries in parts.items()}


def _functions_first(entry: Entry) -> tuple[bool, str]:
    return inspect.isclass(entry.value), entry.name.casefold()


def _returned() -> set[Entry]:
    """Classes that no package exports, but whose members are promised."""
    lines = json.loads(_PROMISED.read_text("utf-8"))
    paths = (re.fullmatch(r"([a-z_]+(?:\.[a-z_]+)+)\.([A-Z]\w+)\.\w+", line) for line in lines)
    promised = {Entry(f"gridmodes.{path[1]}", path[2]) for path in paths if path}
    return {Entry(entry.value.__module__, entry.value.__name__) for entry in promised}


def index(target: Callable[[Entry], str]) -> str:
    """A table of names for each section, each name linked to its `target`."""
    text = _OPENING
    for title, entries in sections().items():
        text += f"\n## {title}\n\n| Name | What it is |\n|---|---|\n"
        text += "".join(f"| [`{e.shown}`]({target(e)}) | {e.summary} |\n" for e in entries)
    return text


def source_of(entry: Entry) -> str:
    return f"../{name_of(Path(inspect.getfile(inspect.unwrap(entry.value))))}"


def place_on_site(entry: Entry) -> str:
    return f"#{entry.module}.{entry.name}"


def site_pages() -> Iterator[tuple[str, str]]:
    """The name and the text of a page for each section, and of one for the commands."""
    for title, entries in sections().items():
        text = f"{title}\n{'=' * len(title)}\n"
        for entry in entries:
            kind = "class" if inspect.isclass(entry.value) else "function"
            text += f"\n.. auto{kind}:: {entry.module}.{entry.name}\n"
        yield f"{title.lower().replace(' ', '-')}.rst", text
    commands = typer.main.get_command(app).commands
    helps = (f"\n## {name}\n\n```text\n{_help(name)}```\n" for name in commands)
    yield "commands.md", "# Commands\n" + "".join(helps)


def _help(command: str) -> str:
    words = [sys.executable, "-X", "utf8", "-m", "gridmodes.cli", command, "--help"]
    return subprocess.run(words, capture_output=True, encoding="utf-8", check=True).stdout


if __name__ == "__main__":
    save(INDEX, index(source_of))
