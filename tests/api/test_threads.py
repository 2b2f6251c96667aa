"""Calls from several threads at once give what they give one by one, and leave the process as it was."""

import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import matplotlib
from support.samples import SAMPLES
from threadpoolctl import threadpool_info

import probecast

TASKS = [SAMPLES / "tasks" / f"{name}.toml" for name in ("sizes", "scans", "outlines", "nominal")]


def blas_threads():
    return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}


def test_results_and_reports_are_the_same_bytes(tmp_path):
    def job(number):
        result = probecast.evaluate(TASKS[number % len(TASKS)], runs=100)
        result.save(tmp_path / f"{number}.html")
        return result.model_dump_json(), (tmp_path / f"{number}.html").read_bytes()

    alone = [job(number) for number in range(len(TASKS))]
    settings = dict(matplotlib.rcParams)
    with ThreadPoolExecutor(len(TASKS)) as pool:
        together = list(pool.map(job, range(len(TASKS), 2 * len(TASKS))))
    assert [first == second for first, second in zip(alone, together, strict=True)] == [True] * len(TASKS)
    assert dict(matplotlib.rcParams) == settings


def test_the_blas_limit_holds_until_the_last_of_two_overlapping_jobs_ends():
    task = probecast.load_task(TASKS[0])
    first_runs, second_runs, first_ended = (threading.Event() for _ in range(3))
    seen = set()

    def first(*_):
        first_runs.set()
        assert second_runs.wait(120)

    def second(*_):
        second_runs.set()
        assert first_ended.wait(120)
        seen.update(blas_threads())

    probecast.evaluate(task, runs=100)  # loads every library that the jobs use
    before = blas_threads()
    with ThreadPoolExecutor(2) as pool:
        earlier = pool.submit(probecast.evaluate, task, runs=100, progress=first)
        assert first_runs.wait(120)
        later = pool.submit(probecast.evaluate, task, runs=100, progress=second)
        earlier.result()
        first_ended.set()
        later.result()
        assert seen == {1} and blas_threads() == before


FIRST_CALLS = """
import sys
from concurrent.futures import ThreadPoolExecutor
import probecast

sys.setswitchinterval(1e-5)
def job(path):
    return probecast.evaluate(path, runs=100).model_dump_json()
with ThreadPoolExecutor(8) as pool:
    together = list(pool.map(job, 2 * sys.argv[1:]))
assert together == 2 * [job(path) for path in sys.argv[1:]]
"""


def test_the_very_first_calls_may_come_at_once():
    """Modules are then imported, and the classes of tables built, by several threads."""
    subprocess.run([sys.executable, "-c", FIRST_CALLS, *TASKS], check=True)
