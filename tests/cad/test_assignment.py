"""Synthetic points whose true faces are known."""

import numpy as np
import pytest
from support.solids import Z, block, bracket, planted, random_pose, scattered_on

from probecast.cad.assignment import Fate, assign
from probecast.errors import InputError
from probecast.geometry.transform import Transform

HERE = Transform.identity()


def scan(solid, count=10_000, seed=0):
    numbers, feet = solid.scattered(count, np.random.default_rng(seed))
    return numbers, feet.places, feet.normals


def number(solid, name):
    return list(solid.faces).index(name)


def wrong(solid, found, numbers):
    return int(
        ((found.numbers >= 0) & (solid.whole_of_face[found.numbers] != solid.whole_of_face[numbers])).sum()
    )


@pytest.mark.parametrize("scale", [0.1, 1, 10])
@pytest.mark.parametrize("has_normals", [False, True])
def test_displaced_faces_keep_their_points_and_give_none_away(scale, has_normals):
    solid, rng = bracket(scale), np.random.default_rng(3)
    numbers, places, normals = scan(solid)
    points, pose = (
        planted(solid, numbers, places, normals, rng, min(0.5, 2 * scale), share=1),
        random_pose(rng),
    )
    found = assign(solid, pose.to_outer(points), -normals @ pose.axes if has_normals else None, pose)
    assert wrong(solid, found, numbers) == 0
    assert (np.bincount(numbers, found.numbers >= 0) / np.bincount(numbers)).min() > 0.6
    assert set(found.fates) == {Fate.ASSIGNED, Fate.NEAR_EDGE}
    # The nearest face alone would not do.
    assert (solid.whole_of_face[solid.nearest(points)[0]] != solid.whole_of_face[numbers]).any()


def test_a_face_that_is_far_out_of_tolerance_keeps_its_points_and_its_height():
    numbers, places, normals = scan(block())
    is_top = numbers == number(block(), "top")
    points = places - 2.0 * is_top[:, None] * Z
    kept = is_top | (places[:, 2] < 18)
    found = assign(block(), points[kept] + 1.5 * normals[kept], None, HERE, probe_radius=1.5)
    assert wrong(block(), found, numbers[kept]) == 0
    on_top = found.numbers == number(block(), "top")
    assert on_top.sum() > 0.9 * is_top.sum()
    assert found.heights[on_top] == pytest.approx(-2)
    assert found.feet.places[on_top] == pytest.approx(places[kept][on_top])


def test_beyond_reach_a_point_is_left_out_and_names_its_nearest_face():
    points = np.array([(50, 30, 20.3), (50, 30, 21.0), (50, 30, 500), (50, 0.2, 20), (50, 0.6, 20)])
    found = assign(block(), points, None, HERE, reach=0.5, margin=0.5)
    assert list(found.fates) == [Fate.ASSIGNED, Fate.FAR, Fate.FAR, Fate.NEAR_EDGE, Fate.ASSIGNED]
    assert set(found.nearest) == {number(block(), "top")}
    assert (found.margin, found.reach) == (0.5, 0.5)


def test_a_burr_and_a_dent_stay_on_their_face():
    points = np.vstack([[(30, 30, 20.4), (60, 20, 19.0)], scan(block())[1]])
    found = assign(block(), points, None, HERE)
    assert list(found.numbers[:2]) == [number(block(), "top")] * 2
    assert found.heights[:2] == pytest.approx([0.4, -1.0])


def test_a_seam_is_no_edge():
    points = np.array([(33.0, 20, 10), (17.0, 20, 10), (33.0, 20, 19.99)])
    assert list(assign(bracket(), points, None, HERE).fates) == [Fate.ASSIGNED, Fate.ASSIGNED, Fate.NEAR_EDGE]


def test_a_small_hole_and_a_chamfer_of_a_large_part_keep_points():
    solid, rng = block(1000.0, 600.0, 3.0, bores=[(200.0, 150.0, 0.5)], chamfer=0.4), np.random.default_rng(0)
    parts = [scattered_on(solid, names, 100, rng) for names in (["bore 0a", "bore 0b"], ["side 4"], ["top"])]
    numbers, points, _ = (np.concatenate(each) for each in zip(*parts, strict=True))
    found = assign(solid, points + rng.normal(0, 0.002, points.shape), None, HERE)
    assert wrong(solid, found, numbers) == 0
    assert (found.numbers >= 0).reshape(3, 100).mean(axis=1).min() > 0.5


class TestThinWall:
    """The top of a sheet of 1 mm lies 0.7 mm too low, and so nearer to the model's bottom."""

    solid = block(height=1.0)

    def sunk(self, names):
        numbers, places, normals = scattered_on(self.solid, names, 2000, np.random.default_rng(0))
        return numbers, places - 0.7 * (normals[:, 2:] > 0) * Z, normals

    def test_normals_tell_its_sides(self):
        numbers, points, normals = self.sunk(["top", "bottom"])
        found = assign(self.solid, points, normals, HERE)
        assert wrong(self.solid, found, numbers) == 0
        assert (found.numbers >= 0).mean() > 0.9

    def test_without_them_its_points_are_in_doubt(self):
        numbers, points, _ = self.sunk(["top", "bottom"])
        found = assign(self.solid, points, None, HERE)
        is_top = numbers == number(self.solid, "top")
        assert wrong(self.solid, found, numbers) == 0
        doubted = is_top & (found.fates == Fate.IN_DOUBT)
        assert doubted.sum() > 0.9 * is_top.sum()
        assert {*found.nearest[doubted], *found.others[doubted]} == set(numbers)


def test_a_normal_that_contradicts_its_face_puts_the_point_in_doubt():
    _, points, normals = scan(block(), 100)
    points[0], normals[0] = (50, 30, 20), (1, 0, 0)
    points[1], normals[1] = (40, 30, 20), (0.6, 0, 0.8)
    points[2], normals[2] = (30, 30, 20), (0, 0, 0)
    found = assign(block(), points, normals, HERE)
    assert list(found.fates[:3]) == [Fate.IN_DOUBT, Fate.ASSIGNED, Fate.ASSIGNED]
    assert found.nearest[0] == number(block(), "top")


def test_the_order_changes_nothing():
    numbers, places, normals = scan(bracket())
    points = planted(bracket(), numbers, places, normals, np.random.default_rng(0))
    forwards, backwards = (assign(bracket(), points[::step], None, HERE) for step in (1, -1))
    assert np.array_equal(forwards.numbers, backwards.numbers[::-1])


def test_points_that_are_all_far():
    found = assign(block(), np.full((3, 3), 900.0), None, HERE)
    assert list(found.fates) == [Fate.FAR] * 3


@pytest.mark.parametrize(("name", "value"), [("margin", -1.0), ("margin", np.nan), ("reach", 0.0)])
def test_bad_lengths(name, value):
    with pytest.raises(InputError, match=f"{name}: it must be a length"):
        assign(block(), np.zeros((1, 3)), None, HERE, **{name: value})
