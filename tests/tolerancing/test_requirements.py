"""Each requirement is shown as its drawing has it, with the filter that was applied."""

import numpy as np
import pytest
from support import qif, unseen
from support.tasks import NOISE, face, ring

import probecast
from probecast.report.documents.statement import numbers_of
from probecast.results.document import Requirement


def wall(x):
    return np.vstack([ring(8, 4, centre=(x, 0, z)) for z in (2, 6, 10)])


FEATURES = {
    "A": {"shape": "plane", "points": face(0, 7), "normal": [0, 0, 1]},
    "top": {"shape": "plane", "points": face(12), "normal": [0, 0, 1]},
    "B": {"shape": "cylinder", "points": wall(0), "side": "inner", "size": [7.9, 8.1]},
    "hole": {"shape": "cylinder", "points": wall(20), "side": "inner", "size": [7.9, 8.1]},
    "ring": {"shape": "circle", "points": ring(400), "side": "inner", "filter": {"upr": 50}},
}


def evaluated(characteristic, **keys):
    task = probecast.make_task(
        features=FEATURES, characteristics={"c": characteristic}, instrument=NOISE, **keys
    )
    return probecast.evaluate(task, runs=20)


@pytest.mark.parametrize(
    ("keys", "text", "nominal"),
    [
        ({"type": "diameter", "feature": "B", "limits": "8  H7"}, "Ø8 H7", 8),
        ({"type": "diameter", "feature": "B", "limits": "⌀8 +0.1/0", "envelope": True}, "⌀8 +0.1/0 (E)", 8),
        ({"type": "diameter", "features": ["B", "hole"], "limits": [7.9, 8.1]}, "2X Ø7.9 to 8.1", None),
        ({"type": "diameter", "feature": "B", "limits": [7.9, 8.1], "nominal_value": 8}, "Ø8 ±0.1", 8),
        ({"type": "radius", "feature": "B", "limits": [3.9, 4], "nominal_value": 4}, "R4 0/-0.1", 4),
        ({"type": "width", "features": ["A", "top"], "limits": [11, np.inf]}, "11 min", None),
        ({"type": "angle", "features": ["A", "B"], "limits": "90° ±30'"}, "90° ±30'", 90),
        ({"type": "angle", "features": ["A", "B"], "limits": [89, 91]}, "89° to 91°", None),
        ({"type": "diameter", "feature": "B"}, None, None),
        ({"type": "flatness", "feature": "A", "tolerance": "50 um"}, "flatness 0.05", None),
        ({"type": "flatness", "feature": "A", "tolerance": 0.01, "per": 25}, "flatness 0.01 / 25 × 25", None),
        ({"type": "straightness", "feature": "B", "tolerance": 0.02}, "straightness Ø0.02", None),
        ({"type": "straightness", "feature": "B", "tolerance": 0, "material": "maximum"}, "straightness Ø0 (M)", None),
        ({"type": "parallelism", "feature": "top", "datums": "A", "tolerance": 0.1, "tangent": True},
         "parallelism 0.1 (T) | A", None),
        ({"type": "perpendicularity", "feature": "B", "datums": "A", "tolerance": 0.1, "projected": 15},
         "perpendicularity Ø0.1 (P) 15 | A", None),
        ({"type": "position", "feature": "hole", "datums": ["A", "B(M)"], "nominal": {"x": 20, "y": 0},
          "tolerance": 0.2, "material": "least", "simultaneous": False}, "position Ø0.2 (L) | A | B(M)", None),
        ({"type": "total-runout", "feature": "top", "datums": "B", "tolerance": 0.03}, "total runout 0.03 | B", None),
    ],
)  # fmt: skip
def test_a_requirement_reads_as_on_the_drawing(keys, text, nominal):
    found = next(iter(evaluated(keys).requirements.values()))
    assert (found.text, found.nominal) == (text, nominal)


def test_a_composite_frame_in_inches():
    places = [{"x": 0, "y": 0}, {"x": "20 mm", "y": 0}]
    pattern = {
        "type": "position",
        "features": ["B", "hole"],
        "nominals": places,
        "datums": "A",
        "tolerance": 0.01,
    }
    features = {name: {**FEATURES[name], "units": "mm"} for name in ("A", "B", "hole")}
    characteristics = {"c": {**pattern, "lower": {"tolerance": 0.0025}, "balloon": 4}}
    task = probecast.make_task(
        features=features, characteristics=characteristics, instrument=NOISE, units="in"
    )
    found = probecast.evaluate(task, runs=20).requirements
    assert [each.text for each in found.values()] == [
        "2X position Ø0.010 | A",
        "2X position Ø0.0025, lower segment",
    ]
    assert numbers_of(found) == {"c": "4.1", "c.lower": "4.2"}


def test_numbers_never_repeat():
    balloons = {"a": "7", "b": "7.1", "c": "7", "d": None}
    found = numbers_of({name: Requirement(balloon=each) for name, each in balloons.items()})
    assert found == {"a": "7.2", "b": "7.1", "c": "7.3", "d": ""}


def test_the_filter_stands_beside_the_value():
    def filter_of(keys):
        return evaluated(keys).characteristics["c"].filter

    gaussian = "Gaussian low-pass (ISO 16610-21), 50 UPR"
    assert filter_of({"type": "roundness", "feature": "ring"}) == gaussian
    assert filter_of({"type": "concentricity", "feature": "ring", "datums": "B"}) == f"ring: {gaussian}"
    assert filter_of({"type": "flatness", "feature": "A"}) == "unfiltered"


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"balloon": 1.10}, "put it in quotes"),
        ({"limits": "8 H7", "nominal_value": 8}, "already state the nominal"),
    ],
)
def test_what_could_be_misread_is_refused(keys, cause):
    with pytest.raises(probecast.InputError, match=cause):
        evaluated({"type": "diameter", "feature": "B", **keys})


def test_a_qif_file_gives_its_nominals_and_balloons(tmp_path):
    named = "<Name>size</Name>"
    designator = "<CharacteristicDesignator><Designator>12</Designator></CharacteristicDesignator>"
    (tmp_path / "b.qif").write_text(qif.bore().text().replace(named, named + designator), encoding="utf-8")
    found = probecast.evaluate(tmp_path / "b.qif", instrument=NOISE, runs=20).requirements
    assert {(each.balloon, each.text, each.nominal) for each in found.values()} == {("12", "Ø20 ±0.01", 20)}


def test_calypso_gives_its_nominals_and_its_part(tmp_path):
    element = unseen.element("c", "Circle", (0, 0, 0), diameter=20.0, numberOfPoints=8)
    rows = [unseen.result("size", "diameter", "c", 20.004, 20.0)]
    path = unseen.write_tables(tmp_path, rows, [element], {"date": "2026-3-2", "lengthunit": "MM"})
    result = probecast.evaluate(path, instrument=NOISE, runs=20)
    assert result.requirements["size"].text == "Ø20 +0.01/0"
    assert (result.document.serial, str(result.document.date)) == ("1", "2026-03-02")


def test_a_files_bonus_is_not_passed_off_as_the_drawings_tolerance(data):
    result = probecast.evaluate(
        data / "qif" / "samples" / "WIDGET_QIF_RESULTS.QIF", instrument=NOISE, runs=20
    )
    texts = {each.balloon: each.text for each in result.requirements.values()}
    assert texts["11"] == "position 0.5 (M), which this part's bonus makes 0.637"
    assert all(result.requirements[name].text for name in result.skipped if "(" not in name)
