"""A bearing housing with datums: twelve features, twenty characteristics, and a decision for each."""

from pathlib import Path

import numpy as np

from probecast.arrays import Floats
from probecast.examples.writing import copy_files, write_synthetic
from probecast.tolerancing.probing import Placement

COMMANDS = ["evaluate task.toml --json result.json"]

_X, _Y, _Z = np.eye(3)
_UM = 1e-3
_NOISE = 0.3 * _UM
Probed = tuple[Floats, Floats]  # points, and their normals out of the material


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
    uphill, out = np.sin(slope) * _Z - np.cos(slope) * _X, np.cos(slope) * _Z + np.sin(slope) * _X
    bolts = {
        f"bolt{number}": _bore(
            55 + 35 * np.cos(turn) + dx, 45 + 35 * np.sin(turn) + dy, 6.63, [36], 8, oval=4
        )
        for number, turn, dx, dy in zip(
            (1, 2, 3), np.radians([0, 120, 240]), (0.021, -0.034, 0.098), (-0.015, 0.012, -0.062), strict=True
        )
    }
    return {
        "base": _face((5, 5, 0), 130 * _X, 80 * _Y, -_Z, (13, 8), bow=3, twist=2),
        "side": _face((0, 5, 5), 80 * _Y, 30 * _Z, -_X, (6, 4), bow=2, rise=(0, 7)),
        "end": _face((5, 0, 5), 110 * _X, 30 * _Z, -_Y, (6, 4), bow=2, rise=(11, 4)),
        "top": _face((4, 4, 40.012), 106 * _X, 82 * _Y, _Z, (7, 6), bow=-4, rise=(9, -5), rim=True),
        "ramp": _face((137, 5, 28), 20 * uphill, 80 * _Y, out, (3, 5), bow=3, rise=(16, 6)),
        "bore": _bore(55.007, 44.994, 40.0135, [3, 9, 15, 21, 27], 24, lobes=1.2, taper=2, lean=4),
        "seat": _bore(55.013, 44.998, 52.0295, [32, 35, 38], 24, oval=1.5),
        "shoulder": _shoulder(),
        **bolts,
        "dowel": _bore(105.011, 14.993, 8.011, [30, 34, 38], 11, lean=3),
    }


def _face(
    corner: tuple[float, float, float],
    first: Floats,
    second: Floats,
    normal: Floats,
    counts: tuple[int, int],
    *,
    bow: float = 0,
    twist: float = 0,
    rise: tuple[float, float] = (0, 0),
    rim: bool = False,
) -> Probed:
    """A grid over two edges, or only its rim. The faults are in µm."""
    a, b = (steps.ravel() for steps in np.meshgrid(*(np.linspace(-0.5, 0.5, count) for count in counts)))
    if rim:
        kept = np.maximum(np.abs(a), np.abs(b)) == 0.5
        a, b = a[kept], b[kept]
    height = _UM * (4 * bow * a * a + 2 * twist * a * b + rise[0] * a + rise[1] * b)
    points = corner + np.outer(a + 0.5, first) + np.outer(b + 0.5, second) + np.outer(height, normal)
    return points, np.tile(normal, (len(points), 1))


def _bore(
    x: float,
    y: float,
    diameter: float,
    levels: list[float],
    count: int,
    *,
    oval: float = 0,
    lobes: float = 0,
    taper: float = 0,
    lean: float = 0,
) -> Probed:
    """Circles at `levels`. The faults are in µm."""
    turn, z = (steps.ravel() for steps in np.meshgrid(np.arange(count) * 2 * np.pi / count, levels))
    depth = (z - z.mean()) / (np.ptp(z) or 1)
    faults = oval * np.cos(2 * turn) + lobes * np.cos(3 * turn) + depth * (taper + lean * np.cos(turn))
    spokes = np.outer(np.cos(turn), _X) + np.outer(np.sin(turn), _Y)
    return x * _X + y * _Y + np.outer(z, _Z) + (diameter / 2 + _UM * faults)[:, None] * spokes, -spokes


def _shoulder() -> Probed:
    points = np.vstack([_bore(55, 45, diameter, [30.02], 16)[0] for diameter in (42.5, 47)])
    points[:, 2] += 1.2e-4 * (points[:, 1] - 45)
    return points, np.tile(_Z, (len(points), 1))
