"""The published least-squares cases: as given, then moved and shuffled, never with a starting value."""

import csv

import numpy as np
import pytest
from support.shapes import Motion, rigid_motion

from probecast.geometry.fitting import fit

NIST = {
    "Line3d": ("line", 2), "Plane": ("plane", 2), "Circle2d": ("circle", 30), "Circle3d": ("circle", 2),
    "Sphere": ("sphere", 2), "Cylinder": ("cylinder", 4), "Cone": ("cone", 3),
}  # fmt: skip
PTB = {"line": 4, "plane": 4, "circle": 7, "cylinder": 10, "cone": 12, "sphere": 7}


def worst_error(shape, points, point, direction, radius, angle):
    """In position or size (mm), and in direction or angle (rad). A cone's radius grows along `direction`."""
    rng = np.random.default_rng(len(points))
    lengths, angles = [], []
    for pose in range(6):
        move = rigid_motion(rng) if pose else Motion(np.eye(3), np.zeros(3))
        found = fit(shape, move(rng.permutation(points) if pose else points)[None])
        offset, axis = found.point[0] - move(point), move.turn(direction)
        slide = offset @ axis if shape in ("line", "cylinder", "cone") else 0.0
        sign = 1.0 if shape == "cone" else np.sign(axis @ found.direction[0])
        lengths += [
            abs(offset @ axis) if shape == "plane" else np.linalg.norm(offset - slide * axis),
            2 * abs(found.radius[0] - radius - slide * np.tan(angle / 2)),
        ]
        angles += [np.linalg.norm(found.direction[0] - sign * axis), abs(found.angle[0] - angle)]
    return np.max(lengths), np.max(angles)


def nist_errors(data, folder):
    shape = NIST[folder][0]
    for path in sorted((data / "nist-fits" / folder).glob("*.ds")):
        numbers = np.loadtxt(path.with_suffix(".fit"))
        direction = np.zeros(3) if shape == "sphere" else numbers[3:6]
        angle = np.radians(numbers[7]) if shape == "cone" else 0.0
        radius = 0.0 if shape in ("line", "plane") else numbers[-1] / 2
        if shape == "cone":
            radius = numbers[6] / np.cos(angle / 2)
        yield worst_error(shape, np.loadtxt(path, skiprows=1), numbers[:3], direction, radius, angle)


def ptb_errors(data, shape):
    folder = data / "ptb-gauss-fits"
    for row in csv.DictReader((folder / "reference.csv").read_text().splitlines()):
        if row["element"].lower().startswith(shape):
            point, direction = (np.array([float(row[key] or 0) for key in keys]) for keys in ("xyz", "ijk"))
            points = np.loadtxt(folder / "points" / f"{row['id']}.csv", delimiter=",", skiprows=1)
            radius, angle = float(row["radius"] or 0), np.radians(float(row["apex_angle_deg"] or 0))
            yield worst_error(shape, points, point, -direction, radius, angle)


@pytest.mark.parametrize("folder", NIST)
def test_nist(data, folder):
    errors = list(nist_errors(data, folder))
    assert len(errors) == NIST[folder][1]
    assert (np.array(errors) < [1e-6, 1e-9]).all()


@pytest.mark.parametrize("shape", PTB)
def test_ptb(data, shape):
    errors = list(ptb_errors(data, shape))
    assert len(errors) == PTB[shape]
    # PTB fits circles to the distance in space, not in the least-squares plane.
    assert (np.array(errors) < ([1e-5, 2e-7] if shape == "circle" else [1e-6, 1e-8])).all()
