"""An instance's fingerprint follows its code, and nothing else."""

import ast
import os
import pickle
import subprocess
import sys

import pytest

import gridmodes as gm
from gridmodes.bench.planning.entrant import Entrant, enter
from gridmodes.methods.plugins import registry
from support.runs import plugin

CELL = """
import enum, functools, re
from dataclasses import dataclass, field
import numpy as np
import gridmodes as gm

GAIN, TAPS, WORDS, PATTERN = 1.5, np.arange(5000.0), {"a", "b", "c", "d"}, re.compile("x+")

class Shape(enum.Enum):
    FLAT = 11

@functools.cache
def factorial(n):
    return n * factorial(n - 1) if n else 12

def scaled(by):
    return lambda x, shift=13: by * x + shift

double = scaled(14)

class Base(gm.Method):
    @staticmethod
    def offset():
        return 15

    @property
    def level(self):
        return 16

@dataclass(frozen=True)
class Mine(Base):
    order: int = 8
    weights: list = field(default_factory=lambda: [17])

    @functools.cached_property
    def size(self):
        return 18

    def identify(self, recording):
        parts = [GAIN * TAPS[2500] for _ in WORDS if PATTERN and "a" in {"a", "z", "y"}]
        own = self.offset() + self.level + self.size + Shape.FLAT.value + self.weights[0]
        return np.sum(parts) + factorial(3) + double(1) + own

method = Mine()
"""


def defined(cell, name="cell"):
    namespace = {"__name__": "__main__"}
    exec(compile(cell, name, "exec"), namespace)
    return namespace["method"]


def fingerprint(cell, name="cell"):
    return Entrant.from_instance(defined(cell, name)).fingerprint


@pytest.mark.parametrize(
    ("old", "new"),
    [
        *((str(number), "99") for number in range(11, 19)),
        ("1.5", "1.6"),
        ("np.arange(5000.0)", "np.arange(5000.0) + (np.arange(5000) == 2500)"),
        ('"d"', '"e"'),
        ("x+", "y+"),
        ("sum(parts) +", "sum(parts) -"),
        ("np.sum", "np.max"),
        ("if PATTERN and", "if PATTERN or"),
        ("int = 8", "int = 9"),
        ("Mine()", "Mine(weights=[1])"),
    ],
)
def test_whatever_can_change_a_result_changes_the_fingerprint(old, new):
    assert fingerprint(CELL.replace(old, new)) != fingerprint(CELL)


def test_its_place_comments_and_other_variables_do_not():
    assert fingerprint(f"unused = 3\n# a remark\n{CELL}", "another cell") == fingerprint(CELL)
    method = defined(CELL)
    assert Entrant.from_instance(method).code == Entrant.from_instance(method).code


def test_a_notebook_and_a_script_agree():
    namespace = {"__name__": "__main__"}
    for statement in ast.parse(CELL).body:  # as IPython runs a cell
        exec(compile(ast.Module([statement], []), "cell", "exec"), namespace)
    assert Entrant.from_instance(namespace["method"]).fingerprint == fingerprint(CELL)


def test_another_process_agrees_on_the_fingerprint_and_the_result():
    entrant = Entrant.from_instance(defined(CELL))
    code = f"""
import pickle, sys
from gridmodes.bench.planning.entrant import Entrant
print(pickle.load(sys.stdin.buffer).factory(None)().identify(None))
{CELL}
print(Entrant.from_instance(method).fingerprint)
"""
    printed = subprocess.check_output(
        [sys.executable, "-c", code],
        input=pickle.dumps(entrant),
        env=os.environ | {"PYTHONHASHSEED": "random"},
    )
    assert printed.decode().split() == [str(defined(CELL).identify(None)), entrant.fingerprint]
    assert "numpy" in entrant.versions


def test_a_module_of_the_user_counts_and_must_not_change_in_a_run(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "own_filters.py").write_text("GAIN = 1")
    cell = CELL.replace("        parts =", "        import own_filters\n        parts =")
    before = Entrant.from_instance(defined(cell))
    (tmp_path / "own_filters.py").write_text("GAIN = 2")
    assert fingerprint(cell) != before.fingerprint
    with pytest.raises(gm.InputError, match="uses the module own_filters"):
        before.factory(tmp_path)


def test_a_class_from_a_file_that_no_worker_can_import_travels_whole(tmp_path, monkeypatch):
    method = registry.load(plugin(tmp_path / "mine.py"))
    entrant = Entrant.from_instance(method)
    monkeypatch.delitem(sys.modules, type(method).__module__)
    assert entrant.factory(tmp_path)().scale == 1.0


def test_labels_are_specs_and_never_collide():
    methods = [
        gm.ESI(degree=1),
        defined(CELL.replace("Mine()", "Mine(order=np.int64(4))")),
        defined(CELL),
        defined(CELL.replace("1.5", "1.6")),
        defined(CELL),
    ]
    labels = ["esi[degree=1]", "Mine[order=4]", "Mine", "Mine-2", "Mine"]
    assert [entrant.label for entrant in enter(methods)] == labels
    assert enter(methods)[0] == Entrant.from_spec("esi[degree=1]", None)
