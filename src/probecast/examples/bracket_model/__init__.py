"""A bracket from its STEP model: a quote before it is measured, then every U from an unlabelled cloud. Extra `cad`."""

from pathlib import Path

import numpy as np

from probecast.examples.bracket_model import part
from probecast.examples.writing import write_synthetic
from probecast.files import write_whole
from probecast.geometry.transform import Transform

_MACHINE = '--mpe "1.8 + L/300" --temperature "20 +- 0.5" --material steel'
COMMANDS = [
    "inspect bracket.stp",
    f"predict bracket.stp {_MACHINE} --artefacts 20 --runs 200 --dmis points.dmi --report quote.html",
    f"evaluate bracket.stp --points cloud.csv {_MACHINE} --json result.json",
]

# How the part lay on the machine.
_POSE = Transform.from_angles(np.radians([2.0, -1.0, 117.0]).tolist(), (412.0, 268.0, -305.0))


def write(folder: Path) -> None:
    write_whole(folder / "bracket.stp", part.model_text())
    rng = np.random.default_rng(1)
    points = np.vstack([points for points, _ in part.surface_points(rng).values()])
    lines = [",".join(f"{cell:.5f}" for cell in row) for row in rng.permutation(_POSE.to_outer(points))]
    write_synthetic(folder / "cloud.csv", "points of a bracket, in no order", "x [mm],y [mm],z [mm]", lines)
