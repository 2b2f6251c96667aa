"""Feet and bends against closed forms: each point is made from its foot, by a step along the known normal."""

import numpy as np
import pytest
from support.solids import random_pose

from probecast.cad.spline import Spline
from probecast.cad.surfaces import Cone, Cylinder, Plane, Sphere, Torus

RNG = np.random.default_rng(0)
POSE = random_pose(RNG)
PLACED = {"origin": POSE.origin, "axis": POSE.axes[2]}
AROUND, UP, HEIGHTS = RNG.uniform(0, 2 * np.pi, 200), RNG.uniform(-1.4, 1.4, 200), RNG.uniform(-1, 1, 200)


def revolved(radii, heights):
    return np.column_stack([radii * np.cos(AROUND), radii * np.sin(AROUND), heights + 0 * AROUND])


def nurbs(profile, weights, knots, degree):
    """A profile of (radius, z) turned about z, by the exact rational circle of nine poles."""
    square = np.array([(1, 0), (1, 1), (0, 1), (-1, 1), (-1, 0), (-1, -1), (0, -1), (1, -1), (1, 0)])
    poles = np.array([[(x * radius, y * radius, z) for radius, z in profile] for x, y in square], float)
    return Spline(
        knots=(np.array([0.0, 0, 0, 1, 1, 2, 2, 3, 3, 4, 4, 4]), np.array(knots, float)),
        degrees=(2, degree),
        poles=POSE.to_outer(poles.reshape(-1, 3)).reshape(poles.shape),
        weights=np.outer([1, 0.5**0.5] * 4 + [1], weights),
    )


# The places, the normals, and the two principal curvatures.
CYLINDER = revolved(8, 5 * UP), revolved(1, 0), (0, 1 / 8)
SPHERE = 8 * revolved(np.cos(UP), np.sin(UP)), revolved(np.cos(UP), np.sin(UP)), (1 / 8, 1 / 8)
CONE_RADII, TORUS_RADII = 8 + 5 * UP * np.tan(0.4), 20 + 4 * np.cos(2 * UP)
CASES = {
    "plane": (Plane(**PLACED), revolved(9 * UP, 0), revolved(0, 1), (0, 0)),
    "cylinder": (Cylinder(**PLACED, radius=8), *CYLINDER),
    "sphere": (Sphere(**PLACED, radius=8), *SPHERE),
    "cone": (
        Cone(**PLACED, radius=8, half_angle=0.4),
        revolved(CONE_RADII, 5 * UP),
        revolved(np.cos(0.4), -np.sin(0.4)),
        (0, np.cos(0.4) / CONE_RADII),
    ),
    "torus": (
        Torus(**PLACED, radius=20, tube_radius=4),
        revolved(TORUS_RADII, 4 * np.sin(2 * UP)),
        revolved(np.cos(2 * UP), np.sin(2 * UP)),
        (np.cos(2 * UP) / TORUS_RADII, 1 / 4),
    ),
    "spline cylinder": (nurbs([(8, -8), (8, 8)], [1, 1], [0, 0, 1, 1], 1), *CYLINDER),
    "spline sphere": (
        nurbs(
            [(0, -8), (8, -8), (8, 0), (8, 8), (0, 8)], [1, 0.5**0.5] * 2 + [1], [0, 0, 0, 1, 1, 2, 2, 2], 2
        ),
        *SPHERE,
    ),
}


@pytest.mark.parametrize("name", CASES)
@pytest.mark.parametrize("side", [1, -1])
def test_feet_and_bends(name, side):
    surface, places, normals, curvatures = CASES[name]
    surface = surface if side == 1 else surface.reversed()
    points = POSE.to_outer(places + HEIGHTS[:, None] * normals)
    feet = surface.feet(points)
    assert np.abs(feet.places - POSE.to_outer(places)).max() < 1e-7
    assert np.abs(feet.normals - side * normals @ POSE.axes).max() < 1e-7
    assert feet.heights(points) == pytest.approx(side * HEIGHTS, abs=1e-9)
    expected = np.sort(side * np.column_stack(np.broadcast_arrays(0 * UP, *curvatures)), axis=1)
    assert np.abs(np.linalg.eigvalsh(surface.bends(feet)) - expected).max() < 1e-4


@pytest.mark.parametrize("kind", [Cylinder, Sphere])
def test_a_point_at_the_centre_has_a_foot(kind):
    feet = kind(origin=np.zeros(3), axis=np.array([0.0, 0, 1]), radius=8).feet(np.zeros((1, 3)))
    assert feet.heights(np.zeros((1, 3))) == pytest.approx([-8])


def test_a_surface_holds_only_itself():
    surface, places = CASES["cylinder"][0], POSE.to_outer(CYLINDER[0])
    assert surface.holds(
        Cylinder(origin=POSE.origin + 7 * POSE.axes[2], axis=-POSE.axes[2], radius=8), places
    )
    assert not surface.holds(surface.reversed(), places)
    assert not surface.holds(Cylinder(**PLACED, radius=8.001), places)
