"""Minimum zones of public reference data, in any pose and point order."""

import csv

import numpy as np
import pytest
from support.shapes import Motion, rigid_motion

from probecast.geometry.fitting import fit
from probecast.geometry.residuals import residuals

STILL = Motion(np.eye(3), np.zeros(3))


def poses(points, seed):
    rng = np.random.default_rng(seed)
    yield STILL, points
    for _ in range(3):
        motion = rigid_motion(rng)
        yield motion, motion(rng.permutation(points))


@pytest.mark.parametrize("case", range(1, 51))
def test_ptb_chebyshev(data, case):
    folder = data / "minimum-zone" / "ptb-chebyshev"
    row = list(csv.DictReader((folder / "reference.csv").read_text().splitlines()))[case - 1]
    shape = row["element"].split("_")[0].lower()
    point, direction = (np.array([float(row[key] or 0) for key in keys]) for keys in ("xyz", "ijk"))
    for motion, points in poses(np.loadtxt(folder / f"{row['id']}.csv", delimiter=",", skiprows=1), case):
        # A line in a plane has the same zone as an axis and as a surface line.
        for normal in [None, motion.turn(np.cross(direction, [0, 0, 1]))] if shape == "line" else [None]:
            element = fit(shape, points[None], "minimum-zone", normal=normal)
            assert element.form[0] == pytest.approx(float(row["zone_reference"]), abs=1e-11)
            assert element.radius[0] == pytest.approx(float(row["radius"] or 0), abs=1e-8)
            assert np.linalg.norm(np.cross(element.direction[0], motion.turn(direction))) < 1e-8
            offset = residuals(element, motion(point)[None, None]) + element.radius
            assert abs(offset[0, 0]) < 1e-7


@pytest.mark.parametrize(
    ("name", "zone", "centre"),
    [
        ("dataset1", 0.957419945646, (0.00534671, 0.00790906)),
        ("dataset2", 0.008537464355, (0.03561497, -0.05292948)),
        ("dataset3", 0.038230943982, (82.99094105, 97.00838727)),
    ],
)
def test_roundness_literature(data, name, zone, centre):
    flat = np.loadtxt(
        data / "minimum-zone" / "roundness-literature" / f"{name}.csv", delimiter=",", skiprows=1
    )
    for motion, points in poses(np.pad(flat, ((0, 0), (0, 1))), 0):
        element = fit("circle", points[None], "minimum-zone")
        assert element.form[0] == pytest.approx(zone, abs=1e-11)
        assert element.point[0] == pytest.approx(motion([*centre, 0.0]), abs=2e-8)
