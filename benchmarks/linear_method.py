"""The linear method takes under 1 s on the default demo, and its time on a step height is linear in the points.

The large step's baseline is the small one. Start-up, which loads the kernels, is left out.
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
from common import QUICK, cpu_seconds, peak_megabytes, verdict

import probecast
from probecast.examples import housing
from probecast.examples.synthetic_scans import Sensor
from probecast.fields.variogram import Variogram
from probecast.formats.scans.x3p import write_x3p

SIDES = (100, 300) if QUICK else (316, 1000)
NOISE = Variogram("exponential", 1e-8, 0.02, 1e-9)


def step(folder: Path, side: int) -> probecast.Task:
    sensor, path = Sensor(side, side, (1 / side, 1 / side)), folder / f"{side}.x3p"
    write_x3p(path, sensor.scan(np.random.default_rng(0), 0.1 * (sensor.x < 0.5) + 0.01 * sensor.y, NOISE))
    regions = {"top": [0, 0.4999], "low": [0.5001, 1]}
    return probecast.make_task(
        instrument={"kind": "microscope", "variogram": vars(NOISE)},
        features={
            name: {"shape": "plane", "points": path, "region": {"x": x}} for name, x in regions.items()
        },
        characteristics={"step": {"type": "step-height", "features": ["top", "low"]}},
    )


def timed(task: probecast.Task) -> float:
    probecast.evaluate(task, method="linear")
    return cpu_seconds(lambda: probecast.evaluate(task, method="linear"))


def main() -> int:
    with tempfile.TemporaryDirectory() as folder:
        housing.write(Path(folder))
        demo = timed(probecast.load_task(Path(folder) / "task.toml"))
        tasks = [step(Path(folder), side) for side in SIDES]
    small, large = map(timed, tasks)
    growth = (SIDES[1] / SIDES[0]) ** 2
    print(f"default demo: {demo:.2f} s of CPU")
    print(
        f"step height of {SIDES[1] ** 2:,} points: {large:.2f} s of CPU, {peak_megabytes():.0f} MB at the peak; "
        f"{large / small:.1f} times as long for {growth:.0f} times the points"
    )
    return verdict({"the demo under 1 s": demo < 1, "linear in the points": large / small < 2 * growth})


if __name__ == "__main__":
    sys.exit(main())
