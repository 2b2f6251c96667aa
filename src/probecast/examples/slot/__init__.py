"""The depth of a slot, and how far white noise of the same variance understates its uncertainty.

The case and the variogram are from Moroni, Syam and Petrò (2018). The scan is synthetic.
"""

from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console

from probecast.api.results import load_result
from probecast.examples.synthetic_scans import Sensor
from probecast.examples.writing import copy_files
from probecast.fields.variogram import Variogram
from probecast.formats.scans.x3p import write_x3p
from probecast.report.rounding import with_unit
from probecast.report.text.console import say

COMMANDS = [
    "evaluate task.toml --runs 500 --json result.json",
    "evaluate task.toml --instrument white-noise.toml --runs 500 --json white-noise.json",
]
DEPTH = 0.6987


def write(folder: Path) -> None:
    copy_files(__file__, folder)
    sensor = Sensor(450, 200, (0.0035, 0.0035))
    from_middle = np.abs(sensor.x - 0.785) + 0 * sensor.y
    surface = np.where(from_middle < 0.3, -DEPTH, 0.0) + 0.005 * sensor.x + 0.002 * sensor.y
    surface[np.abs(from_middle - 0.3) < 0.02] = np.nan  # the walls return no light
    write_x3p(
        folder / "slot.x3p",
        sensor.scan(np.random.default_rng(1), surface, Variogram("exponential", 2.8e-6, 0.056)),
    )


def conclude(folder: Path, out: Console) -> dict[str, Any]:
    correlated, white = (
        load_result(folder / name).characteristics["depth"].budget["field.variogram"]
        for name in ("result.json", "white-noise.json")
    )
    say(
        out,
        f"The correlated errors give the depth a u of {with_unit(correlated)}. White noise of the same variance "
        f"gives {with_unit(white)}, which is {correlated / white:.0f} times too small.\n",
    )
    return {"white_noise_ratio": correlated / white}
