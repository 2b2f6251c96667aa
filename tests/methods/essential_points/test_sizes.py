"""Sizes and distances, from the task to the result."""

import numpy as np
import pytest
from support.tasks import face, gauge_block, one, ring

import probecast

CMM = {"kind": "cmm", "mpe": "3 + L/250", "b": 0.577}
DISTANCE = {"type": "distance", "features": ["a", "b"]}


def result(features, characteristic, instrument=CMM, **keys):
    return probecast.evaluate(one(features, characteristic, instrument, **keys), method="essential-points")


def budget(*arguments, **keys):
    return result(*arguments, **keys).characteristics["it"]


def pair(first, second):
    shapes = {1: "point", 2: "line"}
    return {
        k: {"shape": shapes.get(len(p), "plane"), "points": p}
        for k, p in zip("ab", (first, second), strict=True)
    }


@pytest.mark.parametrize(
    ("first", "second", "microns"),
    [
        ([[50, -32, 0]], [[0, 89, 63]], 1.9669),
        ([[45, -26, -15]], [[0, 0, -15], [0, -72, 19]], 1.9002),
        ([[50, -32, 0], [-50, -32, 0], [0, 61, 0]], [[0, 89, 63]], 1.9122),
        ([[50, -32, 0], [-50, -32, 0]], [[0, 61, 0], [0, 89, 63]], 2.3210),
    ],
)
def test_the_four_basic_models(first, second, microns):
    for features in (pair(first, second), pair(second, first)):
        found = budget(features, DISTANCE)
        (table,) = found.tables
        assert 1e3 * found.u == pytest.approx(microns, abs=5e-5)
        assert table.value == pytest.approx(found.value)
        assert found.budget == {row.name: abs(row.sensitivity * row.u) for row in table.inputs}


def test_the_json_holds_the_whole_table_and_reads_back(tmp_path):
    found = result(*gauge_block(250))
    (table,) = found.model_dump(mode="json")["characteristics"]["it"]["tables"]
    u = 0.577 * 0.004
    assert table["inputs"][0] == pytest.approx(
        {"name": "x_AB", "value": 250, "u": u, "sensitivity": 1, "contribution": u}
    )
    assert table["u"] == pytest.approx(u)
    (tmp_path / "r.json").write_text(found.model_dump_json(), encoding="utf-8")
    assert probecast.load_result(tmp_path / "r.json") == found


def test_components_are_taken_along_the_machines_axes():
    turned = budget(*gauge_block(500), placement={"rotation": [0, 0, 45]})
    assert 1e3 * turned.u == pytest.approx(0.577 * (3 + 500 / 2**0.5 / 250))
    features, _ = gauge_block(500, (3, 4, 0))
    assert 1e3 * budget(features, DISTANCE | {"along": [0, 1, 0]}).u == pytest.approx(0.577 * (3 + 400 / 250))


def test_many_points_give_the_diameter_of_three_well_spread_ones():
    def diameter(shape, points, kind="diameter"):
        return budget({"a": {"shape": shape, "points": points}}, {"type": kind, "feature": "a"})

    three, tube = diameter("circle", ring(3, 40)), np.vstack([ring(12, 40), ring(12, 40, centre=(0, 0, 30))])
    for found in (diameter("circle", ring(360, 40)), diameter("cylinder", tube)):
        assert found.u == pytest.approx(three.u, rel=0.02)  # the triangle may lie at another angle
        assert found.tables[0].value == pytest.approx(80)
        assert [point.feature for point in found.tables[0].points] == ["a"] * 3
    assert diameter("circle", ring(3, 40), "radius").u == pytest.approx(three.u / 2)
    assert diameter("circle", ring(50, 40, arc=1)).u > 3 * three.u


def test_a_two_point_size_is_one_length_and_warns_of_its_bias():
    found = result(
        {"a": {"shape": "circle", "points": ring(3 * 12, 40)}},
        {"type": "diameter", "feature": "a", "criterion": "two-point", "statistic": "max"},
    )
    assert found.characteristics["it"].tables[0].value == pytest.approx(80)
    assert 0.577 * (3 + 56 / 250) < 1e3 * found.characteristics["it"].u <= 0.577 * (3 + 80 / 250) + 1e-9
    assert "biases" in found.warnings[0]


def test_a_small_far_pad_counts_in_a_distance_but_not_in_a_width():
    features = pair(face(0, size=100), face(10, size=5) + np.array([45, 0, 0]))
    width, distance = (budget(features, DISTANCE | {"type": kind}) for kind in ("width", "distance"))
    assert 1e3 * width.u < 1.3 * 0.577 * 3
    assert distance.u == pytest.approx(np.mean([table.u for table in distance.tables]))
    assert distance.u > 3 * width.u


def test_parallel_axes_avoid_the_singular_line_line_model():
    found = budget(pair([[0, 0, 0], [0, 0, 40]], [[250, 0, 0], [250, 0, 40]]), DISTANCE)
    assert 1e3 * found.u == pytest.approx(0.577 * np.hypot(4, 3 / 2))


def test_a_characteristic_without_a_model_is_named():
    task = probecast.make_task(
        features={"a": {"shape": "circle", "points": ring(8)}},
        characteristics={
            "size": {"type": "diameter", "feature": "a"},
            "form": {"type": "roundness", "feature": "a"},
        },
        instrument=CMM,
    )
    found = probecast.evaluate(task, method="essential-points")
    assert list(found.characteristics) == ["size"]
    assert "no essential-point model for roundness" in found.skipped["form"]


def test_terms_are_added_and_unused_sources_are_named():
    features, length = gauge_block(250)
    found = result(features, length | {"terms": {"clamp": "2 um"}}, CMM | {"probe": {"noise": "9 um"}})
    assert 1e3 * found.characteristics["it"].u == pytest.approx(np.hypot(0.577 * 4, 2))
    assert "not from the instrument's probe" in found.warnings[0]
    with pytest.raises(probecast.InputError, match="needs a CMM with an mpe"):
        result(features, length, {"kind": "cmm", "probe": {"noise": "1 um"}})
