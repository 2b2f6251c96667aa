"""Limits that a QIF file leaves in doubt, its attributes, and its own axes. All parts are synthetic."""

import numpy as np
import pytest
from support.qif import Qif, measured, ring, xml
from support.qif_block import ROUND, TURN, block
from support.qif_examples import lobed, sized
from support.qif_gauges import HOLES, plate, position, size

import probecast
from probecast.tasks.qif.task import load_qif


def fitted(folder, letter, zone, target, unit="mm"):
    scale = 25.4 if unit == "inch" else 1
    document = Qif(xml(LinearUnit={"UnitName": unit})).feature("bore", "Circle", ring(9.01 / scale))
    fit = {"FormVariance": letter, "Grade": "7"}
    document.characteristic(
        "d", "Diameter", "bore", nominal={"TargetValue": target}, LimitsAndFitsSpecification=fit
    )
    path, tag = document.save(folder), "<LimitsAndFitsSpecification"
    path.write_text(path.read_text().replace(tag, f'{tag} zoneVariance="{zone}"'))
    return load_qif(path)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (("H", "HOLE", "18"), (18, 18.018)),
        (("h", "SHAFT", "18"), (17.982, 18)),
        (("H", "SHAFT", "18"), "zoneVariance"),
        (("h", "HOLE", "18"), "zoneVariance"),
        (("H", "HOLE", "0.7087", "inch"), "may be 18 mm"),
        (("H", "HOLE", "0.709", "inch"), "may be 18 mm"),
        (("H", "HOLE", "18.00098"), "may be 18 mm"),
        (("H", "HOLE", "0.7086", "inch"), (17.99844, 18.01644)),
        (("H", "HOLE", "0.75", "inch"), (19.05, 19.071)),
        (("H", "HOLE", "18.01"), (18.01, 18.031)),
    ],
)
def test_a_fit_class_that_is_in_doubt_gives_no_decision(tmp_path, arguments, expected):
    task = fitted(tmp_path, *arguments)
    assert measured(task)["d"] == pytest.approx(18.02)
    if isinstance(expected, str):
        assert expected in task.skipped["d (decision)"]
        assert [each.limits for each in task.characteristics.values()] == [None]
    else:
        assert (task.characteristics["d"].limits, task.skipped) == (pytest.approx(expected), {})


@pytest.mark.parametrize(
    ("tag", "attribute", "reason"),
    [
        ("MeasuredPointSet", 'zValidity="SET"', "not all measured"),
        ("MeasuredPointSet", 'validity="DERIVED"', None),
        ("Location", 'xValidity="DUMMY"', "no complete nominal"),
        ("Location", 'validity="SET"', None),
        ("DatumReferenceFrameId", 'asmPathId="7"', "assembly"),
    ],
)
def test_attributes_that_change_a_meaning(tmp_path, tag, attribute, reason):
    document = block().characteristic("other", "Diameter", "low")
    frame = document.frame("base", "side", "end")
    document.characteristic("it", "Position", "hole", DatumReferenceFrameId=frame, ZoneShape=ROUND)
    path, start = document.save(tmp_path), f"<{tag}" + (" " if tag == "MeasuredPointSet" else ">")
    path.write_text(path.read_text().replace(start, f"<{tag} {attribute}{start[-1]}", 1))
    skipped = load_qif(path).skipped
    assert skipped == {} if reason is None else reason in skipped["it"]


def test_a_bonus_from_limits_that_only_a_definition_holds(tmp_path):
    document = plate()
    limits = xml(Tolerance={"MaxValue": 8.2, "MinValue": 8, "DefinedAsLimit": "true"})
    named = document.add("CharacteristicDefinitions", "DiameterCharacteristicDefinition", limits)
    keys = {"MaterialCondition": "MAXIMUM", "SizeCharacteristicDefinitionId": named}
    position(document, "it", HOLES, document.frame("A", "B", "C"), **keys)
    assert measured(load_qif(document.save(tmp_path)))["it"] == pytest.approx(0.12 - 0.1, abs=1e-5)


def test_a_pattern_names_the_member_whose_limits_of_size_are_missing(tmp_path):
    document = size(plate(), "h1", 8, 8.2)
    position(document, "it", HOLES[:2], document.frame("A", "B", "C"), MaterialCondition="MAXIMUM")
    task = load_qif(document.save(tmp_path))
    assert "feature 'h2' no clear limits of size" in task.skipped["it (decision)"]
    assert (measured(task)["it"], task.characteristics["it"].tolerance) == (pytest.approx(0.12), None)


@pytest.mark.parametrize("standard", [None, "asme"])
def test_an_unknown_side_asks_for_what_an_export_can_give(tmp_path, standard):
    path = sized(lobed().governed_by("ASME"), "d").save(tmp_path)
    path.write_text(path.read_text().replace("INTERNAL", "NOT_APPLICABLE"))
    task = load_qif(path, conditions={"standard": standard})
    assert "is internal or external; export it" in task.skipped["d (envelope)"]


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize(
    "datums", [("base", "side", "end"), ("end", "base", "side"), ("side", "end", "base")]
)
def test_the_members_offsets_are_along_the_files_axes(tmp_path, datums, turned):
    document = block(turned=turned)
    position(document, "it", ["hole", "low"], document.frame(*datums))
    options = {"mpe": "1 + L/400", "assume": "nothing", "runs": 100, "workers": 1}
    result = probecast.evaluate(document.save(tmp_path), **options)
    expected = np.array([[0.03, -0.04, 0], [0.03, -0.03, 0]])
    if turned:
        expected = expected @ TURN
    offsets = [member.offset for member in result.characteristics["it"].members]
    assert np.array(offsets) == pytest.approx(expected, abs=1e-6)


@pytest.mark.parametrize(("datum", "free"), [("side", "x"), ("end", "y")])
def test_a_warning_names_the_files_axis(tmp_path, datum, free):
    document = block()
    position(document, "it", ["bore"], document.frame(datum, "base"))
    result = probecast.evaluate(
        document.save(tmp_path), mpe="1 + L/400", assume="nothing", runs=100, workers=1
    )
    assert any(f"do not fix its place along {free}," in warning for warning in result.warnings)
