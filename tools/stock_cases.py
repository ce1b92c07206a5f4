"""Try every case that ships with ANDES under a second of load noise, and write what became of it.

A case must run, or be refused by an `InputError`; any other failure ends this with a traceback.
The argument is the CSV file to write.
"""

import csv
import sys
from collections.abc import Iterator
from importlib.metadata import distribution
from pathlib import Path

from gridmodes.models import simulate
from gridmodes.models.definitions import scenario_from_table
from gridmodes.pmu import InputError

CASES = Path(str(distribution("andes").locate_file("andes/cases")))


def cases() -> Iterator[list[Path]]:
    """Each workbook and JSON file, and each dyr file after the raw file whose name it extends."""
    for file in sorted(CASES.rglob("*")):
        if file.suffix in (".xlsx", ".json"):
            yield [file]
        elif file.suffix == ".dyr":
            raws = [raw for raw in file.parent.glob("*.raw") if file.stem.startswith(raw.stem)]
            yield [max(raws, key=lambda raw: len(raw.stem)), file]


def outcome(files: list[Path]) -> tuple[str, str]:
    """Whether it runs, with its notes or the cause of its refusal."""
    names = [f"andes:{file.relative_to(CASES).as_posix()}" for file in files]
    table = {"case": names, "kind": "ambient", "window": [0, 1]}
    try:
        return "runs", "; ".join(simulate(scenario_from_table("stock", table, Path())).notes)
    except InputError as error:
        cause = str(error).removeprefix("scenario stock: ").replace(f"{CASES}/", "")
        return "refused", " ".join(cause.split())


def main(path: Path) -> None:
    with path.open("w", newline="", encoding="utf-8", buffering=1) as file:
        table = csv.writer(file, lineterminator="\n")
        table.writerow(["case", "outcome", "notes or cause"])
        for files in cases():
            table.writerow([files[-1].name, *outcome(files)])


if __name__ == "__main__":
    main(Path(sys.argv[1]))
