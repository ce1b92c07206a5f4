"""Promised names are documented. Examples run in an empty folder, with `gm` and `np` imported."""

import doctest
import importlib
import inspect
import re

import numpy as np
import pytest

import gridmodes as gm
from support.interface import exports
from support.source import source_files

WITH_EXAMPLES = [name for name, path in source_files().items() if ">>> " in path.read_text("utf-8")]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_examples_run(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    module = importlib.import_module(name)
    failed, tried = doctest.testmod(module, extraglobs={"gm": gm, "np": np}, verbose=False)
    assert tried
    assert not failed


@pytest.mark.parametrize(("name", "value"), exports().items(), ids=exports())
def test_a_promised_name_has_its_arguments_described_and_an_example(name, value):
    text = value.__doc__ or ""  # its own: not one that it inherits
    assert ">>> " in text
    if not (inspect.isclass(value) and issubclass(value, Exception)):
        prose = text.partition(">>> ")[0]
        arguments = inspect.signature(value).parameters
        assert not [each for each in arguments if not re.search(rf"\b{each}\b", prose)]
