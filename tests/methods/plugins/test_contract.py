import re
from pathlib import Path

import pytest

from gridmodes.methods import check
from gridmodes.methods.plugins import registry
from gridmodes.methods.plugins.contract import findings
from support import released_era
from support.command import gridmodes
from support.runs import plugin, run

MANUAL = Path(__file__).parents[3] / "docs" / "plugins.md"


def example(name, folder):
    """Save a file exactly as the manual prints it."""
    text = MANUAL.read_text(encoding="utf-8")
    [code] = re.findall(rf"```python\n(# file: {name}\n.*?)```", text, re.DOTALL)
    (folder / name).write_text(code, encoding="utf-8")
    return folder / name


def faults(spec):
    return {finding.name for finding in findings(registry.load(spec)) if finding.fault}


@pytest.mark.parametrize("name", registry.BUILT_IN)
def test_built_ins_keep_the_contract(name):
    check(name)


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("poles = 1.02 * poles", {"known poles", "a growing mode", "one channel"}),
        ("poles = poles[poles.real < 0]", {"a growing mode"}),
        ("recording.values[:, 1]", {"one channel"}),
        ("poles = poles * (1 + 2e-6 * recording.values.max())", {"units"}),
        ("poles = poles + 1e-6 * np.random.rand()", {"determinism"}),
        ("poles = np.outer(poles, [1, 1.001]).ravel()", {"one pole for each mode"}),
        ("poles = np.outer(poles, [1, 0.96, 1.04]).ravel()", {"one pole for each mode"}),
        ("base = recording.values.base; base += 1", {"input left unchanged"}),
    ],
)
def test_each_check_catches_its_own_fault(tmp_path, body, expected):
    assert faults(plugin(tmp_path / "mine.py", body)) == expected


def test_a_broken_contract_fails_the_command_and_a_test(tmp_path):
    spec = plugin(tmp_path / "mine.py", "return poles")
    outcome = gridmodes("check", spec)
    assert outcome.code == 1
    assert "FAIL  known poles: gave ndarray; return Modes" in outcome.out
    with pytest.raises(AssertionError, match="known poles: gave ndarray"):
        check(spec)


def test_a_fixed_order_with_spare_poles_passes_with_a_warning():
    spec = f"{released_era.__file__}:ERA"
    outcome = gridmodes("check", spec)
    assert outcome.code == 0
    assert "with a warning: gave up to" in outcome.out
    with pytest.warns(UserWarning, match="spare oscillatory poles"):
        check(spec)


def test_the_manuals_method_keeps_the_contract_and_finds_the_inter_area_mode(tmp_path):
    spec = f"{example('ibrahim.py', tmp_path)}:Ibrahim"
    assert gridmodes("check", spec).code == 0
    scores = run(tmp_path / "out", [spec], seeds=3, scenarios=["kundur-small"]).tables["scores"]
    assert set(scores.status) == {"ok"}
    assert scores.query("metric == 'error'").groupby("mode").value.median().min() < 0.2


def test_the_manuals_inertia_estimator_keeps_the_contract_until_it_is_spoilt(tmp_path):
    file = example("momentum.py", tmp_path)
    assert faults(f"{file}:Momentum") == set()
    scores = run(tmp_path / "out", [f"{file}:Momentum"], seeds=1, scenarios=["kundur-small"])
    assert set(scores.tables["scores"].status) == {"ok"}
    code = file.read_text(encoding="utf-8")
    file.write_text(code.replace("yield Estimate(", "yield Estimate(0.5 * "), encoding="utf-8")
    assert faults(f"{file}:Momentum") == {"known inertia", "a growing mode", "one generator"}
