"""A three-lobed bore whose least-squares diameter conforms, though a gauge would not enter."""

from pathlib import Path

import numpy as np

from probecast.examples.writing import copy_files, write_synthetic

COMMANDS = ["evaluate task.toml --json result.json"]


def write(folder: Path) -> None:
    copy_files(__file__, folder)
    angle = np.radians(np.arange(0, 360, 5))
    radius = 10.002 + 0.005 * np.cos(3 * angle) + np.random.default_rng(1).normal(0, 0.0003, len(angle))
    rows = [
        f"{40 + r * np.cos(a):.5f},{25 + r * np.sin(a):.5f},-5.00000"
        for r, a in zip(radius, angle, strict=True)
    ]
    write_synthetic(folder / "bore.csv", "points", "x,y,z", rows)
