"""NIST's models, against the model-labelled expected.json and against their drawings."""

import json
import math
from functools import cache

import numpy as np
import pytest
from support.step_models import in_kernel

from probecast.formats.cad.step.reader import read_step

INCH = 25.4
NUMBERS = range(1, 6)
TYPES = {"surface_profile": "profile"}
MATERIALS = {"maximum_material_requirement": "maximum", "least_material_requirement": "least"}
# expected.json misses the faces that hang on a datum itself. On the drawings, each of these datums is attached to
# the frame of the tolerance that is given here.
DATUMS_ON_FRAMES = {(2, "D"): "#54", (3, "D"): "#39", (3, "E"): "#38"}
_read = cache(read_step)


@pytest.fixture
def path(data):
    return lambda number: next(data.glob(f"cad/step/nist_ctc_0{number}_*.stp"))


@pytest.fixture
def model(path):
    return lambda number: _read(path(number)).annotations


def by_id(annotations):
    return {each.id: each for each in (*annotations.tolerances, *annotations.dimensions)}


@pytest.mark.parametrize("number", NUMBERS)
def test_all_is_as_expected(data, path, model, number):
    expected = json.loads((data / "cad/step/expected.json").read_text())[path(number).name]
    found = model(number)
    assert sum(map(len, found.solids.values())) + len(found.loose_faces) == expected["faces"]
    assert len(found.dimensions) == expected["dimensions"]
    assert [each.id for each in found.tolerances] == [each["id"] for each in expected["tolerances"]]
    for ours, theirs in zip(found.tolerances, expected["tolerances"], strict=True):
        assert ours.name == theirs["name"]
        assert ours.type == TYPES.get(theirs["type"], theirs["type"].replace("_", "-"))
        assert ours.value == pytest.approx(theirs["mm"], abs=1e-9)
        assert [str(each) for each in ours.datums] == [
            each.replace("maximum_material_requirement", "M").replace("least_material_requirement", "L")
            for each in theirs["datums"]
        ]
        assert [ours.material] == ([MATERIALS[each] for each in theirs["mods"]] or [None])
        assert (ours.outside is not None) == ("unequally_disposed_geometric_tolerance" in theirs["extra"])
        assert bool(ours.per) == ("geometric_tolerance_with_defined_unit" in theirs["extra"])
        assert sorted(ours.geometry.faces) == sorted(theirs["faces"])
        assert len(ours.geometry.edges) + len(ours.geometry.curves) == theirs["other"]
        assert not ours.obstacles
    assert [[each.upper, each.id] for each in found.tolerances if each.upper] == expected["composite"]
    assert found.datums.keys() == expected["datums"].keys()
    for label, theirs in expected["datums"].items():
        frame = DATUMS_ON_FRAMES.get((number, label))
        faces = by_id(found)[frame].geometry.faces if frame else theirs["faces"]
        assert sorted(found.datums[label].geometry.faces) == sorted(faces)
        assert bool(found.datums[label].targets) == (theirs["by"] == ["target"])
        assert not found.datums[label].obstacles


def test_units_and_standards(model):
    assert [model(number).in_inches for number in NUMBERS] == [False, False, True, False, True]
    assert [model(number).standard for number in NUMBERS] == [None, "asme", None, None, "iso"]


def test_modifiers_as_drawn(model):
    assert [by_id(model(2))[each].outside for each in ("#56", "#57", "#58")] == [0, 0.5, 2.5]
    third = by_id(model(3))
    assert third["#37"].per == pytest.approx((0.25 * INCH, 0.25 * INCH))
    assert (third["#44"].zone, third["#45"].zone) == ("cylinder", None)
    assert by_id(model(4))["#18891"].projected == 50


DRAWN_LIMITS = {
    1: [(19.9, 20.05), (19.95, 20.1), (24.85, 25.15), (34.8, 35), (34.8, 35.2), (34.8, 35.2), (35, 35.2)],
    2: [(11.95, 12.05)] * 2 + [(21.9, 22.1)] * 2 + [(39.85, 40.15), (51.85, 52.15), (99.85, 100.15)],
    3: [(0.433, 0.443)] * 3 + [(0.62, 0.63), (0.76, 0.88), (1.062, 1.068), (1.495, 1.505), (1.99, 2.01)],
    4: [(6.53, 6.77), (13.9, 14.1), (19.7, 20.3), (19.8, 20.2), (19.8, 20.2), (24.75, 25.25)],
    5: [(4.992, 5.008), (9.999, 10.001)],
}


@pytest.mark.parametrize("number", NUMBERS)
def test_limits_as_drawn(model, number):
    found = model(number)
    limits = sorted(each.limits for each in found.dimensions if each.limits and each.type != "angle")
    np.testing.assert_allclose(
        limits, np.multiply(DRAWN_LIMITS[number], INCH if found.in_inches else 1), atol=1e-8
    )


def test_other_dimensions_as_drawn(model):
    assert np.degrees(by_id(model(1))["#33"].limits) == pytest.approx((59.5, 60.5))
    fourth = by_id(model(4))
    assert np.degrees(fourth["#19921"].limits) == pytest.approx((89, 91))
    assert [each.nominal for each in model(4).dimensions if each.is_basic] == [75, 10]
    assert "thread (4X M12x1.75-6H)" in fourth["#18938"].obstacles[0]
    assert "statistical" in by_id(model(5))["#941"].remarks[0]
    assert "Text.1, Text.2" in model(1).remarks[0]


def test_targets_as_drawn(model):
    targets = [each for datum in model(2).datums.values() for each in datum.targets]
    assert [each.name for each in targets] == ["A1", "A2", "A3", "B1", "B2", "B3", "B4", "C1", "K1"]
    for point in targets[:-1]:  # the file gives each twice: as a placement, and as a point of its geometry
        assert point.centre == pytest.approx(point.geometry.curves[0][0])
    assert (targets[-1].kind, targets[-1].length) == ("circle", 85)
    (rectangle,) = model(5).datums["C"].targets
    assert (rectangle.length, rectangle.width, rectangle.direction) == (2 * INCH, 1.25 * INCH, (0, 1, 0))
    assert rectangle.centre == pytest.approx(np.multiply((10.375, 0, 1.175), INCH))


def test_loose_curves(model):
    for thread in by_id(model(4))["#18891"].geometry.curves:  # three quarters of a circle, then two lines
        assert math.dist(thread[0], thread[16]) == pytest.approx(6 * math.sqrt(2))
        assert math.dist(thread[-5], thread[-1]) == pytest.approx(25)
    (line,) = by_id(model(5))["#957"].geometry.curves
    np.testing.assert_allclose([line[0], line[-1]], np.multiply([(0, 3, 10.5), (0, 3, 9)], INCH))


def test_a_model_of_seven_solids_without_tolerances(data):
    found = read_step(next(data.glob("cad/measured/*.stp"))).annotations
    assert [len(faces) for faces in found.solids.values()] == [3] * 6 + [122]
    assert not (found.tolerances or found.dimensions or found.datums or found.remarks)


@pytest.mark.parametrize("number", [1, 5])
def test_the_kernel_knows_each_face_by_its_number(path, model, number, tmp_path):
    (faces,) = model(number).solids.values()
    assert sorted(in_kernel(_read(path(number)).text_for_kernel(), tmp_path)["faces"]) == sorted(faces)
