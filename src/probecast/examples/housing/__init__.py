"""A bearing housing with datums: twelve features, twenty characteristics, and a decision for each."""

from pathlib import Path

import numpy as np

from probecast.examples.synthetic_parts import UM, Probed, X, Y, Z, bore, face
from probecast.examples.writing import copy_files, write_synthetic
from probecast.tolerancing.probing import Placement

COMMANDS = ["evaluate task.toml --json result.json"]

_NOISE = 0.3 * UM


def write(folder: Path) -> None:
    copy_files(__file__, folder)
    rng = np.random.default_rng(1)
    # The part lies on the machine's table as it was put there, not quite along the axes.
    on_table = Placement(rotation=(0.02, -0.015, 1.2), origin=(212.4, 305.1, 48.7)).transform
    lines: list[str] = []
    for name, (points, normals) in _surfaces().items():
        points = points + normals * rng.normal(0, _NOISE, (len(points), 1))
        rows = np.hstack([on_table.to_outer(points), on_table.directions_to_outer(normals)]).round(5) + 0.0
        lines += [",".join([name, *(f"{cell:.5f}" for cell in row)]) for row in rows]
    write_synthetic(
        folder / "points.csv",
        "points of a bearing housing, in machine coordinates",
        "feature,x,y,z,i,j,k",
        lines,
    )


def _surfaces() -> dict[str, Probed]:
    """A block of 140 × 90 × 40 mm, with the faults that milling and boring leave."""
    slope = np.radians(30)
    uphill, out = np.sin(slope) * Z - np.cos(slope) * X, np.cos(slope) * Z + np.sin(slope) * X
    bolts = {
        f"bolt{number}": bore(55 + 35 * np.cos(turn) + dx, 45 + 35 * np.sin(turn) + dy, 6.63, [36], 8, oval=4)
        for number, turn, dx, dy in zip(
            (1, 2, 3), np.radians([0, 120, 240]), (0.021, -0.034, 0.098), (-0.015, 0.012, -0.062), strict=True
        )
    }
    return {
        "base": face((5, 5, 0), 130 * X, 80 * Y, -Z, (13, 8), bow=3, twist=2),
        "side": face((0, 5, 5), 80 * Y, 30 * Z, -X, (6, 4), bow=2, rise=(0, 7)),
        "end": face((5, 0, 5), 110 * X, 30 * Z, -Y, (6, 4), bow=2, rise=(11, 4)),
        "top": face((4, 4, 40.012), 106 * X, 82 * Y, Z, (7, 6), bow=-4, rise=(9, -5), rim=True),
        "ramp": face((137, 5, 28), 20 * uphill, 80 * Y, out, (3, 5), bow=3, rise=(16, 6)),
        "bore": bore(55.007, 44.994, 40.0135, [3, 9, 15, 21, 27], 24, lobes=1.2, taper=2, lean=4),
        "seat": bore(55.013, 44.998, 52.0295, [32, 35, 38], 24, oval=1.5),
        "shoulder": _shoulder(),
        **bolts,
        "dowel": bore(105.011, 14.993, 8.011, [30, 34, 38], 11, lean=3),
    }


def _shoulder() -> Probed:
    points = np.vstack([bore(55, 45, diameter, [30.02], 16)[0] for diameter in (42.5, 47)])
    points[:, 2] += 1.2e-4 * (points[:, 1] - 45)
    return points, np.tile(Z, (len(points), 1))
