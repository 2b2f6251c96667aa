"""Claims: a megapixel variogram takes under 2 s, and ten million points cost about ten times one, in under 3 GB.

Each size is read from an X3P file and evaluated on two threads in a process of its own, for its peak memory.
The variogram's limit is 100 transforms of the scan, which is 2 s where one takes 20 ms.
"""

import multiprocessing
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
from common import QUICK, cpu_seconds, peak_megabytes, seconds, verdict

import probecast
from probecast.calibration.variogram import calibrate_variogram
from probecast.examples.synthetic_scans import Sensor
from probecast.fields.variogram import Variogram
from probecast.formats.scans.x3p import write_x3p
from probecast.topography.grids import HeightMap
from probecast.topography.regions import cut

SIDES, RUNS = ((150, 474), 10) if QUICK else ((1000, 3163), 40)
ALUMINIUM = Variogram("exponential", 31e-6, 0.114)


def scan(side: int) -> HeightMap:
    sensor = Sensor(side, side, (0.00175, 0.00175))
    return sensor.scan(np.random.default_rng(0), 0.01 * sensor.x + 0 * sensor.y, ALUMINIUM, missing=0.01)


def write(path: Path, side: int) -> None:
    write_x3p(path, scan(side))


def evaluate(path: Path) -> None:
    task = probecast.make_task(
        instrument={"kind": "microscope", "variogram": vars(ALUMINIUM)},
        features={"face": {"shape": "plane", "points": path}},
        characteristics={"flat": {"type": "flatness", "feature": "face"}},
    )
    probecast.evaluate(task, runs=RUNS, workers=2)


def cost(path: Path, small: Path) -> tuple[float, float]:
    """CPU seconds from the file to the interval, and the peak in MB. `small` loads the compiled code first."""
    evaluate(small)
    return cpu_seconds(lambda: evaluate(path)), peak_megabytes()


def main() -> int:
    costs = []
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
    ):
        write(small := Path(folder, "small.x3p"), 64)
        for side in SIDES:
            path = Path(folder, f"{side}.x3p")
            pool.submit(write, path, side).result()
            costs.append(pool.submit(cost, path, small).result())
    for side, (cpu, peak) in zip(SIDES, costs, strict=True):
        print(f"{side} x {side} points, {RUNS} runs: {cpu:.1f} s of CPU, peak {peak:.0f} MB")
    growth = costs[1][0] / costs[0][0]
    print(f"ten times the points cost {growth:.1f} times as much")

    surface = scan(SIDES[0])
    variogram = seconds(lambda: calibrate_variogram([cut("scan", surface)]), 3)
    transform = seconds(lambda: np.fft.fft2(np.nan_to_num(surface.heights)), 3)
    print(
        f"variogram of {SIDES[0]} x {SIDES[0]} points: {variogram:.2f} s, or {variogram / transform:.0f} transforms"
    )
    return verdict(
        {
            "the variogram takes under 100 transforms": variogram < 100 * transform,
            "ten times the points cost at most 13 times as much": growth <= 13,
            "the peak is under 3 GB": costs[1][1] < 3000,
        }
    )


if __name__ == "__main__":
    sys.exit(main())
