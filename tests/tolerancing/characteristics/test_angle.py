"""A corner's own angle near 90°, and the angle of a cone's surface."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.parts import X, Y, Z, bore, face, model_of, table
from support.tasks import NOISE, estimate, one

import probecast
from probecast import InputError

ANGLE = {"type": "angle", "features": ["a", "b"]}


def evaluated(features, keys, format=1):
    """The value, the decision, the description and the codes of the messages about angles, in a random pose."""
    turn, posed = Rotation.random(random_state=3), {}
    for name, own in features.items():
        rows = turn.apply(own["points"].reshape(-1, 3)).reshape(own["points"].shape)
        posed[name] = own | {"points": rows, "form": "none"}
    result = probecast.evaluate(one(posed, ANGLE | keys, NOISE, format=format), runs=64, workers=1)
    found = result.characteristics["it"]
    codes = {message.code for message in result.messages if message.code.startswith("angle")}
    return found.value, found.conformity and found.conformity.decision, found.description, codes


def corner(degrees, *, floor=(5, 45), normals=False, wall="plane", drift=0.0):
    """A floor in z = 0, and a wall through x = 0 that makes this angle with the floor's part at x > 0."""
    up = np.cos(np.radians(degrees)) * X + np.sin(np.radians(degrees)) * Z
    out = np.cross(Y, up)
    a = face(floor[0] * X, (floor[1] - floor[0]) * X, 30 * Y, Z if normals else None)
    if wall == "plane":
        return {"a": a, "b": face(5 * up, 30 * up, 30 * Y, out if normals else None)}
    return {"a": a, "b": table("line", np.outer([5, 15, 25, 35], up + drift * Y), X)}


@pytest.mark.parametrize("degrees", [89.8, 90.2])
def test_without_limits_format_2_gives_the_corner_and_format_1_warns(degrees):
    value, _, description, codes = evaluated(corner(degrees), {}, format=2)
    assert (value, description, codes) == (
        pytest.approx(degrees),
        "angle of the corner, least-squares",
        set(),
    )
    value, _, _, codes = evaluated(corner(degrees), {})
    assert (value, codes) == (pytest.approx(89.8), {"angle-not-corner"} if degrees > 90 else set())


@pytest.mark.parametrize("degrees", [89.8, 90.2])
@pytest.mark.parametrize("floor", [(5, 45), (-20, 20), (-40, 15)])
@pytest.mark.parametrize("wall", ["plane", "line"])
@pytest.mark.parametrize("order", [["a", "b"], ["b", "a"]])
def test_normals_give_the_corner_wherever_the_floor_was_probed(degrees, floor, wall, order):
    features = corner(degrees, floor=floor, normals=True, wall=wall, drift=0.02)
    value, decision, _, codes = evaluated(features, {"features": order, "limits": [89.7, 90]})
    assert value == pytest.approx(degrees, abs=1e-3) and not codes
    assert decision == ("conforms" if degrees < 90 else "does-not-conform")


def test_an_outer_edge_has_the_angle_of_its_material():
    features = corner(90.2, floor=(-20, 20), normals=True)
    for own in features.values():
        own["points"][:, 3:] *= -1
    assert evaluated(features, {"nominal": 90})[0] == pytest.approx(90.2)


def test_two_surface_lines_that_cross_follow_their_normals():
    features = corner(90.2, wall="line") | {"a": table("line", np.outer([-40, -20, 0, 15], X), Z)}
    assert evaluated(features, {"nominal": 90})[0] == pytest.approx(90.2)


@pytest.mark.parametrize("floor", [(-20, 20), (-40, 15)])
def test_a_corner_that_nothing_settles_is_decided_only_if_both_angles_agree(floor):
    for limits, expected in (([89.7, 90], "undecided"), ([89.7, 90.3], "conforms")):
        _, decision, _, codes = evaluated(corner(90.2, floor=floor), {"limits": limits})
        assert (decision, codes) == (expected, {"angle-ambiguous"})


@pytest.mark.parametrize("wall", ["plane", "line"])
def test_a_corner_of_exactly_90_degrees_opens_the_right_way_in_its_runs(wall):
    square, wider = (
        model_of(corner(degrees, normals=True, wall=wall), **ANGLE, nominal=90) for degrees in (90, 90.2)
    )
    assert np.degrees(square.evaluate(wider.probing.points[None]))[0] == pytest.approx([90.2])


def test_the_runs_of_a_line_on_a_square_wall_are_not_folded():
    found = estimate(corner(90, wall="line"), ANGLE | {"nominal": 90}, runs=2000)
    assert found.interval == pytest.approx([90 - 1.96 * found.u, 90 + 1.96 * found.u], abs=0.2 * found.u)


def test_the_interval_of_a_square_axis_reaches_90_degrees():
    rng, held = np.random.default_rng(0), 0
    for _ in range(60):
        features = {"a": corner(90)["a"], "b": bore([20, 15, 2], [20, 15, 12])}
        for own in features.values():
            own["points"] += rng.normal(0, 0.5e-3, own["points"].shape)
        held += estimate(features, ANGLE).interval[1] >= 90
    assert held >= 52  # three standard deviations below 95 %


def chamfer(half=45.2, tilt=0.0, other="plane"):
    axis = 3 * (Z + np.tan(np.radians(tilt)) * X)
    cone = bore([0, 0, 0], axis, 20, slope=np.tan(np.radians(half)))
    if other == "plane":
        return {"a": cone, "b": face([-40, -40, 4], 80 * X, 80 * Y)}
    return {"a": cone, "b": bore([0, 0, -1], [0, 0, -30], 20, slope=0.0 if other == "cylinder" else 0.1)}


@pytest.mark.parametrize(
    ("features", "keys", "format", "expected", "word"),
    [
        (chamfer(), {"limits": [44.5, 45.5]}, 1, 44.8, "surface"),
        (chamfer(), {"nominal": 135}, 1, 135.2, "surface"),
        (chamfer(), {"limits": [44, np.inf]}, 1, 44.8, "surface"),
        (chamfer(other="cylinder"), {"nominal": 45}, 1, 45.2, "surface"),
        (chamfer(other="cone"), {"nominal": 50}, 1, 45.2 + np.degrees(np.arctan(0.1)), "surface"),
        (chamfer(), {}, 2, 44.8, "surface"),
        (chamfer(), {"cone": "surface"}, 1, 44.8, "surface"),
        (chamfer(tilt=0.3), {}, 1, 89.7, "axis"),
        (chamfer(tilt=0.3), {"cone": "axis", "nominal": 45}, 2, 89.7, "axis"),
        (chamfer(tilt=0.3), {"limits": [89.9, 90.1]}, 2, 89.7, "axis"),
        (chamfer(half=0.15, tilt=0.3), {"limits": [89.8, 90]}, 1, 89.7, "axis"),
        (chamfer(half=0.15, tilt=0.3, other="cylinder"), {"limits": [-np.inf, 0.2]}, 1, 0.3, "axis"),
        (chamfer(tilt=44), {"nominal": 45}, 2, 46, "axis"),
    ],
)
def test_a_cone_counts_by_what_the_drawing_means(features, keys, format, expected, word):
    for order in (["a", "b"], ["b", "a"]):
        value, _, description, _ = evaluated(features, keys | {"features": order}, format)
        assert value == pytest.approx(expected, abs=1e-5) and f"cone's {word}" in description


@pytest.mark.parametrize("side", [1, -1])
def test_an_arc_of_a_tilted_cone_has_the_angle_of_its_own_side(side):
    turn = np.radians(np.linspace(-60, 60, 7))
    points = [[side * r * np.cos(t), r * np.sin(t), r - 20] for r in (20, 22, 24) for t in turn]
    features = chamfer() | {"a": table("cone", Rotation.from_euler("y", 1, degrees=True).apply(points))}
    low, high = features["a"]["points"][[3, 17]]
    expected = np.degrees(np.arcsin((high - low)[2] / np.linalg.norm(high - low)))
    assert evaluated(features, {"nominal": 45})[0] == pytest.approx(expected, abs=1e-3)


def test_a_tilt_that_takes_one_side_beyond_a_limit_does_not_conform_on_the_mean():
    decisions = [evaluated(chamfer(tilt=tilt), {"limits": [44.5, 45.5]})[1] for tilt in (0.1, 1.0)]
    assert decisions == ["conforms", "undecided"]


def test_bad_input():
    with pytest.raises(InputError, match="neither feature is a cone"):
        evaluated(corner(90), {"cone": "surface"})
    with pytest.raises(InputError, match="tilted by 20.0°"):
        evaluated(chamfer(tilt=20), {"cone": "surface"})
