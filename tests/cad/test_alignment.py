"""Synthetic points in a known pose, on solids from closed forms."""

import numpy as np
import pytest
from support.solids import Z, block, bracket, disc, planted, random_pose, scattered_on, turned, wedge

from probecast.cad.alignment import align, scores
from probecast.cad.assignment import assign
from probecast.errors import InputError
from probecast.geometry.transform import Transform


def measured(solid, count, seed=0, *, largest=0.1, names=None):
    """The faces' numbers, the points and their normals in the model's coordinates, and a random pose."""
    rng = np.random.default_rng(seed)
    numbers, places, normals = scattered_on(solid, names or list(solid.faces), count, rng)
    points = planted(solid, numbers, places, normals, rng, largest) + rng.normal(0, 0.001, places.shape)
    return numbers, points, normals, random_pose(rng)


def error(pose, truth, points):
    """How far the pose puts any of the points from where it belongs."""
    return np.abs(pose.transform.to_inner(truth.to_outer(points)) - points).max()


@pytest.mark.parametrize(
    ("count", "has_normals", "scale"), [(40, True, 1), (40, False, 1), (4000, False, 0.1)]
)
def test_a_pose_is_found_from_anywhere(count, has_normals, scale):
    solid = bracket(scale)
    _, points, normals, truth = measured(solid, count, largest=0.1 * scale)
    found = align(solid, truth.to_outer(points), normals @ truth.axes if has_normals else None)
    assert len(found.poses) == 1
    assert error(found.poses[0], truth, points) < 0.2 * scale
    assert (found.poses[0].share, found.offset, found.free_motions) == (1, 0, ())
    assert found.poses[0].rms < 0.1 * scale
    assert not found.has_inward_normals


def test_the_order_of_the_points_changes_nothing_and_inward_normals_are_told():
    _, points, normals, truth = measured(bracket(), 300)
    centres, probing = truth.to_outer(points + 1.5 * normals), -normals @ truth.axes
    steps = []
    first = align(
        bracket(), centres, probing, probe_radius=1.5, progress=lambda *step: steps.append(step[1:])
    )
    second = align(bracket(), centres[::-1], probing[::-1], probe_radius=np.full(300, 1.5))
    assert np.array_equal(first.poses[0].transform.axes, second.poses[0].transform.axes)
    assert error(first.poses[0], truth, points) < 0.2
    assert first.has_inward_normals
    assert first.offset == 0
    assert steps == sorted(steps)
    assert steps[-1][0] == steps[-1][1]


def test_one_side_of_a_scan_with_its_table():
    _, points, normals, truth = measured(bracket(), 6000, seed=1)
    points = points[normals @ [0.5, -0.5, 0.7] > 0.2]
    table = np.random.default_rng(0).uniform([-30, -30, -5], [130, 90, -5], (120, 3))
    found = align(bracket(), truth.to_outer(np.vstack([points, table])))
    assert len(found.poses) == 1
    assert error(found.poses[0], truth, points) < 0.2
    assert found.poses[0].share == pytest.approx(len(points) / (len(points) + 120), abs=0.005)


@pytest.mark.parametrize("radius", [0.3, 4.0])
def test_ball_centres_that_are_given_as_surface_points_show_their_radius(radius):
    _, points, normals, truth = measured(bracket(), 300, largest=0.01)
    found = align(bracket(), truth.to_outer(points + radius * normals), normals @ truth.axes)
    assert found.offset == pytest.approx(radius, abs=0.01)
    assert error(found.poses[0], truth, points) < 0.05


class TestRivals:
    def test_a_block_has_four_poses_and_the_nearest_comes_first(self):
        _, points, _, _ = measured(block(), 2000, largest=0.3)
        truth = Transform.from_angles([0.2, -0.3, 0.5], [40, -7, 3])
        found = align(block(), truth.to_outer(points))
        signs = {tuple(np.diag(pose.transform.axes @ truth.rotation).round()) for pose in found.poses}
        assert len(found.poses) == 4
        assert signs == {(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)}
        assert error(found.poses[0], truth, points) < 0.5

    def test_axes_settle_them(self):
        _, points, normals, truth = measured(block(), 200)
        roughly = Transform.from_angles([0.2, 0.1, -0.2], [0, 0, 0]).axes @ truth.axes
        found = align(block(), truth.to_outer(points), normals @ truth.axes, axes=3 * roughly)
        assert len(found.poses) == 1
        assert error(found.poses[0], truth, points) < 0.2

    def test_known_faces_settle_them(self):
        numbers, points, normals, truth = measured(block(), 200)
        names = [block().numbered[number].name for number in numbers]
        known = {names.index(name): [name] for name in ("top", "side 0")}
        found = align(block(), truth.to_outer(points), normals @ truth.axes, known_faces=known)
        assert len(found.poses) == 1
        assert error(found.poses[0], truth, points) < 0.2

    def test_neither_overrules_the_points(self):
        numbers, points, normals, _ = measured(bracket(), 200)
        with pytest.raises(InputError, match="axes: .* turned by 180°"):
            align(bracket(), points, normals, axes=np.diag([1.0, -1, -1]))
        row = int(np.argmax(numbers == list(bracket().faces).index("top")))
        with pytest.raises(InputError, match=f"known_faces: point {row + 1} lies on another face, 20"):
            align(bracket(), points, normals, known_faces={row: ["bottom"]})

    def test_a_better_fit_by_the_parts_own_deviations_is_no_evidence(self):
        """The bore belongs 0.2 mm right of the middle, and was made 0.2 mm left: turned over, the part is perfect."""
        _, points, _, _ = measured(block(bores=[(49.8, 30.0, 8.0)]), 5000, largest=0)
        found = align(block(bores=[(50.2, 30.0, 8.0)]), points)
        assert len(found.poses) == 4
        assert found.poses[0].transform.axes == pytest.approx(np.eye(3), abs=1e-3)

    @pytest.mark.parametrize("mark", ["bore", "chamfer"])
    def test_a_few_points_on_a_small_mark_tell_them_apart(self, mark):
        solid = block(bores=[(20.0, 15.0, 0.5)]) if mark == "bore" else block(chamfer=0.6)
        marks = ["bore 0a", "bore 0b"] if mark == "bore" else ["side 4"]
        _, points, _, truth = measured(
            solid, 50_000, largest=0.02, names=[n for n in solid.faces if n not in marks]
        )
        few = scattered_on(solid, marks, 6, np.random.default_rng(1))[1]
        found = align(solid, truth.to_outer(np.vstack([points, few])))
        assert len(found.poses) == 1
        assert error(found.poses[0], truth, points) < 0.05


class TestFreeMotions:
    def test_a_turned_part_keeps_its_own_angle(self):
        _, points, _, _ = measured(turned(), 2000, largest=0.02)
        truth = Transform.from_angles([0, 0, 1.0], [5, 6, 7])
        found = align(turned(), truth.to_outer(points))
        (turn,) = found.free_motions
        assert len(found.poses) == 1
        assert turn.kind == "turn"
        assert turn.direction == pytest.approx(Z, abs=1e-6)
        assert turn.through[:2] == pytest.approx([0, 0], abs=1e-6)
        assert found.poses[0].transform.axes == pytest.approx(np.eye(3), abs=2e-3)
        assert found.poses[0].transform.origin == pytest.approx([5, 6, 7], abs=0.05)

    @pytest.mark.parametrize("raised", [2.0, 300.0])
    def test_points_around_a_prism_slide_but_stay_on_its_faces(self, raised):
        sides = [name for name in bracket().faces if name.startswith("side")]
        numbers, points, normals, _ = measured(bracket(), 600, largest=0.02, names=sides)
        rows = np.abs(points[:, 2] - 10) < 3
        found = align(bracket(), points[rows] + raised * Z, normals[rows])
        (slide,) = found.free_motions
        assert len(found.poses) == 1
        assert (slide.kind, list(slide.direction)) == ("slide", pytest.approx(Z, abs=1e-6))
        heights = found.poses[0].transform.to_inner(points[rows] + raised * Z)[:, 2]
        assert heights.max() == pytest.approx(15, abs=0.05) if raised == 2 else 15 < heights.max() < 20
        given = assign(bracket(), points[rows] + raised * Z, normals[rows], found.poses[0].transform)
        assert (given.numbers == numbers[rows]).mean() > 0.98

    def test_one_small_hole_fixes_the_angle_of_a_disc(self):
        solid = disc(40.0, 10.0, (25.0, 0.0, 0.6))
        _, points, _, truth = measured(solid, 20_000, largest=0.01, names=["rim", "top"])
        few = scattered_on(solid, ["bore 0a", "bore 0b"], 8, np.random.default_rng(1))[1]
        found = align(solid, truth.to_outer(np.vstack([points, few])))
        assert found.free_motions == ()
        assert min(error(pose, truth, points) for pose in found.poses) < 0.05
        assert len(found.poses) == 2  # either side up


class TestRefusals:
    @pytest.mark.parametrize(
        ("factor", "words"),
        [
            (1 / 25.4, "multiplied by 25.4: .* inches"),
            (25.4, "divided by 25.4"),
            (1e-3, "by 1000: .* metres"),
            (1e3, "divided by 1000"),
        ],
    )
    def test_another_unit_is_named(self, factor, words):
        _, points, normals, truth = measured(bracket(), 200)
        with pytest.raises(InputError, match=words):
            align(bracket(), factor * truth.to_outer(points), normals @ truth.axes)

    def test_another_part(self):
        _, points, normals, _ = measured(turned(), 300)
        with pytest.raises(InputError, match=r"do not fit the model .* at best \d+ %"):
            align(bracket(), points, normals)

    def test_a_mirror_image(self):
        _, points, normals, truth = measured(wedge(), 1000)
        with pytest.raises(InputError, match="mirror image"):
            align(wedge(), truth.to_outer(points * [1, -1, 1]), normals * [1, -1, 1] @ truth.axes)

    @pytest.mark.parametrize(
        ("change", "words"),
        [
            ({"points": np.eye(3)}, "3 points cannot"),
            ({"points": np.ones((9, 3))}, "all lie in one place"),
            ({"points": np.ones((9, 2))}, "points: it must be rows"),
            ({"points": np.full((9, 3), np.nan)}, "points: point 1 is not"),
            ({"normals": np.ones((2, 3))}, "normals: "),
            ({"probe_radius": -1.0}, "probe_radius: "),
            ({"axes": np.diag([1.0, 1, -1])}, "axes: .* right-handed"),
            ({"known_faces": {0: ["tip"]}}, "known_faces: unknown face 'tip'; did you mean 'top'"),
            ({"known_faces": {50: ["top"]}}, "no point 51 among 50"),
        ],
    )
    def test_bad_arguments(self, change, words):
        with pytest.raises(InputError, match=words):
            align(bracket(), **{"points": measured(bracket(), 50)[1]} | change)


def test_scores_choose_among_solids():
    _, points, normals, truth = measured(bracket(), 200)
    small, other, own = scores(
        [bracket(0.1), block(), bracket()], truth.to_outer(points), normals @ truth.axes
    )
    assert small == 0
    assert other < 0.9 < 0.98 < own <= 1
