import numpy as np
import pytest
from scipy.optimize import least_squares
from support.parts import CORNER, X, Y, Z, block, bore, circle, face, made, model_of, point, table, value

from probecast import InputError
from probecast.geometry.element import Element
from probecast.geometry.joint_fits import fit_common_axis


def place(features):
    keys = {"type": "coordinate", "feature": "f", "datums": CORNER}
    return [value({**block(), **features}, axis=axis, **keys) for axis in "xyz"]


def height(features, **keys):
    """Of the point (45, 26, 7) over the datum "d"."""
    return value({**features, "f": point(45, 26, 7)}, type="distance", feature="f", datums=["d"], **keys)


def test_a_mid_point():
    assert place({"a": circle([10, 10, 2]), "b": point(30, 50, 8), "f": made("mid-point", "a", "b")}) == (
        pytest.approx([20, 30, 5])
    )


def test_points_of_intersection():
    slanted, lying = bore([10, 10, 5], [20, 30, 15]), bore([0, 20, 10], [40, 20, 10])
    assert place({"a": slanted, "f": made("intersection", "base", "a")}) == pytest.approx([5, 0, 0], abs=1e-7)
    assert place({"a": slanted, "b": lying, "f": made("intersection", "a", "b")}) == pytest.approx(
        [15, 20, 10]
    )
    ramp = face([13, 5, 3], 50 * Y, 10 * (X + Z))
    assert place({"a": ramp, "f": made("intersection", "a", "base", "end")}) == pytest.approx(
        [10, 0, 0], abs=1e-9
    )


def test_an_edge_is_judged_over_the_length_of_its_faces():
    features = {
        **block(),
        "top": face([5, 10, 20], 90 * X, 40 * Y + 0.04 * Z),
        "wall": face([100, 0, 3], 60 * Y, 14 * Z),
        "f": made("intersection", "top", "wall"),
    }
    assert value(features, type="parallelism", feature="f", datums=["base"]) == pytest.approx(0.04, abs=1e-7)
    nominal = {"primary": 20, "secondary": 100}
    assert value(features, type="position", feature="f", datums=CORNER, nominal=nominal) == pytest.approx(
        0.08
    )
    assert value(features, type="distance", feature="side", datums=["base", "f"], to="secondary") == (
        pytest.approx(100)
    )


def test_a_bolt_circle_does_not_mind_the_depth_of_its_holes():
    turns = np.radians([0, 70, 130, 200, 290])
    holes = {
        f"h{i}": circle([50 + 20 * np.cos(t), 30 + 20 * np.sin(t), 2 + 3 * i], 3) for i, t in enumerate(turns)
    }
    features = {**holes, "f": made("bolt-circle", *holes)}
    assert value(features, type="diameter", feature="f") == pytest.approx(40)
    assert place(features)[:2] == pytest.approx([50, 30])
    features |= {**block(), "hub": circle([50.03, 30.04, 5])}
    for association in ("least-squares", "outer-tangent"):
        keys = {"feature": "hub", "datums": ["base", "f"], "association": association}
        assert value(features, type="concentricity", **keys) == pytest.approx(0.1)


@pytest.mark.parametrize(("sign", "tangent"), [(1, 44.99), (-1, 45.01)])
def test_a_mid_plane_by_least_squares_and_between_tangent_planes(sign, tangent):
    """The far face has a bump and a dent of 0.02. A tab is held on the bump, and a slot on the dent."""
    far = face([10, 5, 3], 50 * Y, 14 * Z, sign * X, count=5)
    far["points"][[6, 18], 0] += 0.02
    far["points"][[8, 16], 0] -= 0.02
    far["points"][12, 0] += 0.02 * sign
    far["points"][[7, 17], 0] -= 0.01 * sign
    features = {
        "a": face([-10, 5, 3], 50 * Y, 14 * Z, -sign * X, count=5),
        "b": far,
        "d": made("mid-plane", "a", "b"),
    }
    assert height(features) == pytest.approx(45, abs=1e-6)
    assert height(features, association="outer-tangent") == pytest.approx(tangent, abs=1e-6)
    assert value(features, type="flatness", feature="d") == pytest.approx(0.02, abs=1e-6)


def test_targets_with_and_without_offsets():
    places = [(10, 10, 0), (90, 10, 0), (50, 50, 12)]
    targets = {f"t{i}": table("point", [at], [0.1, 0, -1]) for i, at in enumerate(places)}
    assert height({**targets, "d": made("targets", *targets, offsets=[0, 0, -12])}) == pytest.approx(7)
    assert height({**targets, "d": made("targets", *targets)}) == pytest.approx((7 - 4.8) / np.hypot(1, 0.3))


def test_three_two_one_targets_make_a_frame():
    places = {
        "a": (9, 9, 0),
        "b": (90, 9, 0),
        "c": (50, 50, 0),
        "p": (0, 9, 4),
        "q": (0, 50, 15),
        "end": (50, 0, 9),
    }
    features = {name: point(*at) for name, at in places.items()}
    features |= {"base": made("targets", *"abc"), "side": made("targets", *"pq"), "f": point(45, 26, 7)}
    assert place(features) == pytest.approx([45, 26, 7])


def test_common_planes_share_one_plane():
    pads = {"a": face([0, 0, 0], 10 * X, 50 * Y, -Z), "b": face([80, 0, 0], 10 * X, 50 * Y, -Z)}
    pads["a"]["points"][:, 2] = 0.002 * (pads["a"]["points"][:, 0] - 5)
    pads["b"]["points"][:, 2] = -0.002 * (pads["b"]["points"][:, 0] - 85)
    features = {**pads, "d": made("common", "a", "b")}
    assert height(features) == pytest.approx(7)
    assert height(features, association="outer-tangent") == pytest.approx(7.01)
    assert value(features, type="flatness", feature="d") == pytest.approx(0.02)


@pytest.mark.parametrize("association", ["least-squares", "outer-tangent"])
def test_runout_between_two_journals(association):
    features = {
        "a": bore([0, 0, 0], [0, 0, 10], 8, side="outer"),
        "b": bore([0, 0, 90], [0, 0, 100], 6, side="outer"),
        "ab": made("common", "a", "b"),
        "f": bore([0.01, 0, 40], [0.01, 0, 60], 15),
    }
    keys = {"feature": "f", "datums": ["ab"], "association": association}
    assert value(features, type="total-runout", **keys) == pytest.approx(0.02)


@pytest.mark.parametrize("held", [None, "direction", "perpendicular_to"])
def test_the_common_axis_against_a_general_solver(held):
    rng = np.random.default_rng(6)
    clouds = [bore([0.1, 0, 0], [0, 0.05, 10], 8)["points"], bore([0, 0.1, 60], [0, 0, 70], 20)["points"]]
    clouds = [
        cloud[cloud[:, 0] > -3] + rng.normal(0, 0.01, cloud[cloud[:, 0] > -3].shape) for cloud in clouds
    ]
    mask = {None: [1, 1, 0], "direction": [0, 0, 0], "perpendicular_to": [1, 0, 0]}[held]

    def axis_of(p):
        direction = Z + np.r_[p[2:4], 0] * mask
        return np.r_[p[:2], 0], direction / np.linalg.norm(direction)

    def residuals(p):
        through, direction = axis_of(p)
        gaps = [
            np.linalg.norm(np.cross(c - through, direction), axis=1) - r
            for c, r in zip(clouds, p[4:], strict=True)
        ]
        return np.concatenate(gaps)

    through, direction = axis_of(
        least_squares(
            residuals, [0, 0, 0, 0, 8, 20], "3-point", xtol=1e-15, ftol=1e-15, gtol=1e-15, method="dogbox"
        ).x
    )
    constraints = {} if held is None else {held: (Z if held == "direction" else Y)[None]}
    found = fit_common_axis([cloud[None] for cloud in clouds], Element.of("line", 30 * Z, Z), **constraints)
    assert found.direction[0] == pytest.approx(direction, abs=1e-8)
    assert np.cross(found.point[0] - through, direction) == pytest.approx(np.zeros(3), abs=1e-7)


@pytest.mark.parametrize(
    ("table_", "message"),
    [
        (made("axis", "ring"), "at least 2"),
        (made("axis", "ring", "ring"), "named twice"),
        (made("axis", "ring", "base"), "'base' is a plane"),
        (made("axis", "ring", "twin"), "no line can be fitted"),
        (made("axis", "ring", "d"), "constructed from itself"),
        (made("mid-plane", "base", "side"), "90.0° from parallel"),
        (made("mid-plane", "base", "top", "side"), "at most 2"),
        (made("intersection", "base", "top"), "too nearly parallel"),
        (made("intersection", "base", "top", "side"), "too nearly parallel"),
        (made("intersection", "side", "pin"), "too nearly parallel"),
        (made("intersection", "base", "ring"), "not a plane and a circle"),
        (made("common", "base", "top"), "not coplanar"),
        (made("common", "pin", "hole"), "not coaxial"),
        (made("common", "pin", "base"), "but not both"),
        (made("bolt-circle", "pin", "hole", "cross"), "must be parallel"),
        (made("targets", "ring", "p", "q", offsets=[0, 1]), "2 offsets for 3"),
        (made("targets", "ring", "p", "q", offsets=[0, 1, 0]), "need their normals"),
        (made("axis", "p", "q", offsets=[0, 1]), "offsets belong"),
        (made("axle", "p", "q"), "should be 'axis'"),
    ],
)
def test_refusals(table_, message):
    features = {
        **block(),
        "top": face([5, 5, 20], 90 * X, 50 * Y),
        "ring": circle([9, 9, 9]),
        "twin": circle([9, 9, 9]),
        "pin": bore([20, 30, 2], [20, 30, 18]),
        "hole": bore([80, 30, 2], [80, 30, 18]),
        "cross": bore([40, 10, 10], [70, 10, 10]),
        "p": point(50, 0, 0),
        "q": point(0, 50, 0),
    }
    with pytest.raises(InputError, match=message):
        model_of({**features, "d": table_}, type="distance", features=["d", "p"])
