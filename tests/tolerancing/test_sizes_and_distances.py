import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from support.tasks import estimate, face, one, ring

from probecast import InputError
from probecast.methods.problem import build_problem


def values(features, characteristic):
    """The measured values, which a rigid motion and another point order must not change."""
    rng, found = np.random.default_rng(1), []
    for turn, shift in ((np.eye(3), 0), (Rotation.random(random_state=2).as_matrix(), [300, -70, 20])):
        moved = {}
        for name, table in features.items():
            points = np.atleast_2d(table["points"]) @ turn.T + shift
            moved[name] = {**table, "points": rng.permutation(points)}
            if "normal" in table:
                moved[name]["normal"] = (turn @ table["normal"]).tolist()
        found.append(build_problem(one(moved, characteristic)).model.values)
    assert found[1] == pytest.approx(found[0], abs=1e-8)
    return found[0].tolist()


def feature(shape, points, **keys):
    return {"shape": shape, "points": points, **keys}


def tube(radius=10.0, deviation=0.0, centre=(0, 0, 0)):
    return np.concatenate([ring(24, radius, deviation, np.add(centre, (0, 0, z))) for z in (-15, 0, 15)])


@pytest.mark.parametrize(("shape", "make"), [("circle", lambda **k: ring(24, **k)), ("cylinder", tube)])
def test_two_point_size_sees_an_oval_and_the_envelope_sees_three_lobes(shape, make):
    def size(lobes, side, **keys):
        points = make(deviation=lambda a: 0.004 * np.cos(lobes * a))
        return values({"f": feature(shape, points, side=side)}, {"type": "diameter", "feature": "f", **keys})

    assert size(3, "inner") == pytest.approx([20])
    assert size(2, "inner", criterion="two-point") == pytest.approx([19.992, 20.008], abs=1e-8)
    assert size(3, "inner", criterion="two-point") == pytest.approx([20, 20], abs=1e-8)
    assert size(3, "inner", envelope=True) == pytest.approx([19.992, 20], abs=1e-8)
    assert size(3, "outer", envelope=True) == pytest.approx([20, 20.008], abs=1e-8)


def test_two_point_size_interpolates_between_odd_points():
    features = {"f": feature("circle", ring(101, 10, lambda a: 0.004 * np.cos(2 * a)))}
    size = {"type": "diameter", "feature": "f", "criterion": "two-point", "statistic": "max"}
    assert values(features, size) == pytest.approx([20.008], abs=1e-5)
    with pytest.raises(InputError, match="opposite sides"):
        values({"f": feature("circle", ring(20, arc=2))}, size)


@pytest.mark.parametrize("gap", [2.0, 300.0])
@pytest.mark.parametrize("side", ["inner", "outer"])
def test_widths(gap, side):
    bump = face(gap, deviation=lambda x, y: 0.01 * (x == 0) * (y == 0) * (1 if side == "outer" else -1))
    features = {"a": feature("plane", face(0), side=side), "b": feature("plane", bump, side=side)}
    width, ends = {"type": "width", "features": ["a", "b"]}, sorted([gap, bump[12, 2]])
    assert values(features, width) == pytest.approx([bump[:, 2].mean()], abs=1e-9)
    assert values(features, {**width, "criterion": "two-point"}) == pytest.approx(ends, abs=1e-7)
    assert values(features, {**width, "envelope": True}) == pytest.approx(ends, abs=1e-7)


def test_a_bowed_plate_has_one_thickness_and_a_larger_envelope():
    features = {
        name: feature("plane", face(z, deviation=lambda x, y: 0.02 * (x / 20) ** 2), normal=[0, 0, z - 2.5])
        for name, z in (("a", 0), ("b", 5))
    }
    width = {"type": "width", "features": ["a", "b"], "envelope": True}
    assert values(features, width) == pytest.approx([5, 5.02], abs=1e-7)


def test_width_between_surface_lines():
    features = {
        n: feature("line", [[x, y, 0] for x in range(9)], normal=[0, y - 1, 0])
        for n, y in (("a", 0), ("b", 7))
    }
    assert values(features, {"type": "width", "features": ["a", "b"], "envelope": True}) == pytest.approx(
        [7, 7]
    )


POINT, PLANE = feature("point", [3.0, 4, 12]), feature("plane", face(0))
X_LINE = feature("line", [[0.0, 7, 2], [10, 7, 2]])


@pytest.mark.parametrize(
    ("a", "b", "expected"),
    [
        (POINT, feature("circle", ring(8)), 13),
        (POINT, feature("cylinder", tube()), 5),
        (PLANE, POINT, 12),
        (PLANE, feature("plane", np.add(face(6), [90, 0, 0])), 6),
        (X_LINE, PLANE, 2),
        (feature("cylinder", tube()), feature("cylinder", tube(4, centre=(30, 40, 9))), 50),
        (feature("cylinder", tube()), X_LINE, 7),
    ],
)
def test_distances(a, b, expected):
    for pair in (["a", "b"], ["b", "a"]):
        assert values({"a": a, "b": b}, {"type": "distance", "features": pair}) == pytest.approx([expected])


def test_crossing_planes_have_no_distance():
    with pytest.raises(InputError, match="90.0° from parallel"):
        values(
            {"a": PLANE, "b": feature("plane", face(0)[:, ::-1])},
            {"type": "distance", "features": ["a", "b"]},
        )


def test_angles():
    tilted = Rotation.from_euler("y", 30, degrees=True)
    features = {
        "a": PLANE,
        "b": feature("plane", tilted.apply(face(0))),
        "c": feature("cylinder", tilted.apply(tube())),
    }
    for pair, keys, expected in (("ab", {}, 30), ("ab", {"nominal": 149}, 150), ("ab", {"limits": [149, 151]}, 150),
                                 ("ac", {}, 60), ("bc", {}, 90)):  # fmt: skip
        found = values(features, {"type": "angle", "features": list(pair), **keys})
        assert np.degrees(found) == pytest.approx([expected])


def test_a_right_angle_is_not_folded_and_is_stated_in_degrees():
    features = {"a": PLANE, "b": feature("plane", face(0)[:, ::-1])}
    found = estimate(
        features, {"type": "angle", "features": ["a", "b"], "limits": [89.9, "90.1 deg"]}, runs=4000
    )
    expected = np.degrees(np.sqrt(2) * 0.5e-3 / np.sqrt(np.sum(face(0)[:, 0] ** 2)))
    assert (found.value, found.unit, found.conformity.limits) == (pytest.approx(90), "deg", (89.9, 90.1))
    assert found.u == pytest.approx(expected, rel=0.045)


def test_cone_angle_and_radius():
    cone = np.concatenate([ring(9, 5 + z * np.tan(np.radians(20)), centre=(0, 0, z)) for z in (0, 4, 9)])
    assert values({"f": feature("cone", cone)}, {"type": "cone-angle", "feature": "f"}) == pytest.approx(
        [np.radians(40)]
    )
    assert values({"f": feature("circle", ring(5))}, {"type": "radius", "feature": "f"}) == pytest.approx(
        [10]
    )


def test_a_line_is_a_surface_line_or_an_axis():
    points = [[0, 0, 0], [10, 0.003, 0.004], [20, 0, 0]]
    form = {"type": "straightness", "feature": "f"}
    assert values({"f": feature("line", points)}, form) == pytest.approx([0.005])
    assert values({"f": feature("line", points, normal=[0, 0, 1])}, form) == pytest.approx([0.004])
    assert estimate({"f": feature("line", [row[:2] for row in points])}, form).value == pytest.approx(0.003)


@pytest.mark.parametrize(("side", "expected"), [("inner", 24), ("outer", 16)])
def test_ball_centres_are_compensated(side, expected):
    centres = ring(30, 10, np.random.default_rng(1).normal(0, 0.02, 30))
    plain, balls = ({"f": feature("circle", centres, side=side, probe_radius=r)} for r in (0, 2))
    size, form = {"type": "diameter", "feature": "f"}, {"type": "roundness", "feature": "f"}
    assert values(balls, size)[0] == pytest.approx(values(plain, size)[0] + expected - 20, abs=1e-9)
    assert values(balls, form) == pytest.approx(values(plain, form), abs=1e-10)


def test_ball_centres_need_a_side():
    with pytest.raises(InputError, match="cannot be compensated"):
        values({"f": feature("circle", ring(8), probe_radius=1)}, {"type": "diameter", "feature": "f"})
    features = {"a": feature("plane", face(1), normal=[0, 0, 1], probe_radius=1), "b": POINT}
    assert values(features, {"type": "distance", "features": ["a", "b"]}) == pytest.approx([12])
