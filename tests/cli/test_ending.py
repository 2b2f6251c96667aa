"""How the process ends when its streams fail or it is told to stop. Status 1 means only nonconformity."""

import os
import signal
import subprocess
from pathlib import Path

import pytest
from support.processes import ended, posix_only, start, wait_until
from support.workshop import contents, enter_workshop, measure

JUDGE = "evaluate task.toml --method linear --require-conformity"
# How Windows answers a write to a closed pipe.
INVALID_ARGUMENT = """
import errno, io
class Closed(io.FileIO):
    def write(self, data):
        if os.path.samestat(os.fstat(self.fileno()), pipe):
            raise OSError(errno.EINVAL, "Invalid argument")
        return super().write(data)
pipe = os.fstat(1)
sys.stdout = io.TextIOWrapper(Closed(1, "w", closefd=False), encoding="utf-8")
"""
# Ctrl-C while a library is imported, which an extension module turns into an error of its own.
CTRL_C_IN_IMPORT = """
class Finder:
    def find_spec(self, name, *_):
        if name == "{}":
            try:
                signal.raise_signal(signal.SIGINT)
            except KeyboardInterrupt:
                raise ImportError("initialization failed") from None
sys.meta_path.insert(0, Finder())
"""
IN_PLACE_OF_THE_WORK = """
from probecast.api import evaluation
def run_method(*_):
    {}
evaluation.run_method = run_method
"""
WITH_WORKERS = """
import multiprocessing, threading, time
from probecast.simulation import processes
processes._WORTH_STARTING = 0
def report():
    while len(workers := multiprocessing.active_children()) < 2:
        time.sleep(0.01)
    open("started", "w").close()
threading.Thread(target=report, daemon=True).start()
"""


@pytest.fixture(autouse=True)
def workshop(tmp_path, monkeypatch):
    enter_workshop(tmp_path, monkeypatch)


@pytest.fixture
def closed_pipe():
    reading, writing = os.pipe()
    os.close(reading)
    yield writing
    os.close(writing)


@pytest.mark.parametrize(
    ("line", "stream"),
    [
        (JUDGE, "stdout"),
        (f"{JUDGE} --json -", "stdout"),
        ("evaluate task.toml --require-conformity --runs 20", "stderr"),  # so few runs draw a warning
    ],
)
def test_a_closed_pipe_is_no_nonconformity(line, stream, closed_pipe):
    status, _, err = ended(start(f"{line} --csv table.csv", **{stream: closed_pipe}))
    assert status == 141
    assert "Error" not in err
    assert b"conforms" in Path("table.csv").read_bytes()


def test_a_closed_pipe_hides_neither_a_bad_part_nor_bad_input(closed_pipe):
    measure("bore.csv", 11)
    assert ended(start(JUDGE, stdout=closed_pipe))[0] == 1
    assert ended(start("evaluate missing.toml", stderr=closed_pipe))[0] == 2


def test_a_closed_pipe_on_windows():
    status, _, err = ended(start(JUDGE, INVALID_ARGUMENT))
    assert status == 141
    assert "Error" not in err


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_under_standard_output():
    with open("/dev/full", "wb") as full:
        status, _, err = ended(start(JUDGE, stdout=full))
    assert status == 2
    assert err.endswith("error: standard output: cannot be written (No space left on device)\n")


@posix_only
def test_a_disk_that_fills_up_leaves_nothing_half_written():
    limit = "import resource\nresource.setrlimit(resource.RLIMIT_FSIZE, (100, 100))"
    before = contents()
    status, out, err = ended(start(f"{JUDGE} --csv table.csv", limit, {"PYTHONDONTWRITEBYTECODE": "1"}))
    assert (status, contents()) == (2, before)
    assert "20.000" in out
    assert err.endswith("error: table.csv: cannot be written (File too large)\n")


def test_a_fault_of_the_program_is_no_nonconformity():
    status, _, err = ended(start(JUDGE, IN_PLACE_OF_THE_WORK.format("1 / 0")))
    assert status == 70
    assert "ZeroDivisionError" in err


@pytest.mark.parametrize("library", ["numpy", "probecast.api.evaluation"])
def test_ctrl_c_during_the_imports(library):
    status, _, err = ended(start(JUDGE, CTRL_C_IN_IMPORT.format(library)))
    assert (status, err.split()) == (130, ["interrupted"])


def test_ctrl_c_that_a_destructor_swallows():
    work = """class Dropped:
        def __del__(self):
            signal.raise_signal(signal.SIGINT)
    Dropped()
    while True:
        pass"""
    status, _, err = ended(start(JUDGE, IN_PLACE_OF_THE_WORK.format(work)))
    assert (status, err.split()) == (130, ["interrupted"])


@posix_only
def test_sigterm_while_writing_leaves_no_partial_file():
    stop = """
replace = os.replace
os.replace = lambda old, new: signal.raise_signal(signal.SIGTERM) if "table" in str(new) else replace(old, new)
"""
    before = contents()
    assert ended(start(f"{JUDGE} --csv table.csv", stop))[0] == 143
    assert contents() == before


@posix_only
@pytest.mark.parametrize(("name", "status"), [("SIGTERM", 143), ("SIGINT", 130), ("SIGKILL", -9)])
def test_no_worker_outlives_the_command(name, status):
    line = "validate simulation task.toml --trials 5000 --runs 2000 --workers 2"
    process = start(line, WITH_WORKERS, start_new_session=True)
    try:
        wait_until(lambda: Path("started").exists() or process.poll() is not None)
        # A terminal sends Ctrl-C to the workers too.
        (os.killpg if name == "SIGINT" else os.kill)(process.pid, getattr(signal, name))
        found, _, err = ended(process)  # a worker that lived on would hold the pipes open
    except subprocess.TimeoutExpired:
        os.killpg(process.pid, signal.SIGKILL)
        raise
    assert found == status
    assert name == "SIGKILL" or (err.endswith("interrupted\n") and "Traceback" not in err)
