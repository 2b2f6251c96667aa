"""A named standard gives the main values, and the file's own are still compared."""

import numpy as np
import pytest
from support.qif import measured, plus_minus, ring
from support.qif_block import Z, block
from support.qif_examples import algorithm, crowned, lobed, sized
from support.qif_gauges import ALONE, HOLES, TOGETHER, hole, opposed, plate, position, size
from support.qif_gauges import EXAMPLES as GAUGES

import probecast
from probecast.tasks.qif.task import load_qif


@pytest.mark.parametrize(("standard", "smallest"), [("iso", 20), ("asme", 19.98)])
def test_a_size_follows_the_named_standard_and_not_the_files(tmp_path, standard, smallest):
    document = lobed(item=algorithm("LEASTSQUARES")).governed_by("ASME" if standard == "iso" else "ISO")
    sized(sized(document, "d", value=20), "x", DimensionModifiers={"DeterminationModifier": "GN"})
    task = load_qif(document.save(tmp_path), conditions={"standard": standard})
    expected = {"d.min": smallest, "d.max": 20, "x": 20.02, "d (file's criteria)": 20}
    assert measured(task) == pytest.approx(expected)
    assert task.reported == {"d (file's criteria)": 20}
    assert task.characteristics["d (file's criteria)"].limits is None


def test_touching_datums_give_the_main_value_only_under_a_named_standard(tmp_path):
    document = crowned(block()).governed_by("ISO")
    keys = {"DatumReferenceFrameId": document.frame("crown"), "ToleranceValue": 0.2}
    document.characteristic("it", "PointProfile", "spot", value=-0.019, **keys)
    path = document.characteristic(
        "in the file", "PointProfile", "spot", value=-0.02, ToleranceValue=0.2
    ).save(tmp_path)
    assert measured(load_qif(path)) == pytest.approx({"it": -0.019, "it (ISO)": -0.011, "in the file": -0.02})
    assert measured(load_qif(path, conditions={"standard": "iso"})) == pytest.approx(
        {"it": -0.011, "it (file's criteria)": -0.019, "in the file": -0.02}
    )


@pytest.mark.parametrize(("standard", "expected"), [("iso", ALONE), ("asme", TOGETHER)])
def test_the_named_standard_decides_what_is_simultaneous(tmp_path, standard, expected):
    path = opposed("ASME" if standard == "iso" else "ISO").save(tmp_path)
    assert measured(load_qif(path, conditions={"standard": standard})) == pytest.approx(expected, abs=1e-5)


def test_a_clocking_hole_at_maximum_material_stands_at_its_drawn_distance(tmp_path):
    document = size(hole(plate(), "D", (24, 32), 6.05, 0.03), "D", 6, 6.1)
    position(document, "it", HOLES, document.frame("A", "B", "D", D={"MaterialModifier": "MAXIMUM"}))
    stated = load_qif(document.save(tmp_path)).features["D"].size
    assert (stated.boundary, stated.distance) == pytest.approx((6, 40))


@pytest.mark.parametrize("standard", [None, "iso", "asme"])
@pytest.mark.parametrize("name", ["patterns", "patterns_as_datums", "where_an_axis_is_held"])
def test_zones_that_move_get_an_uncertainty(tmp_path, name, standard):
    example = GAUGES[name]()
    options = {"mpe": "2 + L/300", "assume": "nothing", "standard": standard}
    result = probecast.evaluate(example.document.save(tmp_path), runs=100, workers=1, **options)
    assert result.skipped.keys() == example.skipped.keys()
    assert all(1e-4 < result.characteristics[key].U < 0.2 for key in example.values)


def test_the_files_own_standard_yields_to_a_datums_algorithm_and_adds_nothing_unnamed(tmp_path):
    for document, keys in ((block().governed_by("ASME"), algorithm("LEASTSQUARES")), (block(), {})):
        frame = crowned(document).frame("crown", crown=keys)
        document.characteristic("it", "PointProfile", "spot", DatumReferenceFrameId=frame, ToleranceValue=0.2)
        assert measured(load_qif(document.save(tmp_path))) == pytest.approx({"it": -0.019})


@pytest.mark.parametrize("named", [False, True])
def test_the_files_own_standard_adds_its_axis_unless_the_feature_names_an_algorithm(tmp_path, named):
    """The middle of three rings lies 0.03 off. Least squares sees a third of that, and the median line all."""
    document = plate()
    points = np.vstack([ring(4, [x, 30, z], 16) for x, z in ((0, 0), (0.03, 5), (0, 10))])
    keys = {
        "definition": {"InternalExternal": "INTERNAL"},
        "item": algorithm("LEASTSQUARES") if named else {},
    }
    document.feature(
        "bent", "Cylinder", points, nominal={"Axis": {"AxisPoint": [0, 30, 0], "Direction": Z}}, **keys
    )
    task = load_qif(position(document, "it", ["bent"], document.frame("A", "B", "C"), 0.04).save(tmp_path))
    assert measured(task) == pytest.approx({"it": 0.02} | ({} if named else {"it (ISO)": 0.06}), abs=1e-5)
    assert {each.tolerance for each in task.characteristics.values()} == {0.04}


@pytest.mark.parametrize("name", [("DIN", "7167"), ("ISO", "14405 (E)")])
@pytest.mark.parametrize(("keys", "smallest"), [({}, 19.98), ({"Independency": "true"}, 20)])
@pytest.mark.parametrize("standard", [None, "iso"])
def test_the_envelope_principle(tmp_path, name, keys, smallest, standard):
    document = sized(lobed().governed_by(*name), "d", **plus_minus(0.01), **keys)
    values = measured(load_qif(document.save(tmp_path), conditions={"standard": standard}))
    assert min(values.values()) == pytest.approx(smallest)
