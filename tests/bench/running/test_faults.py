"""Whatever a method does, the run goes on."""

import subprocess

import psutil
import pytest

from gridmodes.bench.running.worker import Worker, WorkerDiedError
from support.runs import COMMAND, assert_same_scores, plugin, run, wait_until

UNRULY = """
if self.scale == 2: raise ZeroDivisionError("a bug")
if self.scale == 3: sys.exit(3)
if self.scale == 4: poles = poles * np.nan
if self.scale == 5: return replace(Modes.from_poles(poles, recording), eigenvalues=poles * np.nan)
if self.scale == 6: return poles
if self.scale == 7: os._exit(0)
if self.scale == 8: os.kill(os.getpid(), signal.SIGTERM)
if self.scale == 9: input()
print("chatter"); os.write(1, b"from a library in C")
"""
STATUSES = ["error", "error", "nan", "nan", "error", "crash", "crash", "error"]


def test_each_fault_becomes_a_status_and_leaves_other_scores_alone(tmp_path):
    sound = plugin(tmp_path / "unruly.py", UNRULY)
    faulty = {f"{sound}[scale={n}]": status for n, status in enumerate(STATUSES, start=2)}
    result = run(tmp_path / "all", [*faulty, sound], seeds=1)

    scores = result.tables["scores"]
    assert dict(zip(scores.method, scores.status, strict=True)) == faulty | {sound: "ok"}
    assert not scores.query("status != 'ok' and metric == 'found'").value.any()
    assert scores.query("status != 'ok' and metric == 'failed'").value.all()
    assert result.tables["failures"].message[0] == "ZeroDivisionError: a bug (unruly.py, line 14)"
    assert_same_scores(result, run(tmp_path / "alone", [sound], seeds=1), [sound])


def test_a_method_that_hangs_is_stopped(tmp_path):
    hangs = plugin(tmp_path / "hangs.py", "while self.scale == 2: pass")
    result = run(tmp_path / "out", [f"{hangs}[scale=2]", hangs], seeds=1, timeout_s=3.0)
    assert result.tables["scores"].status.unique().tolist() == ["timeout", "ok"]


def test_one_death_is_not_held_against_a_method(tmp_path):
    marker = tmp_path / "died"
    body = f"if not os.path.exists({str(marker)!r}): open({str(marker)!r}, 'w'); os._exit(1)"
    result = run(tmp_path / "out", [plugin(tmp_path / "once.py", body)], seeds=1)
    assert marker.exists()
    assert set(result.tables["scores"].status) == {"ok"}


def test_scores_do_not_depend_on_jobs_order_or_company(tmp_path):
    # One draws from the global generator; the other breaks the process that it runs in.
    random = plugin(tmp_path / "random_one.py", "poles = poles + 0.01 * np.random.rand()")
    vandal = plugin(tmp_path / "a_vandal.py", "np.linalg.eigvals = np.random.rand = None")
    one = run(tmp_path / "one", ["esi", random], seeds=7)
    two = run(tmp_path / "two", [vandal, random, "prony", "esi"], seeds=7, jobs=2)
    assert set(one.tables["scores"].status) == {"ok"}
    assert_same_scores(one, two, ["esi", random])


def test_a_hung_worker_does_not_outlive_a_killed_run(tmp_path):
    marker = tmp_path / "pid"
    body = f"pathlib.Path({str(marker)!r}).write_text(str(os.getpid()))\nwhile True: pass"
    options = ["--scenario", "synthetic", "--method", plugin(tmp_path / "hangs.py", body)]
    with subprocess.Popen([*COMMAND, "bench", "--jobs", "1", *options], cwd=tmp_path) as bench:
        try:
            wait_until(lambda: marker.exists() and marker.read_text())
            worker = psutil.Process(int(marker.read_text()))
        finally:
            bench.kill()

    def ended():
        try:
            return worker.status() == psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return True

    wait_until(ended, seconds=20)


def test_a_worker_passes_on_results_errors_and_its_own_death():
    worker = Worker()
    assert worker.call(divmod, 7, 2) == (3, 1)
    with pytest.raises(RuntimeError, match="ZeroDivisionError"):
        worker.call(divmod, 7, 0)
    with pytest.raises(WorkerDiedError, match="exit code 4"):
        worker.call(exec, "import os; os._exit(4)")
    assert not worker.alive
