"""Edited copies of the two-area PSS/E pair that ships with ANDES."""

from importlib.metadata import distribution
from pathlib import Path

from support.scenarios import scenario

NO_TRANSFORMERS_LEFT = " 0 /End of Transformer data"


def stock(name):
    path = Path(distribution("andes").locate_file(f"andes/cases/kundur/{name}"))
    return path.read_text(encoding="utf-8")


def pair(folder, raw=None, dyr=None, **table):
    """A scenario of a moment's load noise on these texts, or on the stock ones."""
    (folder / "grid.raw").write_text(raw or stock("kundur.raw"), encoding="utf-8")
    (folder / "grid.dyr").write_text(dyr or stock("kundur_full.dyr"), encoding="utf-8")
    keys = {"case": ["grid.raw", "grid.dyr"], "kind": "ambient", "window": [0, 0.2]}
    return scenario(folder=folder, **keys | table)


def rebased(mva):
    """The same network, with its impedances and charging in pu on another base."""
    lines, factor = stock("kundur.raw").splitlines(), mva / 100
    lines[0] = lines[0].replace("100.00", f"{mva}")
    branches, transformers, end = (
        next(n for n, line in enumerate(lines) if mark in line)
        for mark in ("Begin Branch", "Begin Transformer", "End of Transformer")
    )
    scales = {n: {3: factor, 4: factor, 5: 1 / factor} for n in range(branches + 1, transformers)}
    scales |= {n: {0: factor, 1: factor} for n in range(transformers + 2, end, 4)}
    for n, columns in scales.items():
        cells = lines[n].split(",")
        for column, scale in columns.items():
            cells[column] = repr(float(cells[column]) * scale)
        lines[n] = ",".join(cells)
    return "\n".join(lines)
