"""Copy to results/published what the docs use of finished runs, and refresh the docs' figures.

The argument is a folder with one run for each suite. A suite that is not there stays as published.
"""

import re
import shutil
import sys
from pathlib import Path

from . import figures
from .pages import PAGES

PUBLISHED = figures.RESULTS / "published"


def used() -> set[str]:
    """The files that the docs link to or take figures from, and the run.json of their suites."""
    names: set[str] = set()
    for page in PAGES:
        text = page.read_text("utf-8")
        names |= {*figures.sources(text), *re.findall(r"results/published/([\w./-]+\.\w+)\)", text)}
    return names | {f"{name.partition('/')[0]}/run.json" for name in names if "/" in name}


def publish(runs: Path) -> None:
    names = used()
    for part in sorted({name.partition("/")[0] for name in names}):
        if not (runs / part).exists():
            print(f"{part}: not in {runs}, so left as it is")
            continue
        wanted = sorted(name for name in names if name.partition("/")[0] == part)
        if missing := [name for name in wanted if not (runs / name).exists()]:
            raise SystemExit(f"the docs use files that {runs} lacks: {', '.join(missing)}")
        shutil.rmtree(PUBLISHED / part, ignore_errors=True)
        for name in wanted:
            (PUBLISHED / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(runs / name, PUBLISHED / name)
        print(f"{part}: published")


if __name__ == "__main__":
    publish(Path(sys.argv[1]))
    figures.main()
