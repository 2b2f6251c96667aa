import itertools
import pickle

import numpy as np
import pytest
from scipy.optimize import linprog
from support.drawings import catalogue, check_drawing
from support.parts import (
    CORNER,
    X,
    Y,
    Z,
    block,
    bore,
    circle,
    face,
    made,
    model_of,
    moved,
    point,
    table,
    value,
    warnings_of,
)
from support.shapes import rigid_motion

from probecast import InputError
from probecast.tolerancing.datums import DatumSystem, datum_frame

PLACE = (45, 26, 7)
# Each with the generators of the motions that leave it in place: (turn, through) or (None, shift).
SITUATED = {
    "base": (block()["base"], [(Z, 0 * Z), (None, X), (None, Y)]),
    "top": (face([5, 5, 20], 90 * X, 50 * Y, Z), [(Z, 0 * Z), (None, X), (None, Y)]),
    "side": (block()["side"], [(X, 0 * Z), (None, Y), (None, Z)]),
    "end": (block()["end"], [(Y, 0 * Z), (None, X), (None, Z)]),
    "bore": (bore([20, 30, 2], [20, 30, 18]), [(Z, (20, 30, 0)), (None, Z)]),
    "pin": (bore([80, 30, 2], [80, 30, 18]), [(Z, (80, 30, 0)), (None, Z)]),
    "cross": (bore([40, 30, 10], [70, 30, 10]), [(X, (0, 30, 10)), (None, X)]),
    "ball": (point(20, 30, 40), [(axis, (20, 30, 40)) for axis in (X, Y, Z)]),
    "knob": (point(80, 30, 40), [(axis, (80, 30, 40)) for axis in (X, Y, Z)]),
}


def coordinates(features, datums, association="least-squares", place=PLACE):
    keys = {"type": "coordinate", "feature": "f", "datums": datums, "association": association}
    return [value({**features, "f": point(*place)}, axis=axis, **keys) for axis in "xyz"]


def distances(features, datums, association="least-squares", ranks=("primary", "secondary", "tertiary")):
    keys = {"type": "distance", "feature": "f", "datums": datums, "association": association}
    return [value({**features, "f": point(*PLACE)}, to=to, **keys) for to in ranks]


def test_the_freedoms_left_are_those_that_all_datums_share():
    """For every order of up to three datums, against the intersection of their spaces of twists."""

    def constraints(name):
        twists = [np.r_[0, 0, 0, b] if a is None else np.r_[a, np.cross(b, a)] for a, b in SITUATED[name][1]]
        return np.linalg.svd(np.array(twists, dtype=float))[2][len(twists) :]

    features = {name: item for name, (item, _) in SITUATED.items()}
    part = model_of(features, type="distance", features=["ball", "knob"]).measured()
    for count in (1, 2, 3):
        for datums in itertools.permutations(SITUATED, count):
            frame = datum_frame(part, DatumSystem.by_least_squares(tuple(datums)))
            definition = frame.definition
            free = {0: 3, 1: 1, 3: 0}[sum(definition.oriented)] + 3 - sum(definition.located)
            assert free == 6 - np.linalg.matrix_rank(np.vstack([constraints(n) for n in datums]), 1e-9), (
                datums
            )
            assert np.linalg.det(frame.axes[0]) == pytest.approx(1), datums
            assert frame.axes[0] @ frame.axes[0].T == pytest.approx(np.eye(3), abs=1e-12), datums


@pytest.mark.parametrize("normals", [True, False])
def test_signs_do_not_depend_on_normals_or_on_the_order_of_points(normals):
    features = block(normals)
    backwards = {name: {**item, "points": item["points"][::-1]} for name, item in features.items()}
    assert coordinates(features, CORNER) == pytest.approx(PLACE)
    assert coordinates(backwards, CORNER) == pytest.approx(PLACE)
    assert coordinates(features, ["base", "end", "side"]) == pytest.approx([26, -45, 7])


@pytest.mark.parametrize(
    ("datums", "signed", "unsigned"),
    [
        (["base", "bore", "pin"], [25, -4, 7], [7, 25, 4]),
        (["base", "pin", "bore"], [35, 4, 7], [7, 35, 4]),
        (["top", "bore", "side"], [4, -25, 13], [13, 4, 25]),
        (["bore", "base", "pin"], [25, -4, 7], [25, 7, 4]),
        (["bore", "end", "base"], [-25, 4, 7], [25, 4, 7]),
        (["ball", "base", "knob"], [25, 4, 33], [25, 33, 4]),
    ],
)
def test_each_plane_holds_the_datum_that_it_is_named_after(datums, signed, unsigned):
    features = {name: SITUATED[name][0] for name in datums}
    assert distances(features, datums) == pytest.approx(unsigned)
    assert coordinates(features, datums) == pytest.approx(signed)


def test_a_plane_an_inclined_line_and_a_point():
    features = {
        "base": table("plane", [[0, 0, 0], [90, 0, 0], [0, 50, 0]]),
        "side": table("line", [[2, 10, 5], [2, 50, 35]]),
        "end": point(70, 3, 9),
    }
    assert distances(features, CORNER) == pytest.approx([7, 43, 23])


def test_later_datums_are_held_square_to_earlier_ones():
    features = {
        "base": block()["base"],
        "side": face([-0.1, 5, 3], 50 * Y, 14 * Z + 0.2 * X, -X),
        "end": face([5, -0.3, 3], 90 * X + 0.4 * Y, 14 * Z + 0.2 * Y, -Y),
    }
    assert coordinates(features, CORNER) == pytest.approx(PLACE)
    assert coordinates(features, CORNER, "outer-tangent") == pytest.approx([45.1, 26.3, 7])


def test_a_leaning_bore_is_held_upright():
    features = {"base": block()["base"], "b": bore([19.9, 30, 2], [20.1, 30, 18]), "p": circle([80, 30, 9])}
    assert coordinates(features, ["base", "b", "p"]) == pytest.approx([25, -4, 7])


def test_an_inclined_secondary_plane_counts_where_it_meets_the_primary():
    features = {**block(), "side": face([13, 5, 3], 50 * Y, 10 * (X + Z))}
    assert distances(features, CORNER) == pytest.approx([7, 35, 26])


def test_the_outer_tangent_plane_against_a_linear_programme():
    base = face([5, 5, 0], 90 * X, 50 * Y, -Z, count=6)
    base["points"][:, 2] = np.random.default_rng(2).normal(0, 0.005, 36)
    (x, y, z), one = base["points"][:, :3].T, np.ones(36)
    # Below all points, with the largest gap as small as it can be.
    rows = np.vstack([np.column_stack([x, y, one, 0 * one]), np.column_stack([-x, -y, -one, -one])])
    a, b, c, _ = linprog([0, 0, 0, 1], rows, np.r_[z, -z], bounds=(None, None)).x
    (found,) = distances({"base": base}, ["base"], "outer-tangent", ["primary"])
    assert found == pytest.approx((7 - 45 * a - 26 * b - c) / np.sqrt(1 + a * a + b * b), abs=1e-8)


@pytest.mark.parametrize("side", ["inner", "outer"])
def test_the_outer_tangent_of_a_round_datum_ignores_a_dent(side):
    ring = circle([20, 30, 5], side=side)
    ring["points"][0] += (ring["points"][0] - [20, 30, 5]) * (0.02 if side == "inner" else -0.02)
    features, datums = {**block(), "ring": ring}, ["base", "ring", "side"]
    assert distances(features, datums, "outer-tangent") == pytest.approx([7, 4, 25])
    assert distances(features, datums) != pytest.approx([7, 4, 25], abs=1e-3)


def test_the_outer_tangent_needs_the_material_side():
    with pytest.raises(InputError, match="outer tangent of feature 'base' needs its normal"):
        distances(block(normals=False), CORNER, "outer-tangent")


def test_two_column_profiles_have_their_own_plane():
    rows = {"a": [[5.0, 0], [25, 0], [45, 0]], "b": [[0.0, 5], [0, 15], [0, 25]]}
    features = {name: {"shape": "line", "points": points} for name, points in rows.items()}
    features |= {
        "f": {"shape": "point", "points": [[20.03, 10.04]]},
        "o": {"shape": "point", "points": [[2, 9]]},
    }
    keys = {"type": "position", "feature": "f"}
    assert model_of(features, **keys, datums=["a", "b"], nominal={"primary": 10, "secondary": 20}).values == (
        pytest.approx([0.1])
    )
    assert model_of(features, **keys, datums=["a", "o"], nominal={"primary": 10, "secondary": 18}).values == (
        pytest.approx([0.1])
    )


@pytest.mark.parametrize(
    ("datums", "nominal", "message"),
    [
        (
            ["base"],
            {"secondary": 45},
            "do not fix the secondary plane .* turn about z and slide along x and y",
        ),
        (["base", "side"], {"secondary": 45, "tertiary": 26}, "tertiary plane .* can still slide along y$"),
        (["base", "top", "end"], {"secondary": 45, "tertiary": 26}, "'top' adds nothing"),
        (["base", "side", "bore"], {"x": 45, "y": 26}, None),
        (["base", "bore"], {"secondary": 25, "tertiary": 4}, "can still turn about z$"),
        (["base", "bore"], {"secondary": 0, "tertiary": 0}, None),
        (["bore"], {"x": 0, "y": 0, "z": 5}, "slide along z"),
        (["ball"], {"primary": 33}, "turn about any axis"),
        (["ball"], {"x": 0, "y": 0, "z": 0}, None),
        (["bare"], {"z": 7}, "which way z points"),
        (["base"], {"z": 7}, None),
    ],
)
def test_datums_must_fix_what_is_asked(datums, nominal, message):
    features = {name: item for name, (item, _) in SITUATED.items()} | {"bare": block(False)["base"]}
    keys = {"type": "position", "feature": "f", "datums": datums, "nominal": nominal}
    if message is None:
        assert np.isfinite(value({**features, "f": point(*PLACE)}, **keys))
    else:
        with pytest.raises(InputError, match=message):
            model_of({**features, "f": point(*PLACE)}, **keys)


@pytest.mark.parametrize("association", ["least-squares", "outer-tangent"])
@pytest.mark.parametrize(
    "datums",
    [
        CORNER,
        ["bore", "base", "pin"],
        ["base", "bore", "cross"],
        ["both", "mid", "end"],
        ["side", "pin", "top"],
    ],
)
def test_a_run_is_what_a_fresh_evaluation_of_its_points_gives(datums, association):
    rng = np.random.default_rng(4)
    features = {name: item for name, (item, _) in SITUATED.items()} | {"f": point(*PLACE)}
    features |= {"far": bore([20, 30, 40], [20, 30, 60], 8), "both": made("common", "bore", "far")}
    features = moved(features | {"mid": made("mid-plane", "base", "top")}, rigid_motion(rng))
    keys = {"type": "position", "feature": "f", "datums": datums, "association": association}
    keys["nominal"] = {"primary": 3, "secondary": 5, "tertiary": 8}
    model = pickle.loads(pickle.dumps(model_of(features, **keys)))
    batch = model.probing.points + rng.normal(0, 0.002, (3, *model.probing.points.shape))
    for points, found in zip(batch, model.evaluate(batch), strict=True):
        for name, rows in model.probing.slices.items():
            features[name]["points"][:, :3] = points[rows]
        assert found == pytest.approx(model_of(features, **keys).values, abs=2e-7)


def test_a_point_probed_along_the_axis_stops_only_the_slide():
    features = {name: SITUATED[name][0] for name in ("bore", "pin")} | {
        "stop": table("point", [[30, 50, 0]], -Z)
    }
    assert distances(features, ["bore", "stop", "pin"]) == pytest.approx([25, 7, 4])


def test_a_drafted_datum_is_warned_of():
    features = {**block(), "side": face([0, 5, 3], 50 * Y, 14 * Z + 0.7 * X), "f": point(*PLACE)}
    (warning,) = warnings_of(features, type="coordinate", axis="x", feature="f", datums=CORNER)
    assert "'side' is held square to the datums before it, but lies 2.9° off" in warning


def test_random_drawings_are_refused_or_give_one_value_in_any_pose():
    rng = np.random.default_rng(0)
    features = catalogue(rng)
    assert sum(check_drawing(rng, features) for _ in range(150)) >= 10
