"""A real Dask scheduler and two workers, started here on loopback with the dashboard off."""

import contextlib
import json
import pickle
import runpy
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import version

import numpy as np
import pytest

from gridmodes.bench.cases.condition import Condition
from gridmodes.bench.running import cluster, tasks
from gridmodes.bench.running.folder import RunFolder
from gridmodes.bench.running.runner import run_plan
from gridmodes.models import Sensors
from gridmodes.pmu import InputError, Recording, write
from support.command import gridmodes
from support.runs import assert_same_scores, plan_of, plugin, run, wait_until
from support.scenarios import scenario

pytest.importorskip("distributed")

# Dask serves health checks over HTTP even without a dashboard: keep those on loopback too.
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextlib.contextmanager
def started(folder, *arguments):
    """It imports from `folder` first, where a test may put other versions of libraries."""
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


def test_one_process_two_and_dask_agree_even_when_a_worker_is_killed(tmp_path):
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


def installed(folder, name, version):
    """What `importlib.metadata` takes for an installed distribution."""
    info = folder / f"{name}-{version}.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text(f"Name: {name}\nVersion: {version}\n")


def test_the_workers_versions_are_recorded_and_a_mismatch_is_named(tmp_path, capsys):
    installed(tmp_path / "A", "tqdm", "4.0.1")
    installed(tmp_path / "B", "gridmodes", "0.0.7")
    (tmp_path / "B" / "gridmodes.py").touch()  # a release with none of today's modules
    with scheduler(tmp_path) as address, worker(tmp_path / "A", address, "--no-nanny"):
        info = run(tmp_path / "run", ["pencil"], scheduler=address, seeds=1).info
        assert info["versions"]["tqdm"] == "4.0.1"
        assert info["client"]["versions"]["tqdm"] == version("tqdm")
        assert "version mismatch" in capsys.readouterr().err

        with (
            worker(tmp_path / "B", address, "--no-nanny"),
            contextlib.closing(cluster.Cluster(address)) as connection,
        ):
            wait_until(lambda: len(connection._workers()) == 2)
            with pytest.raises(InputError, match=r"version mismatch.*gridmodes \(0\.0\.7, and"):
                run(tmp_path / "mismatch", ["pencil"], scheduler=address)


def test_nothing_that_goes_to_a_worker_holds_a_local_path(tmp_path):
    script = plugin(tmp_path / "script.py").rpartition(":")[0]
    instance = runpy.run_path(script, run_name="__main__")["Mine"](scale=1.5)
    plan = plan_of([plugin(tmp_path / "mine.py") + "[scale=2]", instance])
    sent = [pickle.dumps(series.entrant.without_paths()) for series in plan.series]
    for each in sent:
        assert pickle.loads(each).factory(tmp_path)().scale in (2, 1.5)

    times = np.arange(300) / 30
    write(Recording(np.exp(-0.2 * times) * np.cos(4 * times), 30), tmp_path / "event.csv")
    modes = [{"frequency_hz": 0.6366, "damping_ratio": 0.05}]
    recorded = scenario(folder=tmp_path, recording="event.csv", modes=modes, window=[0, 9])
    tasks.save_case(Condition(recorded, Sensors(rate=30)), 0, tmp_path / "case", describe=False)
    for each in *sent, (tmp_path / "case").read_bytes():
        assert tmp_path.name.encode() not in each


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
