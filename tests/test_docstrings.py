"""The examples in the docstrings run, in an empty folder, with `gm` and `np` imported."""

import doctest
import importlib

import numpy as np
import pytest

import gridmodes as gm
from support.source import source_files

WITH_EXAMPLES = [name for name, path in source_files().items() if ">>> " in path.read_text("utf-8")]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = importlib.import_module(name)
    failed, tried = doctest.testmod(module, extraglobs={"gm": gm, "np": np}, verbose=False)
    assert tried
    assert not failed
