"""Finished work is never lost, and never served stale."""

import errno
import json
import random
import signal
import subprocess
import sys
import time
from dataclasses import replace

import pytest

from gridmodes.bench.planning.plan import make_plan
from gridmodes.bench.planning.suite import load_suite
from gridmodes.bench.run import load_run
from gridmodes.bench.running.folder import RunFolder
from gridmodes.bench.running.journal import Journal
from gridmodes.pmu import InputError
from support.command import gridmodes
from support.runs import COMMAND, assert_same_scores, plan_of, plugin, run, saved, wait_until


def options(spec, seeds, out):
    chosen = ["--scenario", "synthetic", "--method", spec, "--seeds", str(seeds)]
    return ["bench", *chosen, "--jobs", "1", "--out", str(out)]


def counting(tmp_path, body=""):
    """A plug-in that logs its calls, and a function that counts them."""
    log = tmp_path / "calls"
    log.touch()
    spec = plugin(tmp_path / "mine.py", f"with open({str(log)!r}, 'a') as f: f.write('.')\n{body}")
    return spec, lambda: len(log.read_text())


def interrupt(*_):
    raise KeyboardInterrupt


def test_a_run_killed_at_ten_random_moments_ends_with_the_same_scores(tmp_path):
    spec, out, seeds, draw = "pencil", tmp_path / "killed", 200, random.Random(0)
    # Moments are tied to progress, to fall alike on any machine: in start-up, trials and report.
    moments = [
        lambda: RunFolder(out).unfinished.exists(),
        *(lambda n=n: saved(out) >= n for n in sorted(draw.sample(range(1, 120), 8))),
        lambda: (RunFolder(out).unfinished / "staging").exists(),
    ]
    for reached in moments:
        with subprocess.Popen([*COMMAND, *options(spec, seeds, out)]) as bench:
            try:
                before = saved(out)
                wait_until(lambda r=reached, b=before: r() and (not b or saved(out) > b))
                time.sleep(draw.uniform(0, 0.04))
                assert bench.poll() is None
            finally:
                bench.kill()

    assert saved(out) <= seeds + 1 + len(moments)  # only a torn line was computed twice
    assert gridmodes(*options(spec, seeds, out)).code == 0
    assert not RunFolder(out).unfinished.exists()
    assert_same_scores(load_run(out), run(tmp_path / "undisturbed", [spec], seeds=seeds))


@pytest.mark.skipif(sys.platform == "win32", reason="Ctrl-C cannot be sent to one process")
def test_ctrl_c_stops_at_once_and_says_how_to_resume(tmp_path):
    spec, calls = counting(
        tmp_path, f"if os.path.getsize({str(tmp_path / 'calls')!r}) > 2: time.sleep(600)"
    )
    start = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler); "
    command = [*COMMAND[:2], start + COMMAND[2], *options(spec, 5, tmp_path / "out")]
    with subprocess.Popen(command, stderr=subprocess.PIPE, encoding="utf-8") as bench:
        try:
            wait_until(lambda: calls() == 3 and saved(tmp_path / "out") == 4)
            bench.send_signal(signal.SIGINT)
            error = bench.communicate(timeout=30)[1]
        finally:
            bench.kill()
    assert bench.returncode == 130
    assert "repeat the command" in error
    assert "Traceback" not in error


def test_a_full_disk_gives_a_message_and_the_run_resumes(tmp_path, monkeypatch):
    spec, calls = counting(tmp_path)
    out, write = tmp_path / "out", Journal.__setitem__

    def write_until_full(journal, key, result):
        write(journal, key, result)
        if saved(out) == 6:
            path = RunFolder(out).unfinished / "journal"
            path.write_bytes(path.read_bytes()[:-20])
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr(Journal, "__setitem__", write_until_full)
        stopped = gridmodes(*options(spec, 6, out))
    assert stopped.code == 2
    assert "No space left" in stopped.err
    before = calls()
    resumed = run(out, [spec], seeds=6)
    assert calls() - before == 3  # three trials were whole
    assert_same_scores(resumed, run(tmp_path / "undisturbed", [spec], seeds=6))


def test_an_edited_method_is_recomputed_and_the_others_are_not(tmp_path):
    kept, calls = counting(tmp_path)
    edited = plugin(tmp_path / "edited.py", "poles = poles * 1.0")
    with pytest.raises(KeyboardInterrupt):
        run(tmp_path / "out", [kept, edited], seeds=2, report=interrupt)
    plugin(tmp_path / "edited.py", "poles = poles * 9.0")  # of the same size, in the same second
    found = (
        run(tmp_path / "out", [kept, edited], seeds=3).tables["scores"].query("metric == 'found'")
    )
    assert calls() == 3
    assert found.groupby("method").value.max().to_dict() == {kept: 1, edited: 0}


def test_all_that_a_trial_depends_on_is_in_its_key(tmp_path, monkeypatch):
    spec = plugin(tmp_path / "mine.py", "import helper")
    suite = tmp_path / "suite.toml"

    def key(helper="x = 1", size=0.01, snr_db=20, settings="", timeout_s=60):
        (tmp_path / "helper.py").write_text(helper)
        suite.write_text(
            f"methods = ['{spec}{settings}']\nsnr_db = {snr_db}\ntimeout_s = {timeout_s}\n"
            "[scenario.own]\ngrid = 'kundur'\nwindow = [2, 9]\nevents = "
            f"[{{kind = 'fault', site = 'B7', start = 1, duration = 0.1, size = {size}}}]"
        )
        return make_plan(load_suite(suite)).series[0].key

    assert key() == key(snr_db=20.0)
    keys = [key(), key(helper="x = 2"), key(size=0.02), key(snr_db=30), key(timeout_s=5)]
    keys.append(key(settings="[scale=2]"))
    for name in ("code_digest", "versions"):
        monkeypatch.setattr(f"gridmodes.bench.planning.plan.{name}", lambda: "other")
        keys.append(key())
    assert len(set(keys)) == len(keys)


def test_a_damaged_line_of_the_journal_is_not_served(tmp_path):
    path = tmp_path / "journal"
    journal = Journal(path)
    journal["a"], journal["b"], journal["c"] = [0.1], [0.2], [0.3]
    path.write_bytes(path.read_bytes().replace(b"0.1", b"0.7")[:-2] + b"\0\xff")
    Journal(path)["d"] = [0.4]
    reopened = Journal(path)
    assert {key: reopened[key] for key in "abcd" if key in reopened} == {"b": [0.2], "d": [0.4]}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    return run(tmp_path_factory.mktemp("run"), ["pencil"], seeds=1)


class TestFolder:
    @staticmethod
    def publish(folder, finished, figure="a.png"):
        with folder.claimed():
            folder.publish(finished, lambda _, to: (to / figure).touch())

    def test_a_named_run_is_replaced_only_on_request(self, tmp_path, finished):
        folder = RunFolder(tmp_path)
        self.publish(folder, finished)
        assert folder.holds(plan_of(["pencil"], seeds=1).fingerprint)
        other = plan_of(["pencil"], seeds=2).fingerprint
        for refusing in (folder, replace(folder, named=False)):
            with pytest.raises(InputError, match="--overwrite"):
                refusing.holds(other)
        assert not replace(folder, overwrite=True).holds(other)

    def test_a_default_folder_is_reused(self, tmp_path, finished):
        folder = RunFolder(tmp_path, named=False)
        self.publish(folder, finished)
        assert not folder.holds("another")

    def test_overwriting_removes_the_earlier_runs_files_alone(self, tmp_path, finished):
        folder = RunFolder(tmp_path / "run", overwrite=True)
        self.publish(folder, finished)
        own = [tmp_path / "run" / "notes.txt", tmp_path / "outside.txt"]
        for file in own:
            file.touch()
        info = load_run(folder.path).info
        listed = {**info, "files": [*info["files"], "../outside.txt"]}
        (folder.path / "run.json").write_text(json.dumps(listed))
        self.publish(folder, finished, "b.png")
        assert [file.name for file in folder.path.glob("*.png")] == ["b.png"]
        assert all(file.exists() for file in own)

    def test_an_interrupted_overwrite_keeps_the_earlier_run(self, tmp_path, finished):
        folder = RunFolder(tmp_path, overwrite=True)
        self.publish(folder, finished)
        with pytest.raises(KeyboardInterrupt), folder.claimed():
            folder.publish(replace(finished, info={**finished.info, "suite": "x"}), interrupt)
        assert load_run(tmp_path).info["suite"] == "quick"

    def test_a_name_is_no_formula_in_the_file_and_reads_back_as_given(self, tmp_path, finished):
        scores = finished.tables["scores"].assign(method="=1+1.py:A", scenario="'tis")
        self.publish(RunFolder(tmp_path), replace(finished, tables={"scores": scores}))
        assert ",=" not in (tmp_path / "scores.csv").read_text(encoding="utf-8")
        assert load_run(tmp_path).tables["scores"].equals(scores)

    @pytest.mark.parametrize("name", ["report.md", "figures/ranking.png", "data/truth.parquet"])
    def test_a_users_own_files_are_not_written_over(self, tmp_path, name):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
        with pytest.raises(InputError, match=f"already holds .*{name.split('/')[0]}"):
            RunFolder(tmp_path).holds("any")

    def test_a_users_own_table_is_no_part_of_the_run(self, tmp_path, finished):
        self.publish(RunFolder(tmp_path), finished)
        (tmp_path / "data/mine.parquet").touch()
        assert load_run(tmp_path).tables.keys() == finished.tables.keys()

    def test_two_runs_cannot_share_a_folder(self, tmp_path):
        with RunFolder(tmp_path).claimed(), pytest.raises(InputError, match="another run"):
            run(tmp_path, ["pencil"])

    @pytest.mark.parametrize(
        ("name", "content", "message"),
        [
            ("run.json", '{"format": 2}', "format 2, newer than format 1.*upgrade"),
            ("run.json", '{"format": 1', "damaged.*not JSON"),
            ("run.json", '{"format": 1}', "damaged.*lacks scenarios"),
            ("scores.csv", "scenario,method\n", "damaged.*lacks the column"),
            ("scores.csv", "", "damaged"),
            ("data/estimates.parquet", "PAR1", "damaged"),
        ],
    )
    def test_a_newer_or_damaged_run_is_refused(self, tmp_path, finished, name, content, message):
        self.publish(RunFolder(tmp_path), finished)
        (tmp_path / name).write_text(content)
        with pytest.raises(InputError, match=message):
            load_run(tmp_path)
