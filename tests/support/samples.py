"""Sample recordings: the project's own, and other people's, which are kept beside the checkout."""

from pathlib import Path

import pytest

OWN = Path(__file__).parents[1] / "pmu"
FOLDER = Path(__file__).resolve().parents[3] / "shared" / "recordings"


def sample(name):
    """The path of a sample such as "dialects/clean.csv". Skips the test where it is absent."""
    if (OWN / name).exists():
        return OWN / name
    if not FOLDER.is_dir():
        pytest.skip("other people's recordings are not beside this checkout")
    return FOLDER / name
