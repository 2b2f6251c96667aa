"""Datums and characteristics, on a synthetic block whose deviations are known."""

import contextlib
import math
import random
import re

import numpy as np
import pytest
from support.fuzz import fuzz
from support.qif import measured, plus_minus, ring, xml
from support.qif_block import ROUND, X, Y, Z, block, drawing, grid

from probecast.errors import InputError
from probecast.tasks.qif.task import load_qif


@pytest.mark.parametrize("askew", [False, True])
@pytest.mark.parametrize("turned", [False, True])
def test_known_deviations_in_any_coordinates(tmp_path, turned, askew):
    document, expected = drawing(turned=turned, askew=askew)
    task = load_qif(document.save(tmp_path))
    assert task.skipped == {}
    assert measured(task) == pytest.approx(expected, abs=2e-6)


@pytest.mark.parametrize("keys", [{}, {"Normals": -np.vstack([ring(1), ring(1)])}])
def test_the_zone_of_an_axis_is_the_files_with_or_without_normals(tmp_path, keys):
    points, axis = (
        np.vstack([ring(5, [50, 30, 5]), ring(5, [50.03, 30.04, 15])]),
        {"AxisPoint": [50, 30, 5], "Direction": Z},
    )
    document = block().feature("pin", "Cylinder", points, nominal={"Axis": axis}, **keys)
    frame = document.frame("side", "base")
    document.characteristic("it", "Parallelism", "pin", DatumReferenceFrameId=frame, ZoneShape=ROUND)
    assert load_qif(document.save(tmp_path)).characteristics["it"].zone == "cylinder"


@pytest.mark.parametrize("datums", [(), ("base", "side", "end")])
def test_a_round_profile_does_not_depend_on_how_well_the_part_was_aligned(tmp_path, datums):
    """The hole is perfect, but lies off its place in its frame, and the part lies 0.2 off the nominal."""
    document = block(askew=True)
    keys = {"DatumReferenceFrameId": document.frame(*datums), "ToleranceValue": 0.2}
    task = load_qif(document.characteristic("it", "LineProfile", "low", **keys).save(tmp_path))
    from_nominal = np.linalg.norm(ring(4, [0.03, -0.03, 0]), axis=1) - 4
    assert measured(task)["it"] == pytest.approx(2 * from_nominal.max() if datums else 0, abs=5e-6)


def test_supplied_datums_undo_a_bad_alignment(tmp_path):
    document = block(askew=True)
    empty = document.frame()
    document.characteristic("where", "Position", "hole", DatumReferenceFrameId=empty, ZoneShape=ROUND)
    document.characteristic("y", "LinearCoordinate", "hole", nominal={"Direction": "YAXIS"})
    path = document.save(tmp_path)
    assert measured(load_qif(path))["where"] > 0.3
    assert measured(load_qif(path, datums=["base", "side", "end"])) == pytest.approx(
        {"where": 0.1, "y": 19.96}
    )
    assert measured(load_qif(path, datums=["base", "side"])) == pytest.approx({"y": 19.96})
    # With the bore as the origin, the hole's y is still that of the file.
    assert measured(load_qif(path, datums=["base", "bore", "side"]))["y"] == pytest.approx(19.955, abs=1e-5)
    with pytest.raises(InputError, match="datums: unknown feature 'bass'; did you mean 'base'"):
        load_qif(path, datums=["bass"])


def test_the_maximum_material_bonus_comes_from_the_features_diameter(tmp_path):
    document = block()
    keys = {
        "DatumReferenceFrameId": document.frame("base", "side", "end"),
        "ZoneShape": ROUND,
        "ToleranceValue": 0.05,
    }
    document.characteristic("size", "Diameter", "hole", nominal={"TargetValue": 10}, **plus_minus(0.05))
    document.characteristic("where", "Position", "hole", value=0.1, MaterialCondition="MAXIMUM", **keys)
    document.characteristic("no size", "Position", "low", MaterialCondition="MAXIMUM", **keys)
    task = load_qif(document.save(tmp_path))
    assert (measured(task)["where"], measured(task)["where.bonus"]) == pytest.approx((0.03, 0.07))
    assert task.reported == {"where.deviation": 0.1}
    assert task.characteristics["no size"].tolerance is None
    assert "limits of size" in task.skipped["no size (decision)"]


def test_a_named_algorithm_and_an_unequal_profile_zone(tmp_path):
    document = block().feature("oval", "Circle", ring(5) * [1, 1.002, 1])
    for word in ("MAXINSCRIBED", "MINCIRCUMSCRIBED"):
        algorithm = {"SubstituteFeatureAlgorithm": {"SubstituteFeatureAlgorithmEnum": word}}
        document.characteristic(word, "Diameter", "oval", nominal=algorithm)
    frame = document.frame()
    document.characteristic(
        "spot", "PointProfile", "spot", DatumReferenceFrameId=frame, ToleranceValue=0.2, OuterDisposition=0.05
    )
    task = load_qif(document.save(tmp_path))
    assert measured(task) == pytest.approx({"MAXINSCRIBED": 10, "MINCIRCUMSCRIBED": 10.02, "spot": -0.02})
    assert task.characteristics["spot"].limits == pytest.approx((-0.15, 0.05))


@pytest.mark.parametrize(
    ("kind", "feature", "keys", "reason"),
    [
        (
            "Position",
            "bore",
            {"ZoneShape": ROUND, "ProjectedToleranceZoneValue": 20},
            "no primary datum plane",
        ),
        ("Position", "hole", {"ZoneShape": {"NonDiametricalZone": ""}}, "direction of its zone"),
        ("Parallelism", "top", {}, "names no datums"),
        ("Flatness", "top", {"ToleranceValue": 1, "ToleranceZonePerUnitArea": ""}, "its width and its unit"),
        ("Flatness", "top", {"ToleranceValue": -1}, "tolerance: "),
        ("Thread", "bore", {}, "ThreadCharacteristicItem"),
        ("Position", "far", {"ZoneShape": ROUND, "datums": ("base", "far", "side")}, "not aligned"),
    ],
)
def test_a_characteristic_that_is_skipped_leaves_the_others(tmp_path, kind, feature, keys, reason):
    document = block().characteristic("size", "Diameter", "hole")
    document.feature("far", "Circle", ring(5, [300, 0, 0]), nominal={"Location": [0, 0, 0], "Normal": Z})
    keys = dict(keys)
    frame = None if kind == "Flatness" else document.frame(*keys.pop("datums", ()))
    task = load_qif(
        document.characteristic("it", kind, feature, DatumReferenceFrameId=frame, **keys).save(tmp_path)
    )
    assert reason in " ".join(task.skipped.values())
    assert measured(task)["size"] == pytest.approx(10.02)


def test_distances_in_one_two_and_three_dimensions(tmp_path):
    document = block()
    for mode, vector in (("ONE", X), ("TWO", Z), ("THREE", None)):
        nominal = {"AnalysisMode": f"{mode}DIMENSIONAL", "AnalysisVector": vector}
        document.characteristic(mode, "DistanceBetween", "hole", "spot", nominal=nominal)
    origin = {"OriginReference": {"FeatureNominalId": document.features["side"][0]}}
    document.characteristic("from", "DistanceFrom", "hole", nominal=origin)
    document.characteristic("signed", "DistanceBetween", "hole", "spot", nominal={"TargetValue": -20})
    for name, vector in (("edge-on", X), ("askew", Y)):
        nominal = {"AnalysisMode": "TWODIMENSIONAL", "AnalysisVector": vector}
        document.characteristic(name, "AngleBetween", "base", "ramp", nominal=nominal)
    task, step = load_qif(document.save(tmp_path)), (19.97, 10.04, 7.98)
    expected = {"ONE": step[0], "TWO": math.hypot(*step[:2]), "THREE": math.hypot(*step), "from": 19.96}
    assert measured(task) == pytest.approx({**expected, "edge-on": math.radians(30)})
    assert list(task.skipped) == ["signed", "askew"]
    assert list(task.features) == ["base", "side", "ramp", "spot", "hole"]


def test_a_common_datum_and_a_datum_known_by_its_name(tmp_path):
    document = block().feature("DATUM_A", "Plane", grid(0, 9 * X, 9 * Y))
    common = document.frame(("low", "hole"))
    document.characteristic("tilt", "Parallelism", "bore", DatumReferenceFrameId=common, ZoneShape=ROUND)
    named = document.add("DatumDefinitions", "DatumDefinition", xml(DatumLabel="A"))
    datum = {"SimpleDatum": {"DatumDefinitionId": named}, "Precedence": {"PrecedenceEnum": "PRIMARY"}}
    frame = document.add("DatumReferenceFrames", "DatumReferenceFrame", xml(Datums={"Datum": datum}))
    task = load_qif(
        document.characteristic("top", "Parallelism", "top", DatumReferenceFrameId=frame).save(tmp_path)
    )
    assert measured(task) == pytest.approx({"tilt": 0.04, "top": 0.008}, abs=1e-6)
    assert "taken to be feature 'DATUM_A'" in task.warnings[0]


def test_a_feature_constructed_from_itself_is_skipped(tmp_path):
    document = (
        block().characteristic("size", "Diameter", "hole").characteristic("it", "Straightness", "through")
    )
    path = document.save(tmp_path)
    path.write_text(
        re.sub(r"<FeatureId>\d+", f"<FeatureId>{document.features['through'][0]}", path.read_text())
    )
    assert "constructed from itself" in load_qif(path).skipped["it"]


def mutate_tree(data: bytes, rng: random.Random) -> bytes:
    """A fault that leaves the XML well-formed, and so reaches the reader."""
    elements = list(re.finditer(rb"<(\w+)>([^<]*)</\1>", data))
    chosen, other = rng.choice(elements), rng.choice(elements)
    alike = rng.choice([found for found in elements if found[1] == chosen[1]])
    numbers = chosen[2].split() or [b""]
    zeros = b" ".join([b"0"] * len(numbers))
    numbers[rng.randrange(len(numbers))] = rng.choice([b"0", b"-1", b"1e8", b"1e-300", b"7"])
    content = rng.choice([None, other[2], alike[2], alike[2], zeros, b" ".join(numbers)])
    new = b"" if content is None else b"<%s>%s</%s>" % (chosen[1], content, chosen[1])
    return data[: chosen.start()] + new + data[chosen.end() :]


def test_mutated_drawings_give_finite_values_or_a_refusal(tmp_path):
    def read(path):
        task = load_qif(path)
        with contextlib.suppress(InputError):
            return list(measured(task).values())
        return []

    results = fuzz(read, drawing()[0].save(tmp_path), count=50, mutator=mutate_tree)
    assert sum(map(len, results)) > 80
    assert np.isfinite(np.concatenate(results)).all()
