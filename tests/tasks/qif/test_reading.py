"""Points, units, compensation and bad input, on synthetic documents."""

import base64
import math
import re

import numpy as np
import pytest
from support.fuzz import fuzz
from support.qif import DEGREE, MM, Qif, bore, measured, plus_minus, ring, xml

from probecast.errors import InputError
from probecast.tasks.qif.task import load_qif

INCH = "<UnitName>inch</UnitName><UnitConversion><Factor>0.0254</Factor></UnitConversion>"
FACE = np.array([[0, 0, 0], [40, 0, 0], [40, 30, 0], [0, 30, 0], [20, 15, 0.003]])


def edited(folder, old, new, document=None):
    path = (document or bore()).save(folder)
    assert re.search(old, path.read_text(), re.DOTALL)
    path.write_text(re.sub(old, new, path.read_text(), count=1, flags=re.DOTALL))
    return path


@pytest.mark.parametrize(
    ("units", "scale"),
    [(MM, 1), (xml(LinearUnit=INCH), 1 / 25.4), (xml(LinearUnit={"UnitName": "Millimeters"}), 1), ("", 1e-3)],
)
def test_units(tmp_path, units, scale):
    task = load_qif(bore(Qif(units), scale=scale).save(tmp_path))
    assert measured(task)["size"] == pytest.approx(20.004, abs=1e-8)
    assert task.reported["size"] == pytest.approx(20.004)
    assert task.characteristics["size"].limits == pytest.approx((19.99, 20.01))
    assert any("metres" in warning for warning in task.warnings) == (not units)


def test_characteristics_and_single_values_may_have_their_own_unit(tmp_path):
    document = bore(Qif(MM + xml(PMILinearUnit=INCH)))
    task = load_qif(edited(tmp_path, "<TargetValue>", '<TargetValue linearUnit="mm">', document))
    assert measured(task)["size"] == pytest.approx(20.004)
    assert task.characteristics["size"].limits == pytest.approx((20 - 0.254, 20 + 0.254))


@pytest.mark.parametrize(("kind", "count", "size"), [("<f8", 12, 24), ("<f8", 36, 8), ("<f4", 12, 12)])
def test_binary_points(tmp_path, kind, count, size):
    encoded = base64.encodebytes(ring(8.502).astype(kind).tobytes()).decode()
    binary = f'<BinaryPoints count="{count}" sizeElement="{size}">{encoded}</BinaryPoints>'
    task = load_qif(edited(tmp_path, "<Points>.*</Points>", binary))
    assert measured(task)["size"] == pytest.approx(20.004, abs=2e-6)


def test_a_transform_places_the_points_and_a_coordinate_system_the_coordinate(tmp_path):
    document = Qif()
    turn = xml(
        Rotation={"XDirection": [0, 1, 0], "YDirection": [-1, 0, 0], "ZDirection": [0, 0, 1]},
        Origin=[100, 0, 0],
    )
    document.feature("p", "Point", [[1, 2, 3]], TranformId=document.add("Transforms", "Transform", turn))
    system = document.add("CoordinateSystemDefinitions", "CoordinateSystem", xml(NominalTransform=turn))
    for axis in "XY":
        document.characteristic(axis, "LinearCoordinate", "p", nominal={"Direction": f"{axis}AXIS"})
        own = {"Direction": f"{axis}AXIS", "CoordinateSystemId": system}
        document.characteristic(f"own {axis}", "LinearCoordinate", "p", nominal=own)
    assert measured(load_qif(document.save(tmp_path))) == pytest.approx(
        {"X": 98, "Y": 1, "own X": 1, "own Y": 2}
    )


@pytest.mark.parametrize(
    ("mark", "drawn", "reported", "expected", "warns"),
    [
        ("EXTERNAL", 17, None, 17, False),
        ("EXTERNAL", 23, None, 17, False),
        ("EXTERNAL", 23, 23, 23, True),
        ("NOT_APPLICABLE", 17.1, None, 17, True),
        ("NOT_APPLICABLE", 22.9, 20, 23, True),
        ("NOT_APPLICABLE", 20, 20, None, False),
    ],
)
def test_the_side_of_a_round_feature(tmp_path, mark, drawn, reported, expected, warns):
    definition, ball = (
        {"InternalExternal": mark, "Diameter": drawn},
        {"Compensated": "false", "ProbeRadius": 1.5},
    )
    document = bore().feature(
        "it", "Circle", ring(10), definition=definition, measured={"Diameter": reported}, **ball
    )
    task = load_qif(document.characteristic("d", "Diameter", "it").save(tmp_path))
    assert measured(task).get("d") == (expected and pytest.approx(expected))
    assert ("where the material is" in task.skipped.get("d", ""), bool(task.warnings)) == (
        expected is None,
        warns,
    )


def test_points_that_are_partly_compensated_follow_their_normals(tmp_path):
    points = np.where(np.arange(12)[:, None] % 2, ring(10.002), ring(8.502))
    document = bore(Points=points, Normals=-ring(1), Compensated=None, Compensations="false true " * 6)
    assert measured(load_qif(document.save(tmp_path)))["size"] == pytest.approx(20.004)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_plane_is_compensated_towards_its_reported_location(tmp_path, sign):
    where = {"Location": [0, 0, 7], "Normal": [0, 0, sign]}
    centres = FACE[:4] + np.array([0, 0, 9])
    document = Qif().feature(
        "top", "Plane", centres, nominal=where, measured=where, Compensated="false", ProbeRadius=2
    )
    task = load_qif(
        document.characteristic("z", "LinearCoordinate", "top", nominal={"Direction": "ZAXIS"}).save(tmp_path)
    )
    assert measured(task)["z"] == pytest.approx(7)
    assert len(task.warnings) == (sign < 0)


@pytest.mark.parametrize(("reported", "expected"), [(0.0, 0.0), (0.003, 0.003), (0.002, 0.0), (None, 0.0)])
def test_a_range_holds_unless_the_reported_form_is_that_of_the_whole_set(tmp_path, reported, expected):
    document = Qif().feature("top", "Plane", FACE).characteristic("flat", "Flatness", "top", value=reported)
    span = r'<RangePointSetId range="1 4">\1</RangePointSetId>'
    task = load_qif(edited(tmp_path, r"<WholePointSetId>(\d+)</WholePointSetId>", span, document))
    assert measured(task)["flat"] == pytest.approx(expected, abs=1e-9)


def test_one_part_of_several_is_chosen(tmp_path):
    results = re.search(
        "<MeasurementResults>.*</MeasurementResults>", bore(ProbeRadius=1.0).text(), re.DOTALL
    )[0]
    second = re.sub(r'(id="|<WholePointSetId>|<FeatureMeasurementIds><Id>)(\d+)', r"\g<1>10\2", results)
    path = edited(tmp_path, "</MeasurementResultsSet>", f"{second}</MeasurementResultsSet>")
    assert "holds 2 parts" in load_qif(path).warnings[0]
    assert [measured(load_qif(path, part=part))["size"] for part in "12"] == pytest.approx([20.004, 19.004])
    with pytest.raises(InputError, match="unknown part '3'"):
        load_qif(path, part="3")


def test_styli_are_told_apart(tmp_path):
    document = (
        bore(TipId="7").feature("pin", "Circle", ring(3), TipId="8").characteristic("d", "Diameter", "pin")
    )
    assert [set(f.styli) for f in load_qif(document.save(tmp_path)).features.values()] == [{"id 7"}, {"id 8"}]


def test_equal_names_stay_apart(tmp_path):
    document = (
        bore().feature("bore", "Circle", ring(3)).characteristic("size", "Diameter", "bore", **plus_minus(1))
    )
    task = load_qif(document.characteristic("size", "Radius", "bore").save(tmp_path))
    assert list(measured(task).values()) == pytest.approx([20.004, 20.004, 20.004, 3])
    assert list(task.skipped.values()) == ["its tolerance is relative, and it has no TargetValue"]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('count="12"', 'count="13"', "MeasuredPointSet 1: its count is 13, but Points holds 12"),
        ('count="12"', 'count="99999999999"', "not between 1 and"),
        ("<Points>8.5", "<Points>8,5", "Points holds '8,502000000000', which is not a usable number"),
        (r"<Points>\S+", "<Points>NaN", "not a usable number"),
        ("<WholePointSetId>1", "<WholePointSetId>77", "refers to MeasuredPointSet 77, which does not exist"),
        (
            "<WholePointSetId>1</WholePointSetId>",
            '<RangePointSetId range="0 5">1</RangePointSetId>',
            "set that has 12",
        ),
        ("<FeatureItemId>4", "<FeatureItemId>3", "refers to FeatureItem 3, which does not exist"),
        (
            "<CharacteristicNominalId>7",
            "<CharacteristicNominalId>70",
            "CharacteristicNominal 70, which does not",
        ),
        (
            "</FeatureItems>",
            '<CircleFeatureItem id="4"/></FeatureItems>',
            "CircleFeatureItem 4 is defined 2 times",
        ),
        ("<Compensated>false", "<Compensated>no", "whether it is Compensated"),
        ("<ProbeRadius>.*</ProbeRadius>", "", "no characteristic can be evaluated.*no probe radius"),
        ("<Factor>0.001", "<Factor>0.0254", "contradicts its name"),
        ("<FileUnits>.*</FileUnits>", "", "declares no unit of length"),
        ("<Value>", '<Value linearUnit="cubit">', "unknown unit 'cubit'"),
        ("</Results>.*", "", "may be cut short"),
        ("^", '<!DOCTYPE q [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>', "declares entities"),
        ("^.*$", "<html/>", "not a QIF document"),
        ('versionQIF="3.0.0"', 'versionQIF="1.0"', "version '1.0' is not read"),
    ],
)
def test_refusals(tmp_path, old, new, message):
    with pytest.raises(InputError, match=f"part.qif: .*{message}"):
        load_qif(edited(tmp_path, old, new))


def test_angles_are_in_the_files_unit(tmp_path):
    slope = FACE[:4] + np.outer(FACE[:4, 0], [0, 0, math.tan(0.5)])
    for units, scale in ((DEGREE + MM, math.degrees(1)), (MM, 1)):
        document = Qif(units).feature("a", "Plane", FACE[:4]).feature("b", "Plane", slope)
        nominal = {"TargetValue": 2.64 * scale}
        document.characteristic(
            "angle", "AngleBetween", "a", "b", nominal=nominal, **plus_minus(0.01 * scale)
        )
        task = load_qif(document.save(tmp_path))
        assert measured(task)["angle"] == pytest.approx(math.pi - 0.5)
        assert task.characteristics["angle"].limits == pytest.approx((2.63, 2.65))


def test_mutated_files_give_finite_values_or_a_refusal(tmp_path):
    tasks = fuzz(load_qif, bore().save(tmp_path), count=400)
    assert len(tasks) > 10
    assert all(np.isfinite(list(task.reported.values())).all() for task in tasks)
