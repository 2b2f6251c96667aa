import numpy as np
import pytest
from support.scans import SENSOR, microscope, plane, rows, saved
from support.tasks import estimate, one

import probecast
from probecast.errors import InputError
from probecast.fields.variogram import Variogram

INSTRUMENT = microscope(Variogram("exponential", 0.01e-6, 0.01))
FLAT = {"type": "flatness", "feature": "face"}


def feature(table):
    return one({"face": table}, FLAT, INSTRUMENT).features["face"]


def test_a_region_is_in_the_scans_own_coordinates_with_its_edges(tmp_path):
    heights = SENSOR.x + 10 * SENSOR.y
    heights[2, 6] = np.nan
    path = saved(tmp_path / "a.x3p", heights, origin=(1.0, 2.0))
    found = feature(plane(path, region={"x": [1.01, "1020 um"], "y": [2.003, 2.009]}))
    assert len(found.points) == 6 * 3 - 1
    assert found.points[0] == pytest.approx([1.01, 2.003, 0.04])
    assert found.notes == ("17 points, and 1 missing",)
    both = feature(plane(path, region=[{"x": [1.0, 1.002]}, {"x": [1.002, 1.004]}]))
    assert len(both.points) == 3 * 36


def test_a_scan_gives_one_result_as_x3p_as_text_and_as_an_array(tmp_path):
    heights = np.random.default_rng(1).normal(0, 1e-3, (36, 48))
    heights[5:9, 7] = np.nan
    np.savetxt(tmp_path / "a.xyz", 1e3 * rows(heights))
    sources = [
        plane(saved(tmp_path / "a.x3p", heights)),
        plane(tmp_path / "a.xyz", units="um"),
        plane(rows(heights)),
    ]
    found = [
        estimate({"face": table | {"region": {"y": [0.01, 1]}}}, FLAT, INSTRUMENT, runs=20)
        for table in sources
    ]
    assert [e.value for e in found] == pytest.approx([found[0].value] * 3, rel=1e-9)
    assert [e.u for e in found] == pytest.approx([found[0].u] * 3, rel=1e-4)


def test_outliers_stay_unless_the_task_asks(tmp_path):
    heights = 1e-4 * np.sin(900 * SENSOR.x) + 0.1 * SENSOR.y
    heights[10, 10] += 0.02
    path = saved(tmp_path / "a.x3p", heights)
    assert estimate({"face": plane(path)}, FLAT, INSTRUMENT, runs=10).value > 0.015
    result = probecast.evaluate(one({"face": plane(path, outliers=3)}, FLAT, INSTRUMENT), runs=10)
    assert result.characteristics["it"].value == pytest.approx(
        1e-4 * np.ptp(np.sin(900 * SENSOR.x)), rel=0.03
    )
    assert any("1 beyond 3 sigma" in note for note in result.notes)


def test_a_list_keeps_its_normals_in_a_region():
    points = np.column_stack([rows(0 * SENSOR.x * SENSOR.y), np.tile([0, 0, -1.0], (36 * 48, 1))])
    found = feature(plane(points, region={"y": [0, 0.003]}))
    assert found.normals.shape == found.points.shape == (96, 3)


def test_round_features_of_a_scan(tmp_path):
    across, along = SENSOR.y - 0.05, SENSOR.x - 0.045
    for shape, squares in (
        ("cylinder", (across - 0.1 * along) ** 2 / 1.01),
        ("sphere", across**2 + along**2),
    ):
        features = {"it": {"shape": shape, "points": saved(tmp_path / "a.x3p", np.sqrt(0.1**2 - squares))}}
        found = estimate(features, {"type": "diameter", "feature": "it"}, INSTRUMENT, runs=20)
        assert found.value == pytest.approx(0.2, abs=1e-9)
        assert 0 < found.u < 1e-3
        kind = "cylindricity" if shape == "cylinder" else "sphericity"
        form = estimate(features, {"type": kind, "feature": "it"}, INSTRUMENT, runs=20)
        assert form.value < 1e-9 < form.bias


def test_an_edge_is_where_two_planes_of_a_scan_meet(tmp_path):
    path = saved(tmp_path / "roof.x3p", 0.05 - np.abs(SENSOR.x - 0.047))
    features = {
        "left": plane(path, region={"x": [0, 0.04]}),
        "right": plane(path, region={"x": [0.054, 1]}),
        "edge": {"construction": "intersection", "features": ["left", "right"]},
        "base": plane(saved(tmp_path / "base.x3p", 0.0)),
    }
    height = {"type": "distance", "features": ["edge", "base"]}
    found = estimate(features, height, microscope(scale={"vertical": "1 %"}), runs=800)
    assert found.value == pytest.approx(0.05)
    assert found.u == pytest.approx(0.05e-2, rel=0.1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"region": {"x": [5, 6]}}, r"a.x3p: the region is empty: the scan covers x = \[0, 0.094\]"),
        ({"region": {"x": [0, 0.002], "y": [0, 0.003]}}, "all its 4 pixels are missing"),
        ({"region": {"x": [2, 1]}}, "lower end must come first"),
        ({"region": {"z": [0, 1]}}, "unknown key 'z'"),
        ({"region": {"y": [0.03, 0.03]}}, "do not determine"),
        ({"outliers": True}, "outliers"),
        ({"select": "a"}, "this is a scan"),
    ],
)
def test_bad_regions_are_named(tmp_path, keys, message):
    heights = np.zeros((36, 48))
    heights[:2, :2] = np.nan
    with pytest.raises(InputError, match=message):
        estimate({"face": plane(saved(tmp_path / "a.x3p", heights), **keys)}, FLAT, INSTRUMENT)


def test_a_region_of_probed_points_changes_nothing_but_their_number(tmp_path):
    grid = [(x, y) for x in range(0, 40, 10) for y in range(0, 30, 10)]
    for name, z in (("low", 0), ("top", 20)):
        (tmp_path / f"{name}.csv").write_text(
            "x,y,z,stylus\n" + "".join(f"{x}.0,{y}.0,{z}.0,{name}\n" for x, y in grid)
        )

    def budget(**keys):
        features = {name: plane(tmp_path / f"{name}.csv", **keys) for name in ("low", "top")}
        cmm = {"probe": {"radius": "1 um", "offset": "2 um"}}
        task = one(features, {"type": "distance", "features": ["low", "top"]}, cmm)
        return probecast.evaluate(task, method="linear").characteristics["it"].budget

    # Each face has its own stylus, and so its own draws.
    expected = {"probe.radius": 2**0.5 * 1e-3, "probe.offset": 2**0.5 * 2e-3}
    assert budget() == pytest.approx(expected, rel=1e-4)
    assert budget(region={"x": [0, 25]}) == pytest.approx(expected, rel=1e-4)
