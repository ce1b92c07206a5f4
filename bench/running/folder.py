"""Writing a run folder, so that no interruption loses a finished run or finished work."""

import contextlib
import json
import shutil
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import filelock

from ...pmu import InputError
from ...pmu.saving import digest, keep_aside
from ..run import DATA, INFO, SCORES, Run, load_run, read_info, write_scores

Reporter = Callable[[Run, Path], object]

_WRITTEN = (SCORES, "report.md", "report.html", DATA, "tables", "figures")


@dataclass(frozen=True)
class RunFolder:
    """`named` is whether the user chose `path`. Work in progress is kept in `unfinished`."""

    path: Path
    named: bool = True
    overwrite: bool = False

    @property
    def unfinished(self) -> Path:
        return self.path / ".unfinished"

    def holds(self, fingerprint: str) -> bool:
        """Whether this very run is finished here. Refuses a folder that must be left as it is."""
        if self.path.exists() and not self.path.is_dir():
            raise InputError(f"{self.path} is a file; give --out a folder")
        if self.overwrite:
            return False
        if (self.path / INFO).exists():
            info = read_info(self.path)
            if not (self.named or info.get("named", True)):
                return False
            if info.get("fingerprint") == fingerprint:
                return True
            raise self._occupied("a finished run with other settings or code")
        if not self.unfinished.exists():
            for name in _WRITTEN:
                if (entry := self.path / name).is_file():
                    raise self._occupied(f"a {name}")
                if any(file.is_file() for file in entry.glob("*")):
                    raise self._occupied(f"files in {name}")
        return False

    @contextlib.contextmanager
    def claimed(self) -> Iterator[None]:
        """Keep other runs out, and clear away the work in progress once all has gone well."""
        self.unfinished.mkdir(parents=True, exist_ok=True)
        try:
            lock = filelock.FileLock(self.unfinished / "lock").acquire(timeout=0)
        except filelock.Timeout:
            raise InputError(
                f"another run is writing to {self.path}; wait for it, or choose another --out"
            ) from None
        with lock:
            yield
        shutil.rmtree(self.unfinished)

    def publish(self, run: Run, report: Reporter) -> Run:
        """Write the run and its report aside, then move them in, over any earlier run."""
        staging = self.unfinished / "staging"
        shutil.rmtree(staging, ignore_errors=True)
        _write(run, staging)
        stored = load_run(staging)  # so that the report shows what is stored, and nothing else
        report(stored, staging)
        names = sorted(
            file.relative_to(staging).as_posix() for file in staging.rglob("*") if file.is_file()
        )
        info = {**run.info, "named": self.named, "files": names}
        _write_info(info, staging)
        self._remove_earlier_run()
        for name in sorted(names, key=lambda name: name == INFO):  # run.json marks the end
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            if (self.path / name).is_file() and digest(self.path / name) != digest(staging / name):
                keep_aside(self.path / name)
            (staging / name).replace(self.path / name)
        return Run(info, stored.tables)

    def _remove_earlier_run(self) -> None:
        """Only the files that the earlier run lists as its own: the rest are the user's."""
        try:
            names = read_info(self.path).get("files", [])
        except InputError:
            names = []
        root = self.path.resolve()
        for file in ((root / name).resolve() for name in [INFO, *names]):
            if file.is_relative_to(root):
                file.unlink(missing_ok=True)

    def _occupied(self, content: str) -> InputError:
        return InputError(
            f"{self.path} already holds {content}; choose another --out, "
            "or add --overwrite (in Python, overwrite=True) to write over it"
        )


def _write(run: Run, folder: Path) -> None:
    (folder / DATA).mkdir(parents=True)
    for name, table in run.tables.items():
        if name == "scores":
            write_scores(table, folder / SCORES)
        else:
            table.to_parquet(folder / DATA / f"{name}.parquet", index=False, compression="zstd")
    _write_info(dict(run.info), folder)


def _write_info(info: dict[str, object], folder: Path) -> None:
    (folder / INFO).write_bytes(json.dumps(info, indent=1).encode() + b"\n")
