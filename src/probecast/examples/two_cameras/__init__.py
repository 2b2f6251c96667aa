"""The calibration of a machine of two line cameras, and what it leaves in a length (Takamasu et al. 2008)."""

from pathlib import Path
from typing import Any

import numpy as np
from rich.console import Console

from probecast.examples.writing import copy_files, write_synthetic
from probecast.report.text.console import say

COMMANDS = [
    'calibrate kinematics readings.csv --instrument nominal.toml --u-artefact "10 um" --map-from 100,100 '
    "--out calibrated.toml --plot size-map.png --json calibration.json",
    "evaluate task.toml --json result.json",
]
_INFERRED = (
    "The artefact's u of 10 µm is inferred. The paper states 5 µm, but its results (0.0042° and 15.7 µm) follow "
    'only from 10 µm. Calibrate with --u-artefact "5 um" to see what the stated value gives.'
)


def write(folder: Path) -> None:
    copy_files(__file__, folder)
    rows = [
        f"{x},{y},{np.degrees(np.arctan2(x, y)):.9f},{np.degrees(np.arctan2(x - 200, y)):.9f}"
        for y in range(50, 151, 25)
        for x in range(50, 151, 25)
    ]
    what = "readings without noise: the covariance follows from the layout and the stated noise"
    write_synthetic(folder / "readings.csv", what, "x,y,q1 [deg],q2 [deg]", rows)


def conclude(folder: Path, out: Console) -> dict[str, Any]:
    say(out, _INFERRED)
    return {"remark": _INFERRED}
