"""However an export lays a requirement out, a bad part does not pass. All parts are synthetic."""

import re

import numpy as np
import pytest
from support.qif import ids, measured, ring, xml
from support.qif_block import X, Y, Z, grid
from support.qif_gauges import AT_MAXIMUM, HOLES, hole, plate, position, segment, size

from probecast.tasks.qif.task import load_qif


def result_for(document, kind, item, feature):
    content = xml(
        Status={"CharacteristicStatusEnum": "PASS"},
        CharacteristicItemId=item,
        FeatureMeasurementIds=ids([document.features[feature][2]]),
    )
    document.add("CharacteristicMeasurements", f"{kind}CharacteristicMeasurement", content)


def share(document, first, kind, features):
    """Give each feature an item and a nominal of its own, with the definition of the characteristic `first`."""
    for name in features:
        content = xml(CharacteristicDefinitionId=document.characteristics[first][0])
        nominal = document.add("CharacteristicNominals", f"{kind}CharacteristicNominal", content)
        content = xml(
            Name=name, FeatureItemIds=ids([document.features[name][1]]), CharacteristicNominalId=nominal
        )
        result_for(
            document, kind, document.add("CharacteristicItems", f"{kind}CharacteristicItem", content), name
        )
    return document


def report_only(document, name, kind, features):
    """Replace the results of all characteristics by one for each of these features of `name`."""
    document.lists["CharacteristicMeasurements"] = ""
    for feature in features:
        result_for(document, kind, document.characteristics[name][2], feature)
    return document


def as_default(path):
    text = path.read_text().replace("CharacteristicDefinitions>", "DefaultCharacteristicDefinitions>")
    path.write_text(text)
    return path


def stepped(standard):
    """Two flat faces that are drawn in one plane, with a step of 0.1, and a wall."""
    document = plate(standard)
    for name, corner in (("left", 20 * Z), ("right", 20.1 * Z + 30 * X)):
        document.feature(
            name, "Plane", grid(corner, 20 * X, 20 * Y), nominal={"Location": 20 * Z, "Normal": Z}
        )
    return document


@pytest.mark.parametrize("standard", ["ISO", "ASME"])
def test_a_lower_segment_holds_all_that_share_its_definition(tmp_path, standard):
    document = plate(standard)
    position(document, "h1", ["h1"], document.frame("A", "B", "C"), **segment(document, "A"))
    task = load_qif(share(document, "h1", "Position", HOLES[1:]).save(tmp_path))
    assert measured(task)["h1 (pattern).lower"] == pytest.approx(0.02, abs=1e-5)
    assert task.skipped == {}
    assert "qif-joined-by-definition" in [message.code for message in task.messages]


def test_a_common_zone_holds_all_that_share_its_definition(tmp_path):
    document = plate()
    position(document, "h1", ["h1"], document.frame("A"), CommonZone="true")
    task = load_qif(share(document, "h1", "Position", HOLES[1:]).save(tmp_path))
    assert measured(task)["h1 (pattern)"] == pytest.approx(0.02, abs=1e-5)


@pytest.mark.parametrize("others", [(), ("B",)])
@pytest.mark.parametrize("is_composite", [False, True])
def test_a_joint_position_without_like_features_is_not_passed(tmp_path, others, is_composite):
    document = plate()
    keys = segment(document, "A") if is_composite else {"CommonZone": "true"}
    position(document, "h1", ["h1"], document.frame("A"), **keys)
    task = load_qif(share(document, "h1", "Position", others).save(tmp_path))
    assert "which other features" in task.skipped["h1 (pattern)"]
    assert "h1 (pattern)" not in task.characteristics


@pytest.mark.parametrize(
    ("standard", "kind", "keys"),
    [
        ("ISO", "Flatness", {"CommonZone": "true"}),
        ("ISO", "Flatness", {"UnitedOrContinuousFeature": "true"}),
        ("ISO", "SurfaceProfile", {"CommonZone": "true"}),
        ("ASME", "SurfaceProfile", {}),
    ],
)
def test_a_step_between_faces_of_one_definition_is_not_passed(tmp_path, standard, kind, keys):
    document = stepped(standard).characteristic("left", kind, "left", ToleranceValue=0.02, **keys)
    task = load_qif(share(document, "left", kind, ["right"]).save(tmp_path))
    assert measured(task) == pytest.approx({"left": 0, "right": 0}, abs=1e-6)
    assert task.skipped.keys() == {"left (pattern)", "right (pattern)"}


@pytest.mark.parametrize(
    ("kind", "other", "is_default"),
    [("Flatness", "right", False), ("SurfaceProfile", "C", False), ("SurfaceProfile", "right", True)],
)
def test_unrelated_features_may_share_a_definition(tmp_path, kind, other, is_default):
    document = stepped("ASME").characteristic("left", kind, "left", ToleranceValue=0.02)
    path = share(document, "left", kind, [other]).save(tmp_path)
    assert load_qif(as_default(path) if is_default else path).skipped == {}


@pytest.mark.parametrize(("datums", "count"), [("A", 4), ("ABC", 0)])
def test_a_plain_shared_position_is_in_doubt_only_if_its_zones_move(tmp_path, datums, count):
    document = plate()
    position(document, "h1", ["h1"], document.frame(*datums))
    task = load_qif(share(document, "h1", "Position", HOLES[1:]).save(tmp_path))
    assert ["same definition" in reason for reason in task.skipped.values()] == [True] * count


@pytest.mark.parametrize("shape", ["Cylinder", "Circle"])
def test_an_iso_pattern_that_is_reported_hole_by_hole(tmp_path, shape):
    document, names = plate(), HOLES
    if shape == "Circle":
        names = ("east", "west")
        for name, sense in zip(names, (1, -1), strict=True):
            nominal = {"Location": 30 * sense * X, "Normal": Z}
            document.feature(name, shape, ring(4, 30.01 * sense * X), nominal=nominal)
    position(document, "it", names, document.frame("A"))
    task = load_qif(report_only(document, "it", "Position", names).save(tmp_path))
    values = measured(task)
    assert values["it (pattern)"] == pytest.approx(0.02, abs=1e-5)
    assert (values.keys(), task.skipped) == (task.characteristics.keys(), {})


def test_a_pattern_shares_its_datums_shift_unless_its_zones_are_separate(tmp_path):
    for keys, expected in (({}, 0.1), ({"SeparateZone": "true"}, None)):
        document = size(plate(), "B", 20, 20.1)
        for name, sense in (("east", 1), ("west", -1)):
            hole(document, name, (40 * sense, 0), 6, 0.05 * sense)
        position(document, "it", ["east", "west"], document.frame("A", "B", "C", B=AT_MAXIMUM), **keys)
        values = measured(load_qif(report_only(document, "it", "Position", ["east", "west"]).save(tmp_path)))
        assert (values["it"], values.get("it (pattern)")) == pytest.approx((0.04, expected), abs=1e-5)


@pytest.mark.parametrize("lister", ["item", "nominal"])
@pytest.mark.parametrize("is_probed", [True, False])
def test_a_listed_feature_without_a_result_is_evaluated_or_skipped(tmp_path, lister, is_probed):
    document = hole(plate(), "wide", (0, 30), 8.3)
    if lister == "item":
        document.characteristic("d", "Diameter", "h1", "wide")
    else:
        listed = ids(document.features[name][0] for name in ("h1", "wide"))
        document.characteristic("d", "Diameter", "h1", nominal={"FeatureNominalIds": listed})
    if not is_probed:
        document.lists["MeasuredFeatures"] = "".join(document.lists["MeasuredFeatures"].splitlines()[:-1])
    task = load_qif(report_only(document, "d", "Diameter", ["h1"]).save(tmp_path))
    assert list(measured(task).values()) == pytest.approx([8.1, 8.3] if is_probed else [8.1])
    assert ["was not measured" in reason for reason in task.skipped.values()] == [True] * (not is_probed)


def test_the_unreported_half_of_a_pattern_counts(tmp_path):
    """The two reported holes have the same offset, and so fit perfectly."""
    document = plate("ASME")
    position(document, "it", HOLES, document.frame("A"), tolerance=0.01)
    values = measured(load_qif(report_only(document, "it", "Position", ["h1", "h4"]).save(tmp_path)))
    assert np.array(
        [each for name, each in values.items() if re.fullmatch(r"it( #\d+)?", name)]
    ) == pytest.approx([0.02] * 4, abs=1e-3)
