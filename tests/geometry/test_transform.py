"""Rigid transforms and small rigid motions, against SciPy's rotations and against finite motions."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from probecast.geometry.best_fit import fit_to_surface, freedoms
from probecast.geometry.transform import (
    Transform,
    nearest_rotation,
    rigid_motion,
    rigid_motions,
    rigid_motions_along,
    rotation_about_axis,
    without_rigid_motion,
)


@pytest.fixture
def rng():
    return np.random.default_rng(7)


def random_rotation(rng, dimensions=3):
    if dimensions == 3:
        return Rotation.from_quat(rng.normal(size=4)).as_matrix()
    return Rotation.from_rotvec([0, 0, rng.uniform(-3, 3)]).as_matrix()[:2, :2]


def random_transform(rng, dimensions=3):
    return Transform(rng.normal(0, 50, dimensions), random_rotation(rng, dimensions).T)


def moved(points, motion, centre):
    """The points after a finite translation and a finite rotation vector; in 2D, an angle."""
    dimensions = points.shape[1]
    vector = motion[3:] if dimensions == 3 else [0, 0, motion[2]]
    rotation = Rotation.from_rotvec(vector).as_matrix()[:dimensions, :dimensions]
    return centre + (points - centre) @ rotation.T + motion[:dimensions]


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_identity_moves_nothing(rng, dimensions):
    points = rng.normal(size=(5, dimensions))
    assert_allclose(Transform.identity(dimensions).to_outer(points), points, rtol=0)


def test_the_axes_are_rows_in_outer_coordinates():
    quarter_turn = Transform(np.array([10.0, 20.0]), np.array([[0.0, 1.0], [-1.0, 0.0]]))
    assert quarter_turn.to_outer(np.array([[1.0, 0.0], [0.0, 2.0]])).tolist() == [[10, 21], [8, 20]]


def test_angles_rotate_about_the_fixed_x_then_y_then_z(rng):
    angles, origin, points = rng.uniform(-3, 3, 3), rng.normal(size=3), rng.normal(size=(6, 3))
    transform, expected = Transform.from_angles(angles, origin), Rotation.from_euler("xyz", angles)
    assert_allclose(transform.rotation, expected.as_matrix(), atol=1e-14)
    assert_allclose(transform.to_outer(points), expected.apply(points) + origin, atol=1e-14)
    assert_allclose(transform.to_inner(points), expected.inv().apply(points - origin), atol=1e-14)
    assert_allclose(transform.directions_to_outer(points), expected.apply(points), atol=1e-14)
    assert_allclose(transform.directions_to_inner(points[0]), expected.inv().apply(points[0]), atol=1e-14)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("leading", [(5,), (4, 5)])
def test_a_round_trip_gives_the_points_back(rng, dimensions, leading):
    transform, points = random_transform(rng, dimensions), rng.normal(size=(*leading, dimensions))
    assert_allclose(transform.to_inner(transform.to_outer(points)), points, atol=1e-12)
    assert_allclose(transform.directions_to_inner(transform.directions_to_outer(points)), points, atol=1e-14)


# With as many runs and points as dimensions, a wrong broadcast gives wrong numbers and no error.
@pytest.mark.parametrize(("runs", "count", "dimensions"), [(4, 5, 3), (3, 3, 3), (2, 2, 2), (1, 4, 3)])
def test_a_batch_acts_as_each_of_its_transforms(rng, runs, count, dimensions):
    singles = [random_transform(rng, dimensions) for _ in range(runs)]
    batch = Transform(np.array([one.origin for one in singles]), np.array([one.axes for one in singles]))
    points = rng.normal(size=(runs, count, dimensions))
    for method in (Transform.to_outer, Transform.to_inner):
        own = [method(one, cloud) for one, cloud in zip(singles, points, strict=True)]
        assert_allclose(method(batch, points), own, atol=1e-12)
        assert_allclose(method(batch, points[0]), [method(one, points[0]) for one in singles], atol=1e-12)
    for method in (Transform.directions_to_outer, Transform.directions_to_inner):
        own = [method(one, vector) for one, vector in zip(singles, points[:, 0], strict=True)]
        assert_allclose(method(batch, points[:, 0]), own, atol=1e-14)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_a_best_fit_recovers_a_transform(rng, dimensions):
    transform, points = random_transform(rng, dimensions), rng.normal(3, 10, (7, dimensions))
    found = Transform.best_fit(points, transform.to_outer(points))
    assert_allclose(found.origin, transform.origin, atol=1e-12)
    assert_allclose(found.axes, transform.axes, atol=1e-13)


@pytest.mark.parametrize("mirror", [1, -1])
def test_a_best_fit_of_noisy_points_is_scipys_and_never_a_reflection(rng, mirror):
    inner = rng.normal(3, 10, (9, 3))
    outer = random_transform(rng).to_outer(inner * (1, 1, mirror)) + rng.normal(0, 0.5, inner.shape)
    expected = Rotation.align_vectors(outer - outer.mean(axis=0), inner - inner.mean(axis=0))[0]
    found = Transform.best_fit(inner, outer)
    assert_allclose(found.rotation, expected.as_matrix(), atol=1e-12)
    assert_allclose(found.to_outer(inner).mean(axis=0), outer.mean(axis=0), atol=1e-12)


def test_nearest_rotations_of_a_batch_of_flat_sets(rng):
    flat = rng.normal(size=(6, 3)) * (1, 1, 0)  # its mirror image fits as well
    rotations = np.array([random_rotation(rng) for _ in range(20)])
    assert_allclose(nearest_rotation(rotations @ flat.T @ flat), rotations, atol=1e-13)


@pytest.mark.parametrize("dimensions", [2, 3])
@pytest.mark.parametrize("own_centre", [False, True])
def test_small_motions_are_the_derivatives_of_finite_ones(rng, dimensions, own_centre):
    points = rng.normal(5, 10, (6, dimensions))
    centre, arm = (rng.normal(size=dimensions), 4.0) if own_centre else (points.mean(axis=0), 1.0)
    motions = rigid_motions(points, centre, arm) if own_centre else rigid_motions(points)
    assert motions.shape == (6, dimensions, 3 * (dimensions - 1))
    step = 1e-5
    for index, motion in enumerate(step * np.eye(motions.shape[2])):
        motion[dimensions:] /= arm
        derivative = (moved(points, motion, centre) - moved(points, -motion, centre)) / (2 * step)
        assert_allclose(motions[:, :, index], derivative, atol=1e-8)


def test_motions_along_normals_are_components_of_the_full_ones(rng):
    points, normals, centre = rng.normal(size=(6, 3)), rng.normal(size=(6, 3)), rng.normal(size=3)
    expected = np.einsum("ni,nik->nk", normals, rigid_motions(points, centre, 4.0))
    assert_allclose(rigid_motions_along(points, normals, centre, 4.0), expected, atol=1e-14)


@pytest.mark.parametrize("scale", [(1, 1), (1, 1, 1), (1, 0, 0)], ids=["2D", "3D", "on one line"])
def test_removing_rigid_motion_leaves_a_dilation_and_nothing_of_a_motion(rng, scale):
    points = rng.normal(5, 10, (8, len(scale))) * scale
    motion = moved(points, 1e-7 * rng.normal(size=3 * (len(scale) - 1)), np.zeros(len(scale))) - points
    dilation = 1e-6 * (points - points.mean(axis=0))
    left = without_rigid_motion(points, np.stack([motion, dilation + motion], axis=2))
    assert_allclose(left[:, :, 0], 0, atol=1e-11)  # the motion's second order
    assert_allclose(left[:, :, 1], dilation, atol=1e-11)


def test_a_fit_to_a_surface_against_a_general_solver(rng):
    semi_axes = np.array([30.0, 20.0, 10.0])
    directions = rng.normal(size=(60, 3))
    places = semi_axes * directions / np.linalg.norm(directions, axis=1, keepdims=True)
    normals = places / semi_axes**2
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    # The probe misses its places by far more than the surface deviates, which a fit of points would follow.
    probed = places + 1e-3 * rng.normal(size=(60, 1)) * normals
    probed += np.cross(normals, rng.normal(0, 0.02, (60, 3)))

    def deviations(points):
        return ((points - places) * normals).sum(axis=1)

    best = least_squares(lambda motion: deviations(moved(probed, motion, 0.0)), np.zeros(6), gtol=1e-14)
    measured = random_transform(rng).to_inner(probed)
    found = deviations(fit_to_surface(measured, places, normals).to_outer(measured))
    # The Jacobian is taken at the places, which is off by the miss over the size: 1e-3 of the deviations.
    assert_allclose(found, best.fun, atol=3e-6)
    assert np.abs(deviations(Transform.best_fit(measured, places).to_outer(measured)) - best.fun).max() > 1e-3


def test_motions_that_slide_along_a_surface_are_no_freedoms(rng):
    angles, heights = rng.uniform(0, 7, 40), rng.uniform(-5, 5, (40, 1))
    radial, up = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]), np.array([0.0, 0.0, 1.0])
    assert freedoms(8 * radial + heights * up, radial).shape == (40, 4)  # a cylinder
    assert freedoms(heights * radial, np.tile(up, (40, 1))).shape == (40, 3)  # a plane


@pytest.mark.parametrize("axis", range(3))
def test_one_small_motion_is_the_exact_one_to_first_order(axis):
    points = np.random.default_rng(axis).uniform(-10, 10, (7, 3))
    angles, translation = 1e-6 * np.eye(3)[axis], np.array([1e-6, -2e-6, 3e-6])
    exact = Transform.from_angles(angles, translation).to_outer(points) - points
    assert rigid_motion(points, translation, angles) == pytest.approx(exact, abs=1e-10)
    moves = np.tile(translation, (7, 1))
    for coordinate, lever in rotation_about_axis(points, axis):
        moves[:, coordinate] += 1e-6 * lever
    assert moves == pytest.approx(exact, abs=1e-10)
