"""A microscope calibrated from two scans of a flat, then the flat's flatness and texture without the noise.

The case is from Moroni, Syam and Petrò (2018). Their scans are not published, so these are synthetic.
"""

from pathlib import Path

import numpy as np

from probecast.examples.synthetic_scans import Sensor
from probecast.examples.writing import copy_files, write_synthetic
from probecast.fields.variogram import Variogram
from probecast.formats.scans.x3p import write_x3p

COMMANDS = [
    "calibrate variogram flat.x3p flat-again.x3p --out noise.toml --plot variogram.svg",
    "calibrate contributors settings.csv --variogram noise.toml --out microscope.toml --plot contributors.svg",
    "evaluate task.toml --runs 500 --json result.json",
]
SENSOR = Sensor(360, 270, (0.00175, 0.00175))
NOISE = Variogram("exponential", 0.09e-6, 0.02)


def surface() -> np.ndarray:
    """Tilted, bowed and lapped."""
    x, y = SENSOR.x, SENSOR.y
    texture = SENSOR.field(np.random.default_rng(1), Variogram("gaussian", 0.25e-6, 0.025))
    return 0.01 * x - 0.004 * y + 0.012 * (x - 0.31) ** 2 + texture


def write(folder: Path) -> None:
    copy_files(__file__, folder)
    rng = np.random.default_rng(2)
    for name in ("flat.x3p", "flat-again.x3p"):
        write_x3p(folder / name, SENSOR.scan(rng, surface(), NOISE, missing=0.01))
    settings = [(light, room) for light in ("coaxial", "ring") for room in ("dark", "lit")] * 6
    rows = [
        f"{10 * step},{light},{room},{0.65 + 0.03 * (light == 'ring') + 1e-3 * step + rng.normal(0, 0.003):.4f}"
        for step, (light, room) in enumerate(settings)
    ]
    write_synthetic(folder / "settings.csv", "residual sigmas", "time [min],light,room,sigma [um]", rows)
