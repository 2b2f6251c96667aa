"""Faulty parts and fixtures must not hide a pose. All points are synthetic."""

import numpy as np
import pytest
from support.solids import block, bracket, prism, random_pose, scattered_on, turned, wedge, with_studs

from probecast.cad.alignment import align
from probecast.cad.symmetry import symmetries
from probecast.errors import InputError
from probecast.geometry.transform import Transform

OWN = Transform(np.zeros(3), np.eye(3))
HOLES = [(x, y, 4.0) for x in (15.0, 85.0) for y in (15.0, 45.0)]


def plate(middle=50.0):
    return block(100.0, 60.0, 12.0, [*HOLES, (middle, 30.0, 10.0)])


def on_each(solid, count, rng, names=None):
    """As many points on each face, so that small faces weigh much."""
    return np.vstack([scattered_on(solid, [name], count, rng)[1] for name in names or solid.faces])


def errors(found, truth, points):
    return [np.abs(each.transform.to_inner(truth.to_outer(points)) - points).max() for each in found.poses]


def faulty_plate(solid, fault, rng):
    points = on_each(solid, 200, rng)
    if fault == "stop":
        stop = on_each(block(14.0, 8.0, 8.0), 40, rng, ["side 0", "side 1", "side 3", "top", "bottom"])
        points = np.vstack([points, stop + np.array([5, -8, 2])])
    else:
        # The last hole is drilled only half way.
        points[(np.hypot(*(points[:, :2] - (85, 45)).T) < 4.001) & (points[:, 2] < 6), 2] += 6
        radii, angles = 4 * np.sqrt(rng.random(200)), rng.uniform(0, 2 * np.pi, 200)
        floor = np.column_stack([85 + radii * np.cos(angles), 45 + radii * np.sin(angles), np.full(200, 6)])
        points = np.vstack([points, floor])
    return points + rng.normal(0, 0.0003, points.shape)


def dented_sheet(depth, rng, *, has_edges):
    """A sheet of 1 mm, and points on its upper side."""
    solid = prism(((0, 0), (120, 0), (120, 40), (90, 60), (0, 60)), 1.0, ((90.0, 20.0, 5.0),))
    points = on_each(solid, 800, rng, ["top"])
    if has_edges:
        points = np.vstack([points, on_each(solid, 20, rng, [f"side {number}" for number in range(5)])])
    points[:, 2] -= depth * np.exp(-((points[:, 0] - 60) ** 2 + (points[:, 1] - 30) ** 2) / 200)
    return solid, points + rng.normal(0, 0.0003, points.shape)


def polygon(sides):
    angles = 2 * np.pi * np.arange(sides) / sides
    return prism(tuple(zip(30 * np.cos(angles), 30 * np.sin(angles), strict=True)), 10.0)


@pytest.mark.parametrize(
    ("solid", "poses", "has_mirror"),
    [
        (plate, 4, True),
        (lambda: plate(50.2), 2, True),
        (lambda: block(30.0, 30.0, 30.0), 24, True),
        (lambda: polygon(7), 14, True),
        (lambda: block(chamfer=0.6), 1, True),
        (lambda: block(bores=[(20.0, 15.0, 0.5)]), 1, True),
        (bracket, 1, True),
        (turned, 1, True),
        (lambda: turned(((0, 0), (9, 0), (9, 30), (0, 30))), 2, True),
        (wedge, 1, False),
        (lambda: with_studs((50, 30)), 1, False),
    ],
)
def test_a_models_symmetries_are_those_of_its_group(solid, poses, has_mirror):
    found = symmetries(solid())
    assert (1 + len(found.turns), found.has_mirror) == (poses, has_mirror)


@pytest.mark.parametrize("middle", [50.0, 50.05])
@pytest.mark.parametrize("fault", ["stop", "blind"])
@pytest.mark.parametrize("seed", [0, 1])
def test_a_fixture_or_a_faulty_hole_leaves_a_plate_its_four_poses(middle, fault, seed):
    """With its bore off the middle, the plate is symmetric only within usual deviations."""
    rng = np.random.default_rng(seed)
    points, truth = faulty_plate(plate(middle), fault, rng), random_pose(rng) if seed else OWN
    found = errors(align(plate(middle), truth.to_outer(points)), truth, points)
    assert len(found) == 4
    assert (min(found) if seed else found[0]) < 0.05


def test_all_poses_of_a_many_sided_part_are_listed_and_axes_choose_among_them():
    rng = np.random.default_rng(0)
    points, truth = on_each(polygon(22), 15, rng), random_pose(rng)
    assert len(align(polygon(22), truth.to_outer(points)).poses) == 44
    found = align(polygon(22), truth.to_outer(points), axes=truth.axes)
    assert errors(found, truth, points) == [pytest.approx(0, abs=0.01)]


def test_one_feature_on_the_wrong_side_is_no_mirror_image_but_several_are():
    rng, one, three = np.random.default_rng(0), with_studs((50, 30)), with_studs((50, 30), (5, 5), (90, 5))
    points = [
        np.vstack([bracket().scattered(2000, rng)[1].places, on_each(solid, 6, rng)]) * [1, 1, -1]
        + [0, 0, 20]
        for solid in (one, three)
    ]
    assert errors(align(one, points[0]), OWN, points[0])[0] < 0.05
    with pytest.raises(InputError, match="mirror image"):
        align(three, points[1])


BUMP_FIRST = pytest.mark.xfail(
    reason="a bump as high as the wall is thick can put the other side first", strict=True
)


@pytest.mark.parametrize(
    ("depth", "seed"), [(0.9, 0), (0.9, 1), pytest.param(-0.9, 0, marks=BUMP_FIRST), (-0.9, 1)]
)
def test_one_side_of_a_dented_sheet_may_be_either_side(depth, seed):
    rng = np.random.default_rng(seed)
    solid, points = dented_sheet(depth, rng, has_edges=False)
    found = align(solid, points)
    heights = [np.median(each.transform.to_inner(points)[:, 2]) for each in found.poses]
    assert heights[0] == pytest.approx(1, abs=0.05)
    assert min(heights) == pytest.approx(0, abs=0.05)


@pytest.mark.parametrize("depth", [0.9, -0.9])
def test_a_dent_does_not_rule_out_the_side_that_was_scanned(depth):
    rng = np.random.default_rng(0)
    solid, points = dented_sheet(depth, rng, has_edges=True)
    truth = random_pose(rng)
    assert min(errors(align(solid, truth.to_outer(points)), truth, points)) < 0.1
