"""Benchmarks from Python, with methods that are defined where no worker can import them."""

import subprocess
import sys
from dataclasses import dataclass

import pytest

import gridmodes as gm
from support.runs import accuracy

SMALL = {"scenarios": ["synthetic"], "seeds": 2, "jobs": 1}


@dataclass(frozen=True)
class Detuned(gm.Method):
    scale: float = 1.0

    def identify(self, recording):
        poles = gm.MatrixPencil().identify(recording).eigenvalues
        return gm.Modes.from_poles(poles.real + 1j * self.scale * poles.imag, recording)


@pytest.fixture(scope="module")
def run():
    return gm.run_benchmark(methods=[Detuned(1.02), Detuned(), gm.MatrixPencil()], **SMALL)


def test_an_instance_scores_what_it_computes(run):
    own, pencil = (
        accuracy(run, [name]).query("metric == 'error'") for name in ("Detuned", "pencil")
    )
    assert own.value.tolist() == pytest.approx(pencil.value.tolist())
    ranking = run.ranking()
    assert ranking.index.name == "method"
    assert ranking.index[-1] == "Detuned[scale=1.02]"
    assert ranking.error.iloc[-1] == pytest.approx(2, rel=0.2)  # per cent


def test_a_worse_method_regresses(run):
    scores = run.tables["scores"]
    names = {"Detuned": "Detuned[scale=1.02]", "Detuned[scale=1.02]": "Detuned", "pencil": "pencil"}
    swapped = gm.Run(
        run.info, {**run.tables, "scores": scores.assign(method=scores.method.map(names))}
    )
    assert gm.compare_runs(run, run).regressed is False
    comparison = gm.compare_runs(run, swapped)
    assert comparison.regressed is True
    assert "<td>worse</td>" in comparison._repr_html_()
    assert gm.plot(comparison).axes[1].get_title("left") == "Regressed"


def test_a_run_shows_as_a_table_and_a_figure(run):
    assert "<td>Detuned[scale=1.02]</td>" in run._repr_html_()
    assert "pencil" in [label.get_text() for label in gm.plot(run).axes[0].get_yticklabels()]


SCRIPT = """
import gridmodes as gm
from gridmodes.bench.running.journal import Journal

class Mine(gm.Method):
    def identify(self, recording):
        return gm.MatrixPencil().identify(recording)

def save_two_trials(journal, key, result, save=Journal.__setitem__, saved=[]):
    save(journal, key, result)
    saved.append(key)
    if len(saved) == 4:
        raise SystemExit(9)

{interrupt}
gm.run_benchmark(methods=[Mine()], scenarios=["synthetic"], seeds=6, jobs={jobs}, out="run")
"""


def test_a_run_begun_under_python_c_is_resumed_by_an_unguarded_script(tmp_path):
    def python(*arguments):
        command = [sys.executable, *arguments]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=300)

    first = python("-c", SCRIPT.format(interrupt="Journal.__setitem__ = save_two_trials", jobs=1))
    assert first.returncode == 9, first.stderr
    (tmp_path / "script.py").write_text("\n\n" + SCRIPT.format(interrupt="", jobs=2))
    second = python("script.py")
    assert second.returncode == 0, second.stderr
    assert "Resuming: 2 of 6 trials are saved" in second.stderr
    scores = gm.load_run(tmp_path / "run").tables["scores"]
    assert scores.query("metric == 'failed'").value.tolist() == [0] * 6


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"methods": [Detuned]}, "Detuned is neither a SPEC nor an instance"),
        ({"methods": [Detuned(scale=(each for each in ()))]}, "cannot be sent to a worker"),
        ({"methods": []}, "methods is empty"),
        ({"methods": "pencl"}, "did you mean pencil"),
        ({"scenarios": "kundur"}, "unknown scenario 'kundur'"),
        ({"seeds": 0}, "seeds must be a whole number"),
        ({"jobs": 1.5}, "jobs must be a whole number"),
        ({"timeout_s": -1}, "timeout_s must be"),
    ],
)
def test_bad_input_is_named(arguments, message):
    with pytest.raises(gm.InputError, match=message):
        gm.run_benchmark(**arguments)
