"""Axes and planes that the points alone leave open. All points are synthetic."""

import numpy as np
import pytest
from support import qif, shapes, tasks

import probecast
from probecast.geometry.axis_choice import rival_angle
from probecast.geometry.fitting import CRITERIA, fit
from probecast.geometry.recognition import recognise

Z = np.array([0.0, 0.0, 1.0])


def wall(angles, heights, *, slope=0.0, deviation=0.0):
    """Rows x, y, z, i, j, k on a bore whose radius is 10 mm at z = 0, and grows by `slope` along z."""
    radial = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    points = radial * (10 + slope * heights + deviation)[:, None] + heights[:, None] * Z
    return np.hstack([points, (slope * Z - radial) / np.hypot(1, slope)])


def two_levels(rng, each, length, *, slope=0.0, oval=0.0):
    angles = np.tile(np.arange(each) * 2 * np.pi / each, 2)
    deviation = oval * np.cos(2 * angles) + rng.normal(0, 3e-4, 2 * each)
    return wall(angles, np.repeat([0.0, length], each), slope=slope, deviation=deviation)


def posed(rng, rows):
    """The rows in a random pose and order, and where the z axis then points."""
    move, rows = shapes.rigid_motion(rng), rng.permutation(rows)
    return np.hstack([move(rows[:, :3]), move.turn(rows[:, 3:])]), move.turn(Z)


def codes(result):
    return {message.code for message in result.messages}


def axis_of(found):
    return np.array(found.direction)


# At 14.142 mm two levels of four are the corners of a cube. The oval bore lies exactly on a cylinder across it.
@pytest.mark.parametrize(("length", "oval"), [(4, 0), (10, 0), (14.142, 0), (60, 0), (10, 0.02)])
@pytest.mark.parametrize("each", [3, 4])
def test_normals_give_the_cylinder_in_any_order_and_pose(each, length, oval):
    rng = np.random.default_rng(1)
    for criterion in CRITERIA["cylinder"] * 2:
        rows, axis = posed(rng, two_levels(rng, each, length, oval=oval))
        found = probecast.fit(rows, "cylinder", criterion=criterion)
        assert abs(axis_of(found) @ axis) > 0.99
        assert "axis-ambiguous" not in codes(found)
        if criterion in ("least-squares", "minimum-zone"):
            assert found.diameter == pytest.approx(20, abs=0.002)
        assert recognise(rows[:, :3], rows[:, 3:]) == "cylinder"


@pytest.mark.parametrize("each", [3, 4])
def test_normals_give_the_cone(each):
    rng = np.random.default_rng(2)
    for slope in (0.02, 0.1, 0.6):
        rows, axis = posed(rng, two_levels(rng, each, 14, slope=slope))
        found = probecast.fit(rows, "cone")
        assert axis_of(found) @ axis > 0.9999
        assert found.angle == pytest.approx(2 * np.degrees(np.arctan(slope)), abs=0.01)
        assert "axis-ambiguous" not in codes(found)


@pytest.mark.parametrize(("length", "oval"), [(10, 0), (14.142, 0), (10, 0.02)])
@pytest.mark.parametrize("each", [3, 4])
def test_without_normals_the_choice_is_the_same_in_every_order_and_is_said(each, length, oval):
    rng = np.random.default_rng(3)
    rows, axis = posed(rng, two_levels(rng, each, length, oval=oval))
    found = [probecast.fit(rng.permutation(rows[:, :3]), "cylinder") for _ in range(4)]
    assert all(each.direction == found[0].direction and "axis-ambiguous" in codes(each) for each in found)
    if length == 10:
        assert abs(axis_of(found[0]) @ axis) > 0.9999
    told = probecast.fit(rows[:, :3], "cylinder", normal=(axis + 0.1).tolist())
    assert abs(axis_of(told) @ axis) > 0.9999
    assert "axis-ambiguous" not in codes(told)


def test_five_points_have_a_rival_and_three_levels_have_none():
    rng = np.random.default_rng(1)
    for points, has_rival in ((shapes.cylinder(rng, 5), True), (shapes.rings(rng, 3, 4, noise=1e-3), False)):
        assert (rival_angle(fit("cylinder", points[None]), points) is not None) == has_rival


def test_two_arcs_of_five_points_are_not_in_doubt():
    points = shapes.rings(np.random.default_rng(1), 2, 5, radius=10, length=40, arc=90, noise=2e-3)
    assert "axis-ambiguous" not in codes(probecast.fit(points, "cylinder"))


def test_a_wrong_axis_does_not_overrule_points_that_are_clear():
    points = shapes.rings(np.random.default_rng(1), 3, 8, noise=1e-3)
    assert probecast.fit(points, "cylinder", normal=(1, 0, 0)).diameter == pytest.approx(40, abs=0.002)


def test_a_qif_cylinder_without_normals_takes_the_axis_of_its_file(tmp_path):
    # About x these eight points lie more evenly than about z, so without the file's axis x would be taken.
    points = np.array([[x, y, z] for x in (-9.6, 9.6) for y in (-2.8, 2.8) for z in (0, 5.6)])
    document = qif.Qif().feature(
        "bore",
        "Cylinder",
        points,
        definition={"InternalExternal": "INTERNAL", "Diameter": 20},
        nominal={"Axis": {"AxisPoint": [0, 0, 0], "Direction": Z}},
    )
    document.characteristic("size", "Diameter", "bore", nominal={"TargetValue": 20}, **qif.plus_minus(0.05))
    result = probecast.evaluate(document.save(tmp_path), instrument=tasks.NOISE, runs=200, seed=1)
    assert result.characteristics["size"].value == pytest.approx(20)
    assert result.conforms


@pytest.mark.parametrize("count", [3, 4, 6, 24, 200])
@pytest.mark.parametrize(("arc", "heights"), [(360, "helix"), (120, "helix"), (360, "any"), (90, "any")])
def test_normals_give_the_plane_of_hits_at_uneven_height(count, arc, heights):
    rng = np.random.default_rng(count)
    angles = np.radians(np.linspace(0, arc, count, endpoint=arc < 360))
    levels = 1.5 * angles / (2 * np.pi) if heights == "helix" else rng.normal(0, 0.3, count)
    level = wall(angles, 0 * angles, deviation=rng.normal(0, 3e-4, count))
    rows, axis = posed(rng, level + np.outer(levels, [0, 0, 1, 0, 0, 0]))
    found = probecast.fit(rows, "circle")
    assert found.diameter == pytest.approx(probecast.fit(level[:, :2], "circle").diameter, abs=1e-8)
    assert abs(axis_of(found) @ axis) == pytest.approx(1)
    assert "points-off-plane" not in codes(found)


def test_three_close_levels_are_guessed_to_be_a_cylinder():
    rows = wall(np.tile(np.arange(8) * np.pi / 4, 3), np.repeat([0.0, 1.5, 3.0], 8))
    assert recognise(rows[:, :3], rows[:, 3:]) == "cylinder"


def test_the_flank_of_a_thread_is_a_circle():
    angles = np.arange(8) * np.pi / 4
    rows = wall(angles, 1.5 * angles / (2 * np.pi))
    assert recognise(rows[:, :3], rows[:, 3:]) == "circle"
    rows[:, 3:] = 0.7 * rows[:, 3:] + np.sqrt(0.51) * Z
    found = probecast.fit(rows, "circle")
    assert found.diameter == pytest.approx(20)
    assert not found.warnings


@pytest.mark.parametrize("slope", [0, 0.1, 1])
@pytest.mark.parametrize("count", [4, 7, 36])
@pytest.mark.parametrize("tilt", [0.01, 0.5, 3])
def test_nominal_normals_leave_a_tilted_section_its_own_plane(tilt, count, slope):
    rng = np.random.default_rng(4)
    angles = np.arange(count) * 2 * np.pi / count
    rows = wall(angles, rng.normal(0, 2e-4, count), slope=slope, deviation=0.003 * np.cos(3 * angles))
    cos, sin = np.cos(np.radians(tilt)), np.sin(np.radians(tilt))
    rows[:, :3] = rows[:, :3] @ np.array([[1, 0, 0], [0, cos, sin], [0, -sin, cos]])
    found, plain = probecast.fit(rows, "circle"), probecast.fit(rows[:, :3], "circle")
    assert (found.diameter, found.direction) == (plain.diameter, plain.direction)
    assert not found.warnings


def test_true_normals_correct_a_slanted_section_of_a_bore():
    angles = np.arange(12) * np.pi / 6
    found = probecast.fit(wall(angles, 0.5 * np.cos(angles)), "circle")
    assert (found.diameter, found.form) == pytest.approx((20, 0), abs=1e-9)


def test_uneven_heights_are_in_doubt_without_normals_and_on_a_taper():
    angles = np.arange(12) * np.pi / 6
    heights = angles / (2 * np.pi)
    assert "points-off-plane" in codes(probecast.fit(wall(angles, heights)[:, :3], "circle"))
    assert "points-off-plane" in codes(probecast.fit(wall(angles, heights, slope=0.1), "circle"))
    assert not probecast.fit(wall(angles, heights)[:, :3], "circle", normal=(0, 0, 1)).warnings
    assert not probecast.fit(wall(angles, heights / 20)[:, :3], "circle").warnings
