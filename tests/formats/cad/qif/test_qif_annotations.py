"""The annotations of QIF models: NIST's against their drawings and STEP twins, and synthetic ones."""

import json
import math
import random
import re
import warnings
from collections import Counter
from functools import cache

import numpy as np
import pytest
from support.fuzz import fuzz
from support.qif import ids, plus_minus, xml
from support.qif_models import NIST, Z_AXIS, arc, core, curve, cylinder, document_of, plate, segment

from probecast.errors import InputError, located
from probecast.formats.cad.qif.reader import annotations_of, is_model
from probecast.formats.qif.document import Document
from probecast.tasks.cad.qif_solid import solid_of_qif

INCH = 25.4
WIDTH = {"ToleranceValue": 0.1}


@cache
def nist(data, name):
    return annotations_of(Document(data / "cad" / "qif" / NIST[name]))


def every(annotations):
    return (*annotations.tolerances, *annotations.dimensions, *annotations.others)


def by_id(annotations):
    return {each.id: each for each in every(annotations)}


def frame(tolerance):
    return " ".join(map(str, tolerance.datums))


@pytest.mark.parametrize(
    ("name", "count", "composite", "in_inches", "hindered"),
    [
        ("ctc_01", 14, 0, False, 0),
        ("ctc_03", 22, 0, True, 0),
        ("ctc_05", 16, 0, True, 4),
        ("ftc_06", 47, 4, True, 0),
        ("ftc_08", 37, 6, True, 0),
    ],
)
def test_every_characteristic_is_there(data, name, count, composite, in_inches, hindered):
    found = nist(data, name)
    assert len({each.id.partition(".")[0] for each in every(found)}) == count
    assert len(set(found.keys().values())) == len(every(found))
    assert sum(each.upper is not None for each in found.tolerances) == composite
    assert sum(bool(each.obstacles) for each in every(found)) == hindered
    assert (found.in_inches, found.standard) == (in_inches, "asme")
    assert all(datum.geometry or datum.targets for datum in found.datums.values())
    assert "notes are only text or pictures" in found.remarks[0]


@pytest.mark.parametrize("name", ["ctc_01", "ctc_03", "ctc_05"])
def test_the_tolerances_are_those_of_the_step_file(data, name):
    expected = json.loads((data / "cad" / "step" / "expected.json").read_text(encoding="utf-8"))
    twin = next(each for file, each in expected.items() if name in file)["tolerances"]
    wanted = Counter()
    for each in twin:
        kind = each["type"].replace("surface_", "").replace("_", "-")
        datums = " ".join(each["datums"]).replace("(maximum_material_requirement)", "(M)")
        # Two faults of the QIF files: CTC 03 calls its inches millimetres, and CTC 05 has lost the datum A-B.
        value = each["mm"] / INCH if name == "ctc_03" else each["mm"]
        wanted[kind, round(value, 6), "" if datums == "A-B" else datums, bool(each["mods"])] += 1
    own = nist(data, name).tolerances
    assert (
        Counter((each.type, round(each.value, 6), frame(each), bool(each.material)) for each in own) == wanted
    )
    for each in own:
        assert ("compare it with the drawing" in "".join(each.remarks)) == (name == "ctc_03")
        assert each.obstacles == (("the file gives it no datum",) if each.type == "circular-runout" else ())


def test_the_frames_of_the_drawings(data):
    six, eight = by_id(nist(data, "ftc_06")), by_id(nist(data, "ftc_08"))
    for each, kind, inches, datums, zone, material in [
        (six["#2379"], "position", 0.025, "D B C", "sphere", None),
        (six["#2386"], "position", 0.025, "C A B", "cylinder", "maximum"),
        (six["#2530"], "position", 0.025, "D C J", "planes", None),
        (six["#2426"], "profile", 0.05, "D B C", None, None),
        (six["#2426.2"], "profile", 0.01, "D", None, None),
        (eight["#4066"], "profile", 0.04, "D E-F", None, None),
        (eight["#4108"], "profile", 0.015, "D K(M) L(M)", None, None),
        (eight["#4136"], "profile", 0.015, "D H-J(M)", None, None),
        (eight["#4163"], "perpendicularity", 0.015, "A", "cylinder", "maximum"),
    ]:
        assert (each.type, frame(each), each.zone, each.material) == (kind, datums, zone, material)
        assert each.value == pytest.approx(inches * INCH)
    assert six["#2426.2"].upper == "#2426"
    assert eight["#4053"].tangent
    assert "free state" in eight["#4053"].remarks[0]
    assert len(eight["#4073"].geometry.faces) == 10
    assert eight["#4225"].limits == pytest.approx((0.249 * INCH, 0.256 * INCH))
    assert (six["#2547"].is_basic, six["#2547"].limits) == (True, None)
    angle = by_id(nist(data, "ctc_01"))["#1491"]
    assert np.degrees(angle.limits) == pytest.approx([59.5, 60.5])
    assert [len(side.faces) for side in angle.sides] == [1, 1]


def test_a_depth_of_four_counterbores_is_four_distances(data):
    depths = [each for each in nist(data, "ftc_06").dimensions if each.id.startswith("#3728.")]
    faces = [[side.faces[0] for side in each.sides] for each in depths]
    assert faces == [["#41", "#71"], ["#220", "#242"], ["#280", "#302"], ["#340", "#362"]]


def test_targets(data):
    (area,) = nist(data, "ctc_05").datums["C"].targets
    assert (area.kind, area.length, area.width) == ("rectangle", 2 * INCH, 1.25 * INCH)
    assert area.centre == pytest.approx(np.multiply([10.375, 0, 1.175], INCH))
    lines = nist(data, "ftc_06").datums["J"]
    assert math.dist(*(each.centre for each in lines.targets)) == pytest.approx(1.106 * INCH)
    # The file puts both lines on one flank of the groove.
    assert [bool(each.geometry) for each in lines.targets] == [False, True]
    assert "J1 does not lie on the face" in lines.remarks[0]


def test_a_plan_is_a_model_and_results_are_not(data):
    plan, results = (
        Document(data / "qif" / "samples" / f"WIDGET_QIF_{each}.QIF") for each in ("PLAN", "RESULTS")
    )
    assert (is_model(plan), is_model(results)) == (True, False)
    found = every(annotations_of(plan))
    assert len(found) == 26
    assert all(each.name and each.obstacles for each in found)


def annotated(kind, definition, **nominal):
    model = plate()
    has_datums = kind in ("Position", "SurfaceProfile")
    cited = {"DatumReferenceFrameId": model.frame(model.a)} if has_datums else {}
    model.characteristic(kind, [model.bore], definition | cited, Name="it", **nominal)
    return every(annotations_of(model.document()))


@pytest.mark.parametrize(
    ("kind", "definition", "key", "value"),
    [
        ("Position", WIDTH | {"MaterialCondition": "LEAST"}, "material", "least"),
        ("Position", WIDTH | {"MaximumToleranceValue": 0.5}, "maximum", 0.5),
        ("Position", WIDTH | {"ProjectedToleranceZoneValue": 12}, "projected", 12),
        ("Position", WIDTH | {"CommonZone": "true"}, "is_common_zone", True),
        ("Position", WIDTH | {"ZoneShape": {"NonDiametricalZone": {"ZoneOrientationVector": [0, 2, 0]}}},
         "zone_direction", (0, 1, 0)),
        ("SurfaceProfile", WIDTH | {"OuterDisposition": 0}, "outside", 0),
        ("SurfaceProfile", WIDTH | {"UnequallyDisposedZone": -0.02}, "outside", pytest.approx(0.03)),
        ("Diameter", {"Tolerance": {"MaxValue": 9, "DefinedAsLimit": "true"}}, "limits", (-math.inf, 9)),
        ("Diameter", {"LimitsAndFitsSpecification": {"FormVariance": "H", "Grade": "IT7"}}, "fit_class", "H7"),
        ("Diameter", {"EnvelopeRequirement": "true"}, "envelope", True),
        ("Diameter", {"Independency": "true"}, "envelope", False),
        ("Diameter", {"DimensionModifiers": {"DeterminationModifier": "GX"}}, "criterion", "maximum-inscribed"),
    ],
)  # fmt: skip
def test_modifiers(kind, definition, key, value):
    (found,) = annotated(kind, definition)
    assert (getattr(found, key), found.obstacles) == (value, ())


@pytest.mark.parametrize(
    ("kind", "definition", "reason"),
    [
        ("Position", WIDTH | {"Novelty": "1"}, "Novelty '1' is not known"),
        ("Position", WIDTH | {"MaterialCondition": "MAXIMUM_RPR"}, "reciprocity"),
        ("Position", WIDTH | {"OrientationPlane": {"OrientationPlaneEnum": "PARALLEL"}}, "OrientationPlane"),
        ("Position", {}, "no value"),
        ("Parallelism", WIDTH, "no datum"),
        ("SurfaceProfile", WIDTH | {"OffsetZone": "true"}, "OffsetZone"),
        ("SurfaceProfile", WIDTH | {"Extent": {"ExtentEnum": "ALL_OVER_THIS_SIDE"}}, "its extent"),
        ("Cylindricity", WIDTH | {"ReferenceFeatureAssociationSpecificationElement": {"Association": "G"}},
         "Association"),
        ("Diameter", plus_minus(0.1), "no TargetValue"),
        ("Diameter", {"DimensionModifiers": {"SignificanceModifier": "SX"}}, "SignificanceModifier 'SX'"),
        ("DistanceBetween", {}, "between which two"),
        ("Thread", {}, "does not follow from probed points"),
    ],
)  # fmt: skip
def test_what_is_not_understood_is_an_obstacle(kind, definition, reason):
    (found,) = annotated(kind, definition)
    assert reason in " ".join(found.obstacles)


def test_further_requirements_are_annotations_of_their_own():
    per = {"ToleranceZonePerUnitLength": {"ToleranceValuePerUnit": 0.01, "UnitLength": 5}}
    whole, local = annotated("Straightness", WIDTH | per)
    assert (whole.value, whole.per, local.value, local.per) == (0.1, (), 0.01, (5,))
    segments = {
        f"{each}CompositeSegmentPositionDefinition": {"ToleranceValue": value}
        for each, value in (("Second", 0.05), ("Third", 0.02))
    }
    first, second, third = annotated("Position", WIDTH | segments)
    assert (second.upper, second.datums, third.upper, third.value) == (first.id, (), second.id, 0.02)
    radius, rest = annotated("Radius", {"ControlledRadius": "true"})
    assert not radius.obstacles
    assert "controlled radius" in rest.obstacles[0]


def test_all_over_and_all_around():
    (over,) = annotated("SurfaceProfile", WIDTH | {"Extent": {"ExtentEnum": "ALL_OVER"}})
    assert len(over.geometry.faces) == 2
    model = plate()
    model.characteristic("SurfaceProfile", [model.top], WIDTH | {"Extent": {"ExtentEnum": "ALL_AROUND"}})
    assert "does not name all the faces" in annotations_of(model.document()).others[0].obstacles[0]


def test_groups_datum_modifiers_and_simultaneous_requirements():
    model = plate()
    group = model.feature("Group", FeatureNominalIds=ids([model.top, model.bore]))
    cited = {"DatumReferenceFrameId": model.frame(model.a, ContactingFeature="true")}
    name = model.characteristic("SurfaceProfile", [group], WIDTH | cited)
    separate = xml(CharacteristicNominalIds=ids([name]), Requirement="SEP_REQ")
    model.add("Characteristics/SimultaneousRequirementGroups", "SimultaneousRequirementGroup", separate)
    (found,) = annotations_of(model.document()).tolerances
    assert (len(found.geometry.faces), found.simultaneous) == (2, False)
    assert "ContactingFeature" in found.obstacles[0]


def test_refusals():
    looping, missing, assembly, misplaced = (plate() for _ in range(4))
    group = looping.feature("Group", FeatureNominalIds=ids([looping.last + 2]))
    looping.characteristic("Flatness", [group], WIDTH)
    missing.face(cylinder(), ["999"])
    misplaced.face(cylinder(), [misplaced.top])
    for _ in range(2):
        assembly.add("Product/PartSet", "Part", "")
    for model, cause in [
        (looping, "holds itself"),
        (missing, "999, which does not exist"),
        (misplaced, "where a Loop belongs"),
        (assembly, "an assembly of 2 parts"),
    ]:
        with pytest.raises(InputError, match=cause):
            annotations_of(model.document())


def rich_model():
    model = plate()
    model.face(core("Extrude23", TerminationPoint=[5, 0, 3], Curve=arc(5, last=1)))
    model.face(core("Revolution23", 'angle="0 1"', Axis=Z_AXIS, Generatrix=segment([5, 0, 0], [6, 0, 2])))
    line = model.edge(curve("Nurbs13", 0, 1, Order="2", Knots=[0, 0, 1, 1], CPs=[0, 0, 0, 1, 1, 1]))
    lower = {"SecondCompositeSegmentPositionDefinition": WIDTH}
    model.characteristic(
        "Position", [model.bore], WIDTH | {"DatumReferenceFrameId": model.frame(model.a)} | lower
    )
    model.characteristic("Diameter", [model.bore], plus_minus(0.1), TargetValue=10)
    model.characteristic("DistanceBetween", [model.top, model.feature("Line", [line])], {}, TargetValue=1)
    return model


def mutate_model(data, rng: random.Random):
    """Sound XML with another number in one place, or without one element."""
    if rng.random() < 0.3:
        found = rng.choice(list(re.finditer(rb"<(\w+)(?: [^>]*)?>[^<]*</\1>", data)))
        return data[: found.start()] + data[found.end() :]
    found = rng.choice(list(re.finditer(rb"(?<=[> \"])-?\d[\d.]*", data)))
    word = rng.choice([b"0", b"-1", b"1e9", b"1e-300", b"nan", b"", b"x", b"%d" % rng.randrange(40)])
    return data[: found.start()] + word + data[found.end() :]


def read_whole(path):
    document = Document(path)
    with located(path), warnings.catch_warnings(action="error"):
        annotations, solid = annotations_of(document), solid_of_qif(document)
    assert np.isfinite(solid.corners).all()
    assert not re.search(r"\bnan\b", repr([getattr(each, "value", None) for each in every(annotations)]))
    return annotations


def test_seeded_faults(tmp_path):
    path = tmp_path / "model.qif"
    path.write_text(rich_model().text(), encoding="utf-8")
    assert 0 < len(fuzz(read_whole, path, 150, mutator=mutate_model)) < 150
    path.write_text(rich_model().text(), encoding="utf-8")
    assert len(fuzz(read_whole, path, 100)) < 100


def test_a_truncated_model_is_refused():
    with pytest.raises(InputError, match="model.qif"):
        document_of(rich_model().text()[:-200])
