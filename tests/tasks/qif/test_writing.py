import math

import numpy as np
import pytest
from lxml import etree
from support.qif import Qif, bore, plus_minus, xml
from support.qif_block import block
from support.qif_examples import crowned, lobed, sized
from support.qif_gauges import EXAMPLES as GAUGES

import probecast
from probecast.cli.main import run
from probecast.tasks.qif.task import load_qif
from probecast.tasks.qif.writer import write_qif


def written(path, noise="1 um"):
    task = load_qif(path, {"probe": {"noise": noise}}, conditions={"assume": "nothing"})
    result = probecast.evaluate(task, runs=400, seed=1, workers=1)
    warnings = write_qif(path.with_name("out.qif"), task.places, result).warnings
    return etree.parse(path.with_name("out.qif")), result, warnings


def test_the_uncertainty_is_in_the_values_unit(tmp_path):
    path = bore(Qif(xml(LinearUnit={"UnitName": "inch"})), scale=1 / 25.4).save(tmp_path)
    u = float(written(path)[0].find(".//{*}Value").get("combinedUncertainty"))
    assert u * 25.4 == pytest.approx(2e-3 / math.sqrt(12), rel=4 / math.sqrt(800))


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"certificate": {"passed": False}}, "FAILED its last test"),
        ({"certificate": {"date": "2001-01-01"}}, "overdue"),
        ({"mpe_probing": "1 um", "measured": {"probing_form": "2 um"}}, "FAILED its probing test"),
    ],
)
def test_a_failed_or_outdated_test_is_said_in_the_file(tmp_path, keys, words):
    task = load_qif(bore().save(tmp_path), {"mpe": "1.8 + L/300", **keys})
    write_qif(tmp_path / "out.qif", task.places, probecast.evaluate(task, runs=200))
    assert words in etree.parse(tmp_path / "out.qif").getroot().getnext().text


def test_an_angles_uncertainty_is_in_radians_by_default(tmp_path):
    square = np.array([[0, 0, 0], [40, 0, 0], [40, 40, 0], [0, 40, 0]])
    document = (
        Qif(xml(LinearUnit={"UnitName": "mm"}))
        .feature("a", "Plane", square)
        .feature("b", "Plane", square[:, ::-1])
    )
    tree, _, _ = written(
        document.characteristic("angle", "AngleBetween", "a", "b", value=math.pi / 2).save(tmp_path)
    )
    u = float(tree.find(".//{*}Value").get("combinedUncertainty"))
    assert u == pytest.approx(math.sqrt(2) * 1e-3 / 40, rel=4 / math.sqrt(800))


@pytest.mark.parametrize(
    ("upper", "before", "after"),
    [
        (0.01, "PASS", ["PASS", "PASS"]),
        (0.0042, "PASS", ["INDETERMINATE", "UNKNOWN"]),
        (0.001, "PASS", ["FAIL", "FAIL"]),
        (0.0038, "FAIL", ["INDETERMINATE", "UNKNOWN"]),
        (0.0042, "FAIL", ["FAIL", "FAIL"]),
        (0.01, "FAIL", ["FAIL", "FAIL"]),
    ],
)
def test_statuses_follow_the_decision_unless_the_file_knows_more(tmp_path, upper, before, after):
    path = bore().save(tmp_path)
    path.write_text(path.read_text().replace("<MaxValue>0.01", f"<MaxValue>{upper}").replace("PASS", before))
    tree, _, warnings = written(path)
    assert [tree.findtext(f".//{{*}}{kind}StatusEnum") for kind in ("Characteristic", "Inspection")] == after
    assert len(warnings) == (after[0] != before)


@pytest.mark.parametrize(
    ("declared", "encoding"),
    [("UTF-8", "utf-8-sig"), ("UTF-16", "utf-16"), ("ISO-8859-1", "latin-1"), ("UTF-8", "cp1252")],
)
def test_names_encodings_comments_and_old_attributes(tmp_path, declared, encoding):
    text = bore().text().replace(">size<", ">Ø &lt;b&gt; &amp; <!-- <Value> --><")
    text = text.replace("<Value>", "<Value\n meanError = '9' decimalPlaces=\"3\" combinedUncertainty='9' >")
    path = tmp_path / "part.qif"
    path.write_bytes(f'<?xml version="1.0" encoding="{declared}"?>\n{text}'.encode(encoding))
    tree, result, _ = written(path)
    value = tree.find(".//{*}Value")
    assert float(value.get("combinedUncertainty")) == pytest.approx(
        result.characteristics["Ø <b> &"].u, rel=1e-5
    )
    assert (value.get("decimalPlaces"), tree.findtext(".//{*}Name")) == ("3", "Ø <b> & ")
    assert len(tree.xpath("//comment()")) == 1


@pytest.mark.parametrize(("value", "agrees"), [("20.004", True), ("20.00", True), ("20.006", False)])
def test_a_disagreement_beyond_rounding_is_not_hidden(tmp_path, value, agrees):
    path = bore().save(tmp_path)
    path.write_text(path.read_text().replace("<Value>20.004000000000", f"<Value>{value}"))
    tree, result, _ = written(path)
    assert result.characteristics["size"].agrees is agrees
    assert (float(tree.find(".//{*}Value").get("meanError")) > 0.001) is not agrees


def statuses(tree):
    return [each.text for each in tree.iter("{*}CharacteristicStatusEnum", "{*}InspectionStatusEnum")]


@pytest.mark.parametrize(
    ("standard", "keys", "expected"),
    [
        ("ISO", {}, "PASS"),
        ("ISO", {"EnvelopeRequirement": "true"}, "FAIL"),
        ("ASME", {}, "FAIL"),
        ("ASME", {"DimensionType": "REFERENCE_OR_AUXILIARY"}, "PASS"),
        ("ISO", {"DimensionModifiers": {"DeterminationModifier": "GX"}}, "FAIL"),
    ],
)
def test_the_status_follows_the_size_that_governs(tmp_path, standard, keys, expected):
    """Least squares and two points give 20, but the envelope of 19.98 is below the limit."""
    document = sized(lobed().governed_by(standard), "d", value=20, **plus_minus(0.01), **keys)
    assert statuses(written(document.save(tmp_path))[0]) == [expected, expected]


def test_a_part_that_is_not_evaluated_leaves_no_pass(tmp_path):
    document = block().characteristic("it", "Flatness", "top", value=0, ToleranceValue=0.1, NotConvex="true")
    tree, result, _ = written(document.save(tmp_path))
    assert result.characteristics["it"].conformity.decision == "conforms"
    assert statuses(tree) == ["INDETERMINATE", "UNKNOWN"]


def test_a_lower_segment_has_its_own_status_and_counts_in_the_whole(tmp_path):
    tree, result, _ = written(GAUGES["composite_positions"]().document.save(tmp_path))
    assert statuses(tree) == ["FAIL", "FAIL", *["INDETERMINATE"] * 3, "FAIL"]
    lower = tree.find(".//{*}SecondCompositeSegmentPositionMeasurement/{*}Value")
    assert float(lower.get("combinedUncertainty")) == pytest.approx(
        result.characteristics["it.lower"].u, rel=1e-5
    )


def test_every_member_fails_with_its_patterns_lower_segment(tmp_path):
    document = GAUGES["a_composite_pattern_that_is_reported_hole_by_hole"]().document
    assert statuses(written(document.save(tmp_path))[0]) == ["FAIL"] * 5


@pytest.mark.parametrize(("value", "status"), [("20.004", 0), ("20.006", 1)])
@pytest.mark.parametrize("options", [[], ["--standard", "asme"]])
def test_a_disagreement_never_passes_require_conformity(tmp_path, value, status, options):
    path = bore().save(tmp_path)
    path.write_text(path.read_text().replace("<Value>20.004000000000", f"<Value>{value}"))
    arguments = ["evaluate", str(path), "--mpe", "1 + L/500", "--assume", "nothing", "--runs", "200"]
    assert run([*arguments, *options, "--workers", "1", "--require-conformity"]) == status


@pytest.mark.parametrize(("upper", "expected"), [(0.01, "PASS"), (0.0042, "UNKNOWN"), (0.001, "FAIL")])
def test_an_item_without_a_result_counts_in_the_inspections_status(tmp_path, upper, expected):
    document = bore()
    reported = document.lists["CharacteristicMeasurements"]
    document.characteristic("more", "Diameter", "bore", nominal={"TargetValue": 20}, **plus_minus(upper))
    document.lists["CharacteristicMeasurements"] = reported
    assert statuses(written(document.save(tmp_path))[0]) == ["PASS", expected]


@pytest.mark.parametrize(("kind", "expected"), [("Parallelism", "INDETERMINATE"), ("Thread", "PASS")])
def test_a_skipped_characteristic_keeps_its_pass_only_if_its_type_is_never_evaluated(
    tmp_path, kind, expected
):
    document = bore().characteristic("it", kind, "bore", ToleranceValue=0.1)
    assert statuses(written(document.save(tmp_path))[0]) == ["PASS", expected, "UNKNOWN"]


def test_the_status_follows_the_datums_of_the_files_own_standard(tmp_path):
    """The spot lies 0.019 too low from the least-squares datum, and 0.011 from the tangent, in -0.05 to -0.015."""
    for document, expected in ((block(), "PASS"), (block().governed_by("ASME"), "FAIL")):
        keys = {"DatumReferenceFrameId": crowned(document).frame("crown"), "OuterDisposition": -0.015}
        document.characteristic("it", "PointProfile", "spot", ToleranceValue=0.035, **keys)
        assert statuses(written(document.save(tmp_path), "0.1 um")[0]) == [expected, expected]
