"""A plan's points are ones that a stylus can probe, and its U and its task are of those points."""

import csv

import numpy as np
import pytest
from support.tasks import NOISE, face, sampling_error

import probecast
from probecast import InputError

PLATE = {"shape": "plane", "length": 120, "width": 80, "sampling": 12, "form": "2 um"}
BORE = {
    "shape": "cylinder",
    "diameter": 40,
    "length": 20,
    "centre": [0, 0, -15],
    "side": "inner",
    "sampling": [8, 2],
}
PIN = {"shape": "circle", "diameter": 16, "centre": [-40, 20, 5], "side": "outer", "sampling": 6}
HEIGHT = {"type": "coordinate", "feature": "f", "axis": "z"}


def planned(tmp_path, features, characteristic=HEIGHT, target="0.4 um", **keys):
    """The plan, and the points that it lists for "f". Its written task must have the same."""
    task = probecast.make_task(
        features=features, characteristics={"it": characteristic}, instrument=NOISE, **keys
    )
    table, written = tmp_path / "points.csv", tmp_path / "task.toml"
    plan = probecast.plan(task, target=target, runs=250, workers=1, csv=table, out=written)
    rows = list(csv.reader(table.read_text(encoding="utf-8-sig").splitlines()))[1:]
    points = np.array([row[1:4] for row in rows if row[0] == "f"], dtype=float)
    assert len(points) == plan.features["f"].points
    assert probecast.load_task(written).features["f"].points == pytest.approx(points, abs=1e-6)
    return plan, points


def distances(points, x, y):
    return np.hypot(points[:, 0] - x, points[:, 1] - y)


@pytest.mark.parametrize(("units", "mm"), [("mm", 1), ("in", 25.4)])
def test_a_face_keeps_clear_of_its_edges_its_bore_and_its_pin(tmp_path, units, mm):
    def in_units(feature):
        lengths = feature.keys() & {"length", "width", "diameter", "centre"}
        return feature | {key: np.divide(feature[key], mm).tolist() for key in lengths}

    features = {"f": in_units(PLATE), "bore": in_units(BORE), "pin": in_units(PIN)}
    plan, points = planned(tmp_path, features, units=units)
    assert (
        np.abs(points[:, :2]).max(axis=0) == pytest.approx([58, 38], abs=1)
        and (np.abs(points) <= [58, 38, 0]).all()
    )
    assert distances(points, 0, 0).min() >= 22 and distances(points, -40, 20).min() >= 10
    assert any("keep clear of 'bore', 'pin'" in note for note in plan.notes)
    # The height of the middle of white form, from the points that are listed.
    expected = 2 * np.hypot(2e-3, 0.5e-3) / np.sqrt(len(points))
    assert pytest.approx(expected, rel=sampling_error(1000)) == plan.characteristics["it"].U


def test_planning_the_written_task_again_changes_nothing(tmp_path):
    plan, _ = planned(tmp_path, {"f": PLATE, "bore": BORE})
    again = probecast.plan(tmp_path / "task.toml", target="0.4 um", runs=250, workers=1)
    assert again.features["f"].keys == plan.features["f"].keys


def test_the_end_of_a_tube_is_probed_on_its_ring(tmp_path):
    shaft = BORE | {"diameter": 80, "side": "outer"}
    _, points = planned(tmp_path, {"f": PLATE | {"length": 80}, "bore": BORE, "shaft": shaft})
    assert distances(points, 0, 0).min() >= 22 and distances(points, 0, 0).max() <= 38


def test_a_boss_on_the_far_side_is_not_in_the_way(tmp_path):
    _, points = planned(tmp_path, {"f": PLATE, "boss": BORE | {"side": "outer"}})
    assert distances(points, 0, 0).min() < 10


def test_a_slot_is_left_out_but_not_the_space_between_the_outer_walls(tmp_path):
    def wall(x, normal):
        return PLATE | {"length": 80, "width": 6, "centre": [x, 0, -5], "normal": [normal, 0, 0]}

    walls = {"a": wall(10, 1), "b": wall(30, -1), "left": wall(-60, -1), "right": wall(60, 1)}
    _, points = planned(tmp_path, {"f": PLATE, **walls})
    assert np.abs(points[:, 0] - 20).min() >= 12 and points[:, 0].min() < -50 and points[:, 0].max() > 50


def test_a_bore_keeps_clear_of_its_ends_and_of_a_cross_hole(tmp_path):
    cross = {"shape": "circle", "diameter": 10, "centre": [30, 0, -15], "normal": [1, 0, 0], "sampling": 6}
    features = {"f": BORE | {"form": "2 um"}, "cross": cross}
    _, points = planned(tmp_path, features, {"type": "diameter", "feature": "f"}, "0.8 um")
    assert np.abs(points[:, 2] + 15).max() == pytest.approx(9)
    assert np.hypot(points[:, 1], points[:, 2] + 15).min() >= 6 - 1e-6


def test_a_measured_face_keeps_its_span_and_the_places_where_it_was_probed(tmp_path):
    rows = face(0, 4, 90.0)  # one point lies over the second bore, which therefore does not pierce the face
    features = {"f": {"shape": "plane", "points": rows, "normal": [0, 0, 1], "form": "2 um"}, "bore": BORE}
    features["blind"] = BORE | {"centre": [40, 40, -15]}
    _, points = planned(tmp_path, features)
    assert np.abs(points).max() == pytest.approx(45) and distances(points, 0, 0).min() >= 22
    assert distances(points, 40, 40).min() < 15


def test_the_tasks_own_margin_and_clamp_are_kept(tmp_path):
    clamp = {"centre": [60, 0, 0], "length": 40, "width": 30, "direction": [1, 0, 0]}
    _, points = planned(tmp_path, {"f": PLATE | {"sampling": {"points": 12, "margin": 0, "avoid": [clamp]}}})
    assert points[:, 0].min() == -60 and not ((points[:, 0] > 40) & (np.abs(points[:, 1]) < 15)).any()


def test_a_zone_per_length_gets_points_that_fill_its_window(tmp_path):
    line = {
        "shape": "line",
        "length": 100,
        "normal": [0, 0, 1],
        "sampling": 30,
        "form": {"sigma": "1 um", "length": 100},
    }
    _, points = planned(tmp_path, {"f": line}, {"type": "straightness", "feature": "f", "per": 25}, "5 um")
    assert np.diff(points[:, 0]).max() <= 1.06 * 25 / 3


@pytest.mark.parametrize(
    ("sampling", "message"),
    [
        ({"margin": 40}, "leaves nothing of this plane"),
        ({"margin": -1}, "cannot be negative"),
        ({"avoid": [{"centre": [0, 0, 0], "length": 5}]}, "give a diameter, or else"),
        ({"avoid": [{"centre": [0, 0, 0], "diameter": 500}]}, "it gives 0 points"),
    ],
)
def test_bad_input(tmp_path, sampling, message):
    with pytest.raises(InputError, match=message):
        planned(tmp_path, {"f": PLATE | {"sampling": {"points": 12, **sampling}}})
