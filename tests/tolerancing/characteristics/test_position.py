import numpy as np
import pytest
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
    point,
    value,
    warnings_of,
)

import probecast
from probecast import InputError

AT = {"secondary": 45, "tertiary": 26}
NOISE = {"kind": "cmm", "probe": {"noise": "1 um"}}


def position(feature, nominal=AT, **keys):
    return value(
        {**block(), "f": feature}, type="position", feature="f", datums=CORNER, nominal=nominal, **keys
    )


@pytest.mark.parametrize(
    ("nominal", "expected"),
    [
        ({"secondary": 45}, 0.06),
        (AT, 0.10),
        ({"x": 45, "y": 26}, 0.10),
        ({**AT, "primary": 10}, 0.26),
        ({"x": 45, "y": 26, "z": 10}, 0.26),
    ],
)
def test_one_two_and_three_entries_give_planes_a_cylinder_and_a_sphere(nominal, expected):
    assert position(circle([45.03, 25.96, 10.12]), nominal) == pytest.approx(expected)


def test_an_axis_counts_at_its_worse_end():
    leaning = bore([45.01, 26, 2], [44.97, 26, 18])
    assert position(leaning) == pytest.approx(0.06)
    assert position(leaning, length=32) == pytest.approx(0.10, abs=1e-6)


def test_a_plane_counts_at_its_worst_point():
    top = face([5, 5, 20.01], 90 * X + 0.02 * Z, 50 * Y)
    assert position(top, {"primary": 20}) == pytest.approx(0.06)


def test_inclined_features_take_a_direction():
    hole = bore([45, 26.02, 2], [55, 26.03, 12])
    assert position(hole, {"x": 43, "y": 26, "z": 0}, direction=[1, 0, 1]) == pytest.approx(0.06)
    ramp = face([40, 5, 10.01], 10 * (X - Z), 50 * Y)
    assert position(ramp, {"x": 50, "y": 0, "z": 0}, direction=[1, 0, 1]) == pytest.approx(0.02 / np.sqrt(2))


def test_an_unsigned_nominal_takes_the_side_found_and_says_so():
    keys = {"type": "position", "feature": "f", "datums": CORNER}
    features = {**block(), "f": circle([45, -26.01, 5])}
    model = model_of(features, **keys, nominal=AT)
    assert model.values[0] == pytest.approx(0.02)
    assert any("x = 45, y = -26" in note for note in model.setup.messages.notes)
    assert value(features, **keys, nominal={"x": 45, "y": 26}) == pytest.approx(104.02)
    assert "far from its nominal" in warnings_of(features, **keys, nominal={"x": 45, "y": 26})[0]


def test_coordinates_have_a_sign_and_distances_have_none():
    features, keys = {**block(), "f": point(45, -26, 7)}, {"feature": "f", "datums": CORNER}
    assert [value(features, type="coordinate", axis=a, **keys) for a in "xyz"] == pytest.approx([45, -26, 7])
    ranks = ("primary", "secondary", "tertiary")
    assert [value(features, type="distance", to=to, **keys) for to in ranks] == pytest.approx([7, 45, 26])
    with pytest.raises(InputError, match="say which plane"):
        value(features, type="distance", **keys)


def test_without_datums_the_points_own_coordinates_count_with_a_warning():
    model = model_of({"f": circle([-3.03, 4.04, 0])}, type="position", feature="f", nominal={"x": -3, "y": 4})
    assert model.values[0] == pytest.approx(0.1)
    assert "alignment is not included" in model.setup.messages.warnings[0]


@pytest.mark.parametrize(
    ("side", "material", "diameter", "bonus"),
    [
        ("inner", "maximum", 10.03, 0.03),
        ("outer", "maximum", 10.03, 0.07),
        ("inner", "least", 10.03, 0.07),
        ("outer", "least", 10.03, 0.03),
        ("inner", "maximum", 10.15, 0.10),
        ("inner", "maximum", 9.99, -0.01),
    ],
)
def test_the_bonus_is_taken_off(side, material, diameter, bonus):
    hole = bore([45.04, 26, 2], [45.04, 26, 18], diameter / 2, side=side)
    found = position(hole, material=material, size=[10, 10.1])
    assert found == pytest.approx([0.08 - bonus, 0.08, bonus], abs=1e-8)


def test_the_bonus_rests_on_the_mating_size():
    hole = circle([45.04, 26, 5], 5.03)
    hole["points"][::4] += ([45.04, 26, 5] - hole["points"][::4]) * 0.02 / 5.03
    assert position(hole, material="maximum", size=[10, 10.1])[2] == pytest.approx(0.02)


def test_a_slot_has_a_bonus_too():
    walls = {"a": face([40, 5, 3], 50 * Y, 14 * Z, X), "b": face([50.06, 5, 3], 50 * Y, 14 * Z, -X)}
    found = value(
        {**block(), **walls, "f": made("mid-plane", "a", "b")},
        type="position", feature="f", datums=CORNER, nominal={"secondary": 45}, material="maximum", size=[10, 10.1],
    )  # fmt: skip
    assert found == pytest.approx([0.0, 0.06, 0.06], abs=1e-8)


def test_the_decision_has_the_uncertainty_of_the_bonus():
    keys = {"type": "position", "feature": "f", "datums": CORNER, "nominal": AT}
    task = probecast.make_task(
        features={**block(), "f": circle([45.04, 26, 5], 5.015, each=24)},
        characteristics={"it": {**keys, "material": "maximum", "size": [10, 10.1], "tolerance": 0.053}},
        instrument={"kind": "cmm", "probe": {"noise": "0.01 um", "radius": "2 um"}},
    )
    found = probecast.evaluate(task, runs=2000, workers=1).characteristics
    # The tip moves the side datum one way, and makes the hole smaller: 2 r and -2 r, which add up.
    assert found["it.bonus"].u == pytest.approx(0.004, rel=0.06)
    assert found["it"].value == pytest.approx(0.05)
    assert found["it"].u == pytest.approx(0.008, rel=0.06)
    assert found["it"].conformity.decision == "undecided"


def short_datum():
    return {
        "base": face([-100, -20, 0], 200 * X, 240 * Y, -Z),
        "side": {"shape": "line", "points": np.array([[0, y, 5.0, -1, 0, 0] for y in (2, 7, 12)])},
        "end": {"shape": "point", "points": np.array([[8.0, 0, 5, 0, -1, 0]])},
        "f": circle([45.1, 200, 5]),
    }


def test_a_far_hole_on_a_short_datum_has_the_u_of_an_independent_simulation():
    keys = {"feature": "f", "datums": CORNER}
    task = probecast.make_task(
        features=short_datum(),
        characteristics={
            "offset": {"type": "distance", "to": "secondary", **keys},
            "where": {"type": "position", "nominal": {"secondary": 45, "tertiary": 200}, **keys},
        },
        instrument=NOISE,
    )
    runs, rng = 20_000, np.random.default_rng(3)
    result = probecast.evaluate(task, runs=runs, workers=1)
    # In the plane, by regression. The base's tilt adds 0.02 µm at a height of 5 mm.
    slope, intercept = np.polyfit([2, 7, 12], rng.normal(0, 1e-3, (3, runs)), 1)
    hole = np.array([[45.1], [200]]) + rng.normal(0, 1e-3 * np.sqrt(2 / 12), (2, runs))
    x = (hole[0] - intercept - slope * hole[1]) / np.hypot(1, slope)
    y = (slope * (hole[0] - 8) + hole[1] - rng.normal(0, 1e-3, runs)) / np.hypot(1, slope)
    assert result.characteristics["offset"].u == pytest.approx(x.std(), rel=4 / np.sqrt(runs))
    assert result.characteristics["where"].u == pytest.approx(2 * np.hypot(x - 45, y - 200).std(), rel=0.03)
    assert any("datum 'side' has a leverage of 19." in warning for warning in result.warnings)


def test_long_datums_give_no_warning():
    assert not warnings_of(
        {**block(), "f": circle([45, 26, 5])}, type="position", feature="f", datums=CORNER, nominal=AT
    )


@pytest.mark.parametrize("association", ["least-squares", "outer-tangent"])
@pytest.mark.parametrize("material", [{}, {"material": "maximum", "size": [9.98, 10.1]}])
@pytest.mark.parametrize("offset", [0.0, 0.02])
def test_the_interval_covers_the_true_value(association, material, offset):
    true, rng = {**block(), "f": circle([45 + offset, 26, 5], each=36)}, np.random.default_rng(8)
    keys = {"type": "position", "feature": "f", "datums": CORNER, "nominal": AT, "association": association}
    model, trials, covered = model_of(true, **keys, **material), 12, 0
    for trial in range(trials):
        features = {name: dict(item) for name, item in true.items()}
        for name, item in features.items():
            normals = model.probing.surfaces[name].normals
            points = item["points"][:, :3] + normals * rng.normal(0, 1e-3, (len(normals), 1))
            item["points"] = np.hstack([points, normals])
        task = probecast.make_task(
            features=features, characteristics={"it": keys | material}, instrument=NOISE
        )
        low, high = probecast.evaluate(task, runs=400, seed=trial, workers=1).characteristics["it"].interval
        covered += low - 1e-9 <= model.values[0] <= high
    assert covered >= trials - 3  # at 95 %, four misses have a chance of 0.2 %


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"nominal": {}}, "one, two or three"),
        ({"nominal": {"x": 1, "tertiary": 2}}, "not both"),
        ({"nominal": {"secondary": -1}}, "no sign"),
        ({"nominal": {"secundary": 1}}, "did you mean 'secondary'"),
        ({"nominal": {"primary": 1}}, "90° from parallel to the primary plane"),
        ({"datums": []}, "needs datums"),
        ({"datums": ["base", "base"]}, "named twice"),
        ({"datums": [["base", "side"]]}, 'construction = "common"'),
        ({"datums": ["base", "sid"]}, "did you mean 'side'"),
        ({"datums": ["f"]}, "its own datum"),
        ({"material": "maximum"}, "go together"),
        ({"material": "maximum", "size": [2, 1]}, "lower limit"),
        ({"direction": [0, 0, 1]}, "must be a point"),
        ({"feature": "end", "material": "maximum", "size": [1, 2]}, "feature of size"),
        ({"feature": "end", "length": 5}, "length is for"),
    ],
)
def test_refusals(keys, message):
    table = {"type": "position", "feature": "f", "datums": CORNER, "nominal": AT} | keys
    with pytest.raises(InputError, match=message):
        model_of({**block(), "f": bore([45, 26, 2], [45, 26, 18])}, **table)


def test_a_surface_line_has_a_position_along_its_normal_only():
    line = {"shape": "line", "points": np.array([[x, 26.3, 20.01, 0, 0, 1] for x in (10, 50, 90)])}
    assert position(line, {"primary": 20}) == pytest.approx(0.02)
    with pytest.raises(InputError, match="from parallel to the tertiary plane"):
        position(line, {"primary": 20, "tertiary": 26})
