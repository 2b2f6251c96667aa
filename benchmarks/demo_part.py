"""10,000 runs of the default demo, with its budget and intervals, take under 5 s."""

import sys
import tempfile
from pathlib import Path

from common import QUICK, cpu_seconds, seconds, verdict

import probecast
from probecast.examples import housing

RUNS = 1000 if QUICK else 10_000


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        housing.write(Path(folder))
        task = probecast.load_task(Path(folder) / "task.toml")
    result = probecast.evaluate(task, runs=200)  # loads the kernels
    wall = seconds(lambda: probecast.evaluate(task, runs=RUNS), repeats=1 if QUICK else 3)
    one_core = cpu_seconds(lambda: probecast.evaluate(task, runs=RUNS, workers=1))
    print(
        f"{RUNS} runs of {len(task.features)} features and {len(result.characteristics)} results: "
        f"{wall:.2f} s on all cores, {one_core:.2f} s of CPU on one"
    )
    return verdict({"under 5 s": wall < 5})


if __name__ == "__main__":
    sys.exit(main())
