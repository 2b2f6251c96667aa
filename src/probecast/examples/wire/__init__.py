"""The diameter of a 310 µm wire, of which a microscope sees only the top.

The case and the variogram are from Moroni, Syam and Petrò (2018). The scan is synthetic.
"""

from pathlib import Path

import numpy as np

from probecast.examples.synthetic_scans import Sensor
from probecast.examples.writing import copy_files
from probecast.fields.variogram import Variogram
from probecast.formats.scans.x3p import write_x3p

COMMANDS = ["evaluate task.toml --runs 500 --json result.json"]
RADIUS = 0.155


def write(folder: Path) -> None:
    copy_files(__file__, folder)
    sensor = Sensor(400, 170, (0.00176, 0.00176))
    across = sensor.y - 0.149 - 0.02 * (sensor.x - 0.35)
    # Light from the steep flanks does not return to the lens.
    top = np.sqrt(np.where(np.abs(across) < 0.87 * RADIUS, RADIUS**2 - across**2, np.nan)) + 0.01 * sensor.x
    write_x3p(
        folder / "wire.x3p",
        sensor.scan(np.random.default_rng(1), top, Variogram("gaussian", 34.4e-6, 0.0148)),
    )
