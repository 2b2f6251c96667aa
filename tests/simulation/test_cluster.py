"""A real Dask cluster on loopback, whose workers run in an empty folder."""

import json
import signal
import socket
import subprocess
import sys
import time

import pytest
from distributed import Client
from support.processes import posix_only
from support.tasks import DATA_SHEET, one, ring
from support.workshop import PARTS, enter_workshop

import probecast
from probecast.api import batches
from probecast.cli.main import run
from probecast.simulation import cluster

TASK = one({"f": {"shape": "circle", "points": ring(300)}}, {"type": "roundness", "feature": "f"}, DATA_SHEET)
LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def start(tmp_path):
    """Start a scheduler with some workers, and give its address and the processes."""
    processes = []

    def dask(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, *LOCAL]
        processes.append(
            subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
        )

    def start(workers):
        notice, deadline = tmp_path / "scheduler.json", time.monotonic() + 120
        dask("scheduler", "--port", "0", "--scheduler-file", str(notice))
        while not (notice.exists() and notice.read_text().endswith("}")):
            assert time.monotonic() < deadline
            time.sleep(0.1)
        address = json.loads(notice.read_text())["address"]
        for _ in range(workers):
            dask("worker", address, "--nthreads", "1", "--no-nanny")
        if workers:
            with Client(address, set_as_default=False) as client:
                client.wait_for_workers(workers, timeout=120)
        return address, processes

    yield start
    for process in processes:
        process.kill()
        process.wait()


def test_a_cluster_gives_the_same_result_as_threads_even_when_a_worker_is_killed(start, monkeypatch):
    expected = probecast.evaluate(TASK, runs=30_000, seed=5, workers=1)
    assert probecast.evaluate(TASK, runs=30_000, seed=5, workers=2) == expected
    address, processes = start(workers=2)
    sent, pack = [], cluster.pickle.dumps
    monkeypatch.setattr(
        cluster.pickle, "dumps", lambda item, **k: sent.append(type(item).__name__) or pack(item, **k)
    )
    assert probecast.evaluate(TASK, runs=30_000, seed=5, scheduler=address) == expected
    assert sent.count("Simulation") == 1

    def kill(label, done, total):
        if label == "Simulating" and done > total / 4:
            processes[1].kill()

    assert probecast.evaluate(TASK, runs=30_000, seed=5, scheduler=address, progress=kill) == expected
    assert processes[1].wait(5) != 0

    with pytest.raises(probecast.InputError, match="connection was lost"):
        probecast.evaluate(TASK, runs=30_000, scheduler=address, progress=lambda *_: processes[0].kill())


def test_a_batch_that_loses_its_scheduler_stops_and_can_go_on(start, tmp_path, monkeypatch, capsys):
    enter_workshop(tmp_path, monkeypatch)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 3)
    address, processes = start(workers=1)
    real, calls = batches.run_method, []

    def run_method(*arguments):
        calls.append(None)
        if len(calls) == 3:
            processes[0].kill()
            processes[0].wait()
        return real(*arguments)

    monkeypatch.setattr(batches, "run_method", run_method)
    line = ["batch", "task.toml", "parts", "--runs", "100", "--json", "-"]
    assert run([*line, "--scheduler", address]) == 2
    out, err = capsys.readouterr()
    assert out == ""
    assert f"scheduler {address}" in err
    assert "kept: 2 parts" in err
    assert run(line) == 0
    assert (list(json.loads(capsys.readouterr().out)["parts"]), len(calls)) == (PARTS, 5)


@posix_only
def test_a_scheduler_that_falls_silent_is_lost(start, monkeypatch):
    address, processes = start(workers=1)

    def cut_the_network(*_):
        monkeypatch.setattr(cluster, "SILENT_SECONDS", 0.5)
        processes[0].send_signal(signal.SIGSTOP)

    with pytest.raises(probecast.InputError, match="connection was lost"):
        probecast.validate_simulation(TASK, trials=200, runs=50, scheduler=address, progress=cut_the_network)


def test_a_cluster_without_workers_is_an_error(start, monkeypatch):
    monkeypatch.setattr(cluster, "WORKER_SECONDS", 0.5)
    with pytest.raises(probecast.InputError, match="no workers"):
        probecast.evaluate(TASK, scheduler=start(workers=0)[0])


@pytest.mark.parametrize("listening", [False, True])
def test_an_unreachable_scheduler_is_an_error(listening, monkeypatch):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 1)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listening:
            silent.listen()
        with pytest.raises(probecast.InputError, match="cannot be reached"):
            probecast.evaluate(TASK, scheduler=f"tcp://127.0.0.1:{silent.getsockname()[1]}")
