"""Claims: ten times the points or features cost about ten times the time and memory, and no wait is silent.

Each task of `everyday_jobs.py` runs in a process of its own, at both sizes with the same number of runs. The holes
also run with a form that must be inferred, as a task of format 2 has it. Names as arguments choose rows.
"""

import multiprocessing
import sys
import tempfile
import time
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import everyday_tasks as tasks
from common import QUICK, peak_megabytes, verdict

import probecast
from probecast.process_state import start_blas_single_threaded

# For each row: what writes its task, its smaller size, and the arguments of the call.
JOBS = {
    "texture": (tasks.texture, 1.0, {"runs": 20}),
    "holes": (tasks.holes, 1 / 3, {"runs": 1024}),  # a task holds at most 2000 characteristics
    "holes-of-unknown-form": (tasks.holes, 1 / 3, {"runs": 1024, "assume": "cautious"}),
    "filtered-cylinder": (tasks.filtered_cylinder, 1.0, {"runs": 64}),
    "predict": (tasks.planned_part, 1.0, {"runs": 100, "artefacts": 20}),
}
MOST_GROWTH = 13  # larger arrays leave the processor's caches
LONGEST_WAIT = 3.0  # seconds


class Cost(NamedTuple):
    seconds: float  # of CPU
    megabytes: float
    wait: float  # the longest wall time between two reports of progress
    before: str  # the label that ended that wait


def cost(name: str, path: Path) -> Cost:
    function = probecast.predict if name == "predict" else probecast.evaluate
    reports, start = [(time.perf_counter(), "")], time.process_time()
    function(path, progress=lambda label, *_: reports.append((time.perf_counter(), label)), **JOBS[name][2])
    reports.append((time.perf_counter(), "the end"))
    wait, label = max((late - early, label) for (early, _), (late, label) in pairwise(reports))
    return Cost(time.process_time() - start, peak_megabytes(), wait, label)


def cost_at(name: str, size: float) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        for work, arguments in (
            (JOBS[name][0], (Path(folder), size)),
            (cost, (name, Path(folder, "task.toml"))),
        ):
            with multiprocessing.get_context("spawn").Pool(1) as process:
                found = process.apply(work, arguments)
    return found


def main() -> int:
    claims = {}
    start_blas_single_threaded()  # as the command line does
    for name in [each for each in sys.argv[1:] if each in JOBS] or JOBS:
        size = JOBS[name][1] * (0.05 if QUICK else 1)
        cost_at(name, size / 4)  # compiles
        small, large = cost_at(name, size), cost_at(name, 10 * size)
        growths = (large.seconds / small.seconds, large.megabytes / small.megabytes)
        print(
            f"{name}: {small.seconds:.1f} to {large.seconds:.1f} s ({growths[0]:.1f} times); "
            f"{small.megabytes:.0f} to {large.megabytes:.0f} MB ({growths[1]:.1f} times); "
            f"longest wait {small.wait:.1f} and {large.wait:.1f} s, before '{large.before}'",
            flush=True,
        )
        claims[f"{name}: time and memory grow linearly"] = max(growths) <= MOST_GROWTH
        claims[f"{name}: no wait over {LONGEST_WAIT:g} s"] = max(small.wait, large.wait) <= LONGEST_WAIT
    return verdict(claims)


if __name__ == "__main__":
    sys.exit(main())
