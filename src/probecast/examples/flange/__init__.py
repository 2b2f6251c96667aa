"""A flange in inches, by ASME: six holes in a composite frame, which conform only by the shift of their datum."""

from pathlib import Path

import numpy as np

from probecast.arrays import Floats
from probecast.examples.synthetic_parts import UM, Probed, X, Y, Z, bore, face
from probecast.examples.writing import copy_files, write_laboratory, write_synthetic

COMMANDS = ["evaluate task.toml --json result.json --first-article first-article.xlsx"]

_INCH = 25.4
_NOISE = 0.3 * UM
_OFF_CENTRE = np.array([0.160, -0.030])  # mm: where the holes were drilled as a whole, from the bore


def write(folder: Path) -> None:
    copy_files(__file__, folder)
    write_laboratory(folder)
    rng = np.random.default_rng(1)
    lines: list[str] = []
    for name, (points, normals) in _surfaces().items():
        points = points + normals * rng.normal(0, _NOISE, (len(points), 1))
        rows = np.hstack([points / _INCH, normals]).round(6) + 0.0
        lines += [",".join([name, *(f"{cell:.6f}" for cell in row)]) for row in rows]
    write_synthetic(folder / "points.csv", "points of a flange", "feature,x [in],y [in],z [in],i,j,k", lines)


def _surfaces() -> dict[str, Probed]:
    """A disc of 6 by 0.75 in, in millimetres, with its face A at z = 0 and its keyway along x."""
    rng, depths = np.random.default_rng(2), [-16.0, -9.5, -3.0]
    surfaces = {
        "A": _annulus(0.0, Z, dish=4),
        "back": _annulus(-0.7512 * _INCH, -Z, dish=-3),
        "B": bore(0, 0, 2.006 * _INCH, depths, 12, oval=1.5, lean=5),
        "key1": face((27, -6.368, -16), 8 * X, 13 * Z, Y, (3, 3), rise=(2, 1)),
        "key2": face((27, 6.368, -16), 8 * X, 13 * Z, -Y, (3, 3), rise=(-1, 2)),
    }
    rim, inward = bore(0.01, 0, 6.001 * _INCH, depths[::2], 12, oval=3)
    surfaces["rim"] = rim, -inward
    for number, angle in enumerate(np.radians(np.arange(30, 360, 60)), 1):
        x, y = 2.25 * _INCH * np.array([np.cos(angle), np.sin(angle)]) + _OFF_CENTRE + rng.normal(0, 0.012, 2)
        surfaces[f"hole{number}"] = bore(
            x, y, 0.4075 * _INCH + rng.normal(0, 0.005), depths, 8, lobes=1.5, lean=4
        )
    for number, angle in enumerate(np.radians(np.arange(45, 360, 90)), 1):
        x, y = 1.55 * _INCH * np.array([np.cos(angle), np.sin(angle)]) + rng.normal(0, 0.02, 2)
        surfaces[f"dowel{number}"] = bore(x, y, 0.2505 * _INCH, depths, 8, oval=0.5)
    return surfaces


def _annulus(height: float, normal: Floats, *, dish: float) -> Probed:
    """Three circles on a face, between the bore, the holes and the rim. The face is hollow by `dish` µm."""
    points = np.vstack([bore(0, 0, diameter, [height], 12)[0] for diameter in (74, 96, 142)])
    points[:, 2] += dish * UM * (points[:, 0] ** 2 + points[:, 1] ** 2) / 71**2
    return points, np.tile(normal, (len(points), 1))
