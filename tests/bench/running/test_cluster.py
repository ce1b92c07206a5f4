"""A real Dask scheduler and two workers, started here on loopback with the dashboard off."""

import contextlib
import json
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

from gridmodes.bench.running import cluster
from gridmodes.bench.running.folder import RunFolder
from gridmodes.bench.running.runner import run_plan
from gridmodes.pmu import InputError
from support.command import gridmodes
from support.runs import assert_same_scores, plan_of, plugin, run, wait_until

pytest.importorskip("distributed")

# Dask serves health checks over HTTP even without a dashboard: keep those on loopback too.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextlib.contextmanager
def started(folder, *arguments):
    command = [sys.executable, "-m", "dask", *arguments, *LOOPBACK]
    with subprocess.Popen(command, cwd=folder) as process:
        try:
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def scheduler(folder):
    file = folder / "scheduler.json"
    with started(folder, "scheduler", "--port", "0", "--scheduler-file", file):
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        yield json.loads(file.read_text())["address"]


def worker(folder, address, nanny):
    return started(folder, "worker", address, "--nthreads", "1", nanny, "--local-directory", folder)


def test_one_process_two_and_dask_agree_even_when_a_worker_is_killed(tmp_path, monkeypatch):
    # Each trial logs which Dask worker ran it, and waits while a `hold` file names that worker.
    body = f"""
        marks = pathlib.Path({str(tmp_path)!r})
        where = next((p.name for p in pathlib.Path(__file__).parents if p.name in "AB"), "")
        if where: (marks / f"seen-{{where}}").touch()
        while where and (marks / f"hold-{{where}}").exists(): time.sleep(0.05)
        poles = poles * helper.SCALE
    """
    source = tmp_path / "source"
    spec = plugin(source / "mine.py", body, header="import helper")
    (source / "helper.py").write_text("SCALE = 1.001")
    methods, seeds = ["esi", spec], 12
    one = run(tmp_path / "one", methods, seeds=seeds)
    assert set(one.tables["scores"].status) == {"ok"}
    assert_same_scores(one, run(tmp_path / "two", methods, seeds=seeds, jobs=2))

    plan = plan_of(methods, seeds=seeds)
    source.rename(tmp_path / "gone")  # the workers can have the plug-in only from the tasks
    for name in "AB":
        (tmp_path / name).mkdir()
        (tmp_path / f"hold-{name}").touch()
    with (
        ThreadPoolExecutor(1) as background,
        scheduler(tmp_path) as address,
        worker(tmp_path / "A", address, "--no-nanny") as doomed,
        worker(tmp_path / "B", address, "--nanny"),  # the default: a daemonic process
    ):
        out = RunFolder(tmp_path / "dask")
        spread = background.submit(run_plan, plan, out, lambda *_: None, 1, address)
        wait_until(lambda: spread.done() or len(list(tmp_path.glob("seen-*"))) == 2)
        assert not spread.done(), spread.exception()
        doomed.kill()  # in the middle of a batch
        (tmp_path / "hold-B").unlink()
        assert_same_scores(one, spread.result(timeout=120))

        unruly = plugin(
            tmp_path / "unruly.py", "os._exit(1) if self.scale == 2 else time.sleep(600)"
        )
        faults = run(
            tmp_path / "faults", [f"{unruly}[scale=2]", unruly], 1, address, seeds=1, timeout_s=2.0
        )
        assert faults.tables["failures"].status.tolist() == ["crash", "timeout"]

        monkeypatch.setattr(cluster, "code_digest", lambda: "other")
        with pytest.raises(InputError, match="another version of gridmodes"):
            run(tmp_path / "mismatch", ["esi"], scheduler=address)


def test_a_cluster_with_no_worker_or_a_lost_scheduler_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "WAIT_FOR_WORKERS_S", 0.5)
    with scheduler(tmp_path) as address:
        connection = cluster.Cluster(address)
        with pytest.raises(InputError, match="has had no worker"):
            next(connection.stream([]))
    with contextlib.closing(connection), pytest.raises(InputError, match="no longer answers"):
        next(connection.stream([]))


@pytest.mark.parametrize("listens", [False, True], ids=["refusing", "silent"])
def test_an_unreachable_scheduler_gives_a_clear_error(tmp_path, monkeypatch, listens):
    monkeypatch.setattr(cluster, "CONNECT_S", 1)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        if listens:
            reserved.listen()
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        outcome = gridmodes("bench", "--scheduler", address, "--out", tmp_path / "out")
    assert outcome.code == 2
    assert f"cannot reach a Dask scheduler at {address}" in outcome.err
    assert not (tmp_path / "out").exists()


def test_without_dask_the_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match=r"\[cluster\] extra"):
        cluster.Cluster("unused")
