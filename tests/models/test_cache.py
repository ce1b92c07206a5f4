import shutil
import subprocess
import sys
from unittest import mock

import numpy as np
import pytest

from gridmodes.models import load_scenario, simulate
from gridmodes.models.cache import cached, entry_path
from gridmodes.models.simulation import is_cached
from gridmodes.pmu import InputError


@pytest.fixture
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("GRIDMODES_CACHE", str(tmp_path))


def flip_a_bit(content):
    return content[:-5] + bytes([content[-5] ^ 1]) + content[-4:]


@pytest.mark.parametrize("damage", [lambda _: b"", lambda content: content[:-9], flip_a_bit])
def test_a_damaged_entry_is_rebuilt(own_cache, damage):
    compute = mock.Mock(return_value=list(range(100)))
    cached("key", compute)
    entry_path("key").write_bytes(damage(entry_path("key").read_bytes()))
    assert cached("key", compute) == cached("key", compute) == list(range(100))
    assert compute.call_count == 2


def test_processes_that_want_one_entry_compute_it_once(own_cache):
    script = (
        "import time; from gridmodes.models.cache import cached;"
        "print(cached('key', lambda: print('computed') or time.sleep(1) or 42))"
    )
    command = [sys.executable, "-c", script]
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE, text=True) for _ in range(2)]
    printed = "".join(process.communicate()[0] for process in processes)
    assert sorted(printed.split()) == ["42", "42", "computed"]


def test_a_full_disk_does_not_cost_the_result(own_cache):
    full = mock.patch("pathlib.Path.replace", side_effect=OSError("No space left on device"))
    with full, pytest.warns(UserWarning, match="not cached"):
        assert cached("key", lambda: 42) == 42
    assert not entry_path("key").exists()


def test_an_unusable_folder_names_the_remedy(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("GRIDMODES_CACHE", str(tmp_path / "file"))
    with pytest.raises(InputError, match="set GRIDMODES_CACHE"):
        cached("key", lambda: 42)


def test_a_damaged_simulation_comes_back_the_same(tmp_path, monkeypatch):
    from gridmodes.models.solver.codegen import generated_code

    generated_code()  # from the usual cache, where it need not be made again
    control = load_scenario("kundur-large-linear")
    monkeypatch.setenv("GRIDMODES_CACHE", str(tmp_path))
    assert not is_cached(control)
    first = simulate(control)
    assert is_cached(control)
    [entry] = tmp_path.rglob("*.bin")
    entry.write_bytes(flip_a_bit(entry.read_bytes()))
    assert np.array_equal(simulate(control).recording.values, first.recording.values)


def test_damaged_generated_code_is_made_again(tmp_path, monkeypatch):
    from gridmodes.models.solver.codegen import generated_code

    whole = generated_code()
    copy = shutil.copytree(whole, tmp_path / whole.parent.name / whole.name)
    monkeypatch.setenv("GRIDMODES_CACHE", str(tmp_path))
    regenerate = mock.Mock(side_effect=lambda **_: shutil.copytree(whole, copy))
    monkeypatch.setattr("andes.System", lambda **_: mock.Mock(prepare=regenerate))
    generated_code.__wrapped__()
    assert regenerate.call_count == 0
    (copy / "GENROU.py").write_text("def f_upd", encoding="utf-8")
    generated_code.__wrapped__()
    assert (copy / "GENROU.py").read_bytes() == (whole / "GENROU.py").read_bytes()


def test_a_cached_simulation_does_not_import_andes():
    simulate(load_scenario("kundur-small"))
    script = (
        "import sys; from gridmodes.models import *; simulate(load_scenario('kundur-small'));"
        "sys.exit('andes' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
