"""Sample recordings kept beside the checkout. Most are other people's, so none is committed."""

from pathlib import Path

import pytest

FOLDER = Path(__file__).resolve().parents[3] / "shared" / "recordings"


def sample(name):
    """The path of a sample such as "dialects/clean.csv". Skips the test where it is absent."""
    if not FOLDER.is_dir():
        pytest.skip("the sample recordings are not beside this checkout")
    return FOLDER / name
