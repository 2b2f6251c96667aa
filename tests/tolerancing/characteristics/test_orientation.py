import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from support.parts import X, Y, Z, block, bore, circle, face, made, model_of, point, table, value, warnings_of

from probecast import InputError

COS, SIN = np.cos(np.radians(30)), np.sin(np.radians(30))


def of(kind, feature, datums=("base",), **keys):
    features = {**block(), "shaft": bore([50, 30, 0], [50, 30, 40]), "f": feature}
    return value(features, type=kind, feature="f", datums=list(datums), **keys)


def test_planes_at_no_angle_to_the_datum_direction():
    top = face([5, 5, 20], 90 * X + 0.02 * Z, 50 * Y + 0.01 * Z)
    assert of("parallelism", top) == pytest.approx(0.03)
    assert of("perpendicularity", top, ["shaft"]) == pytest.approx(0.03)


def test_a_zone_may_turn_about_the_primary_datum_until_a_secondary_stops_it():
    wall = face([100, 5, 3], 50 * Y + 0.05 * X, 14 * Z + 0.01 * X)
    assert of("perpendicularity", wall) == pytest.approx(0.01, abs=1e-7)
    assert of("parallelism", wall, ["shaft"]) == pytest.approx(0.01, abs=1e-7)
    assert of("perpendicularity", wall, ["base", "side"]) == pytest.approx(0.06)


def test_an_upright_axis_takes_a_cylinder_or_named_planes():
    hole = bore([20, 20, 2], [20.03, 20.04, 18])
    assert of("perpendicularity", hole) == pytest.approx(0.05)
    assert of("parallelism", hole, ["shaft"]) == pytest.approx(0.05)
    assert of("perpendicularity", hole, length=32) == pytest.approx(0.10, rel=1e-4)
    assert of("perpendicularity", hole, ["base", "side"], zone="secondary") == pytest.approx(0.03)
    assert of("perpendicularity", hole, ["base", "side"], zone="tertiary") == pytest.approx(0.04)


def test_a_lying_axis_takes_two_planes_or_a_cylinder():
    hole = bore([10, 20, 10], [60, 20.04, 10.03])
    assert of("parallelism", hole) == pytest.approx(0.03)
    assert of("perpendicularity", hole, ["shaft"]) == pytest.approx(0.03)
    assert of("parallelism", hole, ["base", "side"], zone="cylinder") == pytest.approx(0.05)


def test_a_bent_median_line_needs_a_wider_cylinder_than_its_ends():
    rings = {f"c{i}": circle([20 + 0.02 * (i == 1), 20, 2 + 8 * i]) for i in range(3)}
    features = {**block(), **rings, "f": made("axis", *rings)}
    assert value(features, type="perpendicularity", feature="f", datums=["base"]) == pytest.approx(0.02)
    assert value(features, type="straightness", feature="f") == pytest.approx(0.02)


@pytest.mark.parametrize("angle", [30, 150])
def test_angularity(angle):
    up, out = COS * X + SIN * Z, COS * Z - SIN * X
    ramp = face([10, 5, 2], 30 * up + 0.02 * out, 50 * Y)
    assert of("angularity", ramp, angle=angle) == pytest.approx(0.02)
    assert of("angularity", ramp, ["base", "side"], angle=angle) == pytest.approx(0.02)
    assert of("angularity", ramp, ["shaft"], angle=60) == pytest.approx(0.02)
    hole = bore([10, 20, 2], np.add([10, 20, 2], 30 * up + 0.02 * out))
    assert of("angularity", hole, angle=angle) == pytest.approx(0.02)


@pytest.mark.parametrize("angle", [3, 30, 75, 90])
def test_a_rough_plane_against_a_search_over_the_turn(angle):
    rng, tilt = np.random.default_rng(angle), np.radians(angle)
    ramp = face([10, 5, 2], 30 * (np.cos(tilt) * X + np.sin(tilt) * Z), 50 * Y, count=6)
    ramp["points"] += rng.normal(0, 0.01, ramp["points"].shape)

    def width(turn):
        normal = np.cos(tilt) * Z - np.sin(tilt) * (np.cos(turn) * X + np.sin(turn) * Y)
        return np.ptp(ramp["points"] @ normal)

    best = minimize_scalar(width, bounds=(-0.05, 0.05), options={"xatol": 1e-12}).fun
    assert of("angularity", ramp, angle=angle) == pytest.approx(best, abs=2e-8)


def test_a_surface_line_counts_along_its_normal_only():
    line = table("line", [[10, 20, 20], [40, 20.3, 20.02], [70, 20, 20.01]], Z)
    assert of("parallelism", line) == pytest.approx(0.02)
    with pytest.raises(InputError, match="probed sideways"):
        of("parallelism", table("line", [[0, 10, 5], [0, 30, 5], [0, 50, 5]], -X))


def test_two_column_profiles():
    lines = {"a": [[5.0, 0], [25, 0], [45, 0]], "b": [[0.0, 5], [0.01, 15], [0.03, 25]]}
    lines["c"] = [[5.0, 30], [25, 30.02], [45, 30.01]]
    features = {name: {"shape": "line", "points": rows} for name, rows in lines.items()}
    found = [
        model_of(features, type=kind, feature=name, datums=["a"]).values[0]
        for kind, name in (("perpendicularity", "b"), ("parallelism", "c"))
    ]
    assert found == pytest.approx([0.03, 0.02])


def test_a_long_wall_on_a_small_datum_is_warned_of():
    features = {"pad": face([0, 0, 0], 5 * X, 5 * Y), "f": face([0, 0, 3], 50 * Y, 40 * Z)}
    (warning,) = warnings_of(features, type="perpendicularity", feature="f", datums=["pad"])
    assert "datum 'pad' has a leverage of" in warning


@pytest.mark.parametrize(
    ("kind", "feature", "keys", "message"),
    [
        ("parallelism", face([0, 5, 3], 50 * Y, 14 * Z), {}, "lies at 90.0° to the datum"),
        ("parallelism", point(1, 2, 3), {}, "is a point"),
        ("angularity", face([0, 5, 3], 50 * Y, 14 * Z), {}, "takes angle"),
        ("angularity", face([0, 5, 3], 50 * Y, 14 * Z), {"angle": 200}, "between 0° and 180°"),
        ("perpendicularity", face([0, 5, 3], 50 * Y, 14 * Z), {"zone": "cylinder"}, "zone is for an axis"),
        ("perpendicularity", bore([9, 9, 0], [9, 9, 9]), {"zone": "secondary"}, "can still turn about z"),
        ("perpendicularity", bore([9, 9, 0], [9, 9, 9]), {"zone": "primary"}, "not nominally parallel"),
        (
            "perpendicularity",
            face([0, 5, 3], 50 * Y + 30 * X, 14 * Z),
            {"datums": ["base", "side"]},
            "also inclined",
        ),
    ],
)
def test_refusals(kind, feature, keys, message):
    with pytest.raises(InputError, match=message):
        of(kind, feature, **keys)
