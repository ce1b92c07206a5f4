"""Run a page's examples in an empty folder, and keep what they print and draw.

docs/architecture.md says how a page asks for that. Run as a script (`nox -s examples`), this
rewrites the output and the pictures of the pages named, or of all.
"""

import io
import json
import os
import re
import shlex
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from PIL import Image

from .pages import PAGES, ROOT, name_of, save

_BLOCK = r"^(?P<fence>```+)(?P<language>\w+)\n(?P<code>.*?)^(?P=fence)$"
_OUTPUT = r"^(?P<request><!-- output(?P<lines>[^>]*?) *-->)\n+```text\n.*?^```$"
_PICTURE = r"!\[[^\]]*\]\((?P<path>(?:[\w.]+/)*pictures/(?P<file>[^)]+))\)"
_PARTS = re.compile(f"{_OUTPUT}|{_BLOCK}|{_PICTURE}", re.MULTILINE | re.DOTALL)
_NUMBER = re.compile(r"(-?\d[\d,]*(?:\.\d+)?)")

_KERNEL = Path(__file__).with_name("kernel.py")
_USUAL_STREAM = "tcp://127.0.0.1:4712"
_LONGEST_S = 600  # for one command: an example that waits for Ctrl-C must fail, not hang
_TOLERANCE = 0.02  # of a printed number: other BLAS builds round differently


class ExampleError(AssertionError):
    """An example failed, or did not give what its page shows."""


@dataclass(frozen=True)
class Redone:
    """A page with its examples' present output, and its pictures by their paths from the page."""

    text: str
    pictures: dict[str, bytes]


class Reader:
    """Types a page's blocks in turn, as its reader would: into one shell and one notebook."""

    def __init__(self, folder: Path, running: ExitStack) -> None:
        self.folder, self.printed, self.shown = folder, "", b""
        self._running = running
        self._kernel: subprocess.Popen[str] | None = None
        self._stream: str | None = None
        self._errors = running.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
        self._settings = {
            "cwd": folder,
            "encoding": "utf-8",
            "env": os.environ | {"COLUMNS": "100", "PYTHONUTF8": "1"},
        }

    def type(self, language: str, code: str) -> None:
        if saved := re.match(r"# file: (\S+)", code):
            (self.folder / saved[1]).write_text(code, "utf-8")
        elif language == "python":
            self.printed, self.shown = self._cell(code)
        elif language == "sh":
            lines = code.replace("\\\n", " ").splitlines()
            commands = filter(None, (shlex.split(line, comments=True) for line in lines))
            self.printed, self.shown = [self._command(words) for words in commands][-1], b""

    def _cell(self, code: str) -> tuple[str, bytes]:
        self._kernel = self._kernel or self._start("-c", _KERNEL.read_text("utf-8"))
        print(json.dumps(code), file=self._kernel.stdin, flush=True)
        printed, picture = json.loads(self._answer(self._kernel, code))
        return printed, bytes.fromhex(picture)

    def _command(self, words: list[str]) -> str:
        if words[0] != "gridmodes":
            raise ExampleError(f"an sh block holds only gridmodes commands, not {words[0]}")
        command = ["-m", "gridmodes.cli", *words[1:]]
        if words[1] == "replay":  # on a free port, and without the wait
            server = self._start(*[w for w in command if w != "&"], "--port=0", "--speed=inf")
            self._stream = self._answer(server, shlex.join(words)).strip()
            return ""
        for url in (word for word in words if "://" in word):
            if url != _USUAL_STREAM or not self._stream:
                raise ExampleError(f"{url} is not a stream that this page replays")
        command = [self._stream if word == _USUAL_STREAM else word for word in command]
        done = subprocess.run(
            [sys.executable, *command], capture_output=True, timeout=_LONGEST_S, **self._settings
        )
        if done.returncode:
            raise ExampleError(f"{shlex.join(words)}\n{done.stderr}")
        return done.stdout

    def _start(self, *arguments: str) -> subprocess.Popen[str]:
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": self._errors}
        process = subprocess.Popen([sys.executable, *arguments], **pipes, **self._settings)
        self._running.enter_context(process)
        self._running.callback(process.terminate)
        return process

    def _answer(self, process: subprocess.Popen[str], asked: str) -> str:
        if line := process.stdout.readline():
            return line
        process.wait()
        self._errors.seek(0)
        raise ExampleError(f"{asked}\n{self._errors.read().decode(errors='replace')}")


def examples_of(text: str) -> list[list[str]]:
    """The language and the code of each block that is run, or saved as a file."""
    return [
        [part["language"], part["code"]]
        for part in _PARTS.finditer(text)
        if part["language"] in ("sh", "python") or (part["code"] or "").startswith("# file: ")
    ]


def redo(text: str, folder: Path) -> Redone:
    """A picture is the file of its name that the page writes, or else what the cell above shows."""
    shown = {}
    with ExitStack() as running:
        reader = Reader(folder, running)

        def step(part: re.Match[str]) -> str:
            if part["request"]:
                return f"{part['request']}\n\n```text\n{_lines(reader.printed, part['lines'])}\n```"
            if part["language"]:
                reader.type(part["language"], part["code"])
            else:
                shown[part["path"], folder / part["file"]] = reader.shown
            return part[0]

        text = _PARTS.sub(step, text)
    pictures = {
        path: file.read_bytes() if file.is_file() else drawn
        for (path, file), drawn in shown.items()
    }
    if missing := [path for path, picture in pictures.items() if not picture]:
        raise ExampleError(f"no example draws {', '.join(missing)}")
    return Redone(text, pictures)


def type_in(examples: list[list[str]], folder: Path) -> None:
    """Run blocks as `examples_of` gives them."""
    with ExitStack() as running:
        reader = Reader(folder, running)
        for language, code in examples:
            reader.type(language, code)


def _lines(printed: str, wanted: str) -> str:
    """All that was printed, or the lines that `wanted` counts (1-6) or that match it (/ALARM/)."""
    lines = [line.rstrip() for line in printed.strip("\n").splitlines()]
    if span := re.fullmatch(r" (\d+)-(\d+)", wanted):
        lines = lines[int(span[1]) - 1 : int(span[2])]
    elif wanted:
        lines = [line for line in lines if re.search(wanted.strip(" /"), line)]
    if not any(lines):
        raise ExampleError(f"the example above <!-- output{wanted} --> prints no such lines")
    return "\n".join(lines).strip("\n")


def alike(shown: str, printed: str) -> bool:
    """The same words, and numbers that agree within the tolerance or one in the last digit."""
    old, new = (_NUMBER.split(" ".join(text.split())) for text in (shown, printed))
    if old[::2] != new[::2]:
        return False
    for one, other in zip(old[1::2], new[1::2], strict=True):
        a, b = (float(each.replace(",", "")) for each in (one, other))
        last_digit = 10.0 ** -len(one.partition(".")[2]) if "." in one else 0
        if abs(a - b) > max(_TOLERANCE * abs(a), 1.5 * last_digit):
            return False
    return True


def _save_small(picture: bytes, path: Path) -> None:
    """A palette takes a third of the room, and every redrawn picture stays in the history."""
    path.parent.mkdir(parents=True, exist_ok=True)
    colours = Image.open(io.BytesIO(picture)).convert("RGB")
    colours.quantize(method=Image.Quantize.MAXCOVERAGE).save(path, optimize=True)


def main(names: list[str]) -> None:
    if unknown := set(names) - set(map(name_of, PAGES)):
        raise SystemExit(
            f"{', '.join(sorted(unknown))}: give a page's path from the project's root"
        )
    for page in [ROOT / name for name in names] or PAGES:
        text = page.read_text("utf-8")
        if any(part["request"] or part["path"] for part in _PARTS.finditer(text)):
            with tempfile.TemporaryDirectory() as folder:
                redone = redo(text, Path(folder))
            save(page, redone.text)
            for path, picture in redone.pictures.items():
                _save_small(picture, page.parent / path)


if __name__ == "__main__":
    main(sys.argv[1:])
