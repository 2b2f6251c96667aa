"""An articulated arm calibrated on five balls, with the parameters that no artefact can identify."""

from pathlib import Path

import numpy as np

from probecast.examples.writing import copy_files, write_synthetic
from probecast.formats.toml_file import read_toml
from probecast.instruments.mechanism.instrument import Mechanism
from probecast.schema import parse
from probecast.tolerancing.probing import Placement

COMMANDS = [
    'calibrate kinematics readings.csv --instrument nominal.toml --u-artefact "2 um" --u-scale "2 ppm" '
    "--out calibrated.toml --plot size-map.png --json calibration.json",
    "evaluate task.toml --json result.json",
]
_BALLS = np.array([[0, 0, 0], [400, 0, 0], [0, 300, 0], [400, 300, 0], [200, 150, 120]], dtype=float)
_POSTURES = 3  # for each ball in each pose
_SWING = (0.3, 0.4, 1.0, 0.4, 2.0, 0.8)  # radians about the home posture


def write(folder: Path) -> None:
    copy_files(__file__, folder)
    machine, rng = parse(Mechanism, read_toml(folder / "nominal.toml")).machine(), np.random.default_rng(1)
    arm = machine.kinematics
    truth = rng.normal(arm.nominal, [3e-4 if kind == "angle" else 0.1 for kind in arm.parameters.values()])
    real = np.repeat(rng.normal(_BALLS - _BALLS.mean(axis=0), 0.002), _POSTURES, axis=0)
    lines = []
    for pose, bearing in enumerate(np.linspace(-2, 2, 6), 1):
        centre = [600 * np.cos(bearing), 600 * np.sin(bearing), rng.uniform(100, 500)]
        rotated = Placement(rotation=tuple(rng.uniform(-90, 90, 3))).transform.directions_to_outer(real)
        starts = arm.home + bearing * np.eye(6)[0] + rng.uniform(-1, 1, (len(real), 6)) * _SWING
        readings = arm.readings_for(truth, rng.normal(centre + rotated, machine.probing), starts)
        degrees = np.degrees(rng.normal(readings, machine.encoders))
        for ball, row in zip(np.repeat(_BALLS, _POSTURES, axis=0), degrees, strict=True):
            lines.append(",".join([str(pose), *(f"{x:g}" for x in ball), *(f"{q:.5f}" for q in row)]))
    write_synthetic(folder / "readings.csv", "readings, in degrees", "pose,x,y,z,q1,q2,q3,q4,q5,q6", lines)
