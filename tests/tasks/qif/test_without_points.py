"""QIF results without points: the file's values, with a predicted U."""

import re
from dataclasses import replace
from xml.etree import ElementTree

import numpy as np
import pytest
from support.qif import DEGREE, Qif, ids, measured, plus_minus, ring, xml
from support.step_models import require_kernel
from support.unseen import without_points

import probecast
from probecast import InputError
from probecast.report.documents.html import render
from probecast.tasks.qif.task import load_qif

MPE = {"mpe": "2 + L/300"}
UP = [0, 0, 1]
ROUND_ZONE = {"ZoneShape": {"DiametricalZone": ""}}
DENSE = {"defaults": {"sampling": 300}}


def evaluate(path, runs=400, qif=None, **options):
    return probecast.evaluate(load_qif(path, MPE, **options), runs=runs, workers=1, qif=qif)


def hole(size=20.004, at=(30, 0, 0), side="INTERNAL", document=None, scale=1.0, **fitted):
    """A hole drawn as 20 ± 0.05 at x = 30."""
    document = (document or Qif()).feature(
        "hole",
        "Circle",
        definition={"InternalExternal": side, "Diameter": 20 * scale},
        nominal={"Location": [30 * scale, 0, 0], "Normal": UP},
        measured={"Location": np.multiply(at, scale), "Normal": UP, "Diameter": size * scale, **fitted},
    )
    keys = {"nominal": {"TargetValue": 20 * scale}, **plus_minus(0.05 * scale)}
    return document.characteristic("size", "Diameter", "hole", value=size * scale, **keys)


def placed(document, value, tolerance=0.1, **keys):
    return document.characteristic(
        "place", "Position", "hole", value=value, ToleranceValue=tolerance, **ROUND_ZONE, **keys
    )


def test_the_widget_keeps_its_values(data, tmp_path):
    path = data / "qif/samples/WIDGET_QIF_RESULTS.QIF"
    result = evaluate(path, runs=200, qif=tmp_path / "out.qif")
    assert (len(result.characteristics), set(result.skipped)) == (32, {"5", "15", "16"})
    stated = {float(word) for word in re.findall(r"<Value>([^<]+)</Value>", path.read_text("utf-8"))}
    assert all(each.value in stated and each.U > 0 for each in result.characteristics.values())
    assert result.characteristics["11"].conformity.limits == (None, 0.637)  # 0.5, and 19.007 less 18.87
    assert result.sampling["DATUM_A"].assumed == ("extent", "count", "layout")
    assert result.sampling["DATUM_A"].facts["form"].value == 0.088
    written = (tmp_path / "out.qif").read_text("utf-8")
    assert "is predicted" in written
    values = [each for each in ElementTree.fromstring(written).iter() if "combinedUncertainty" in each.attrib]
    assert len(values) == 32
    assert float(values[0].get("combinedUncertainty")) == pytest.approx(
        result.characteristics["113"].u, rel=1e-5
    )


def test_counts_alone_give_about_the_u_of_the_points(data, tmp_path):
    sample = data / "qif/samples/QIF_PTS_SAMPLE.QIF"
    probed = evaluate(sample)
    (tmp_path / "bare.qif").write_text(without_points(sample.read_text("utf-8")), "utf-8")
    counts = {name: {"sampling": feature.count} for name, feature in probed.features.items()}
    predicted = evaluate(tmp_path / "bare.qif", sampling={"features": counts})
    ratios = np.array(
        [each.U / probed.characteristics[name].U for name, each in predicted.characteristics.items()]
    )
    assert len(ratios) == 21
    assert ratios.min() > 1 / 2
    assert np.mean(ratios < 2) > 1 / 2


def test_nothing_of_the_stand_ins_is_shown(tmp_path):
    result = evaluate(placed(hole(), 0.0).save(tmp_path))
    assert result.predicted
    assert not result.features
    assert all(each.deviations is None and each.agrees is None for each in result.characteristics.values())
    assert {"form", "probe.noise"} <= set(result.assumed)
    page = render(result)
    assert "No points were seen" in page
    assert "count: 4" in page
    assert "In file" not in page
    assert "ASSUMED: arc all round; count 4" in str(result)
    result.save(tmp_path / "result.json")
    assert render(probecast.load_result(tmp_path / "result.json")) == page
    with pytest.raises(InputError, match="needs measured points"):
        probecast.evaluate(load_qif(tmp_path / "part.qif", MPE), method="essential-points")
    assert not probecast.evaluate(load_qif(tmp_path / "part.qif", MPE), method="linear").details


@pytest.mark.parametrize(
    ("side", "material", "limit", "decision"),
    [
        ("INTERNAL", "MAXIMUM", 0.18, "conforms"),
        ("EXTERNAL", "MAXIMUM", 0.12, "does-not-conform"),
        ("INTERNAL", "LEAST", 0.12, "does-not-conform"),
        (
            "NOT_APPLICABLE",
            "MAXIMUM",
            0.1,
            "undecided",
        ),  # an assumed side gives no bonus, and rejects nothing
        ("NOT_APPLICABLE", "NONE", 0.1, "does-not-conform"),
    ],
)
def test_the_bonus_is_that_of_the_files_size(tmp_path, side, material, limit, decision):
    document = placed(hole(20.03, (30.075, 0, 0), side), 0.15, MaterialCondition=material)
    found = evaluate(document.save(tmp_path), sampling=DENSE).characteristics["place"]
    assert found.value == 0.15
    assert (found.conformity.limits[1], found.conformity.decision) == (pytest.approx(limit), decision)


def test_a_zone_is_not_given_the_folded_errors_of_a_stand_in_at_zero(tmp_path):
    """The file's feature lies on its nominal, but its position says otherwise."""
    true, misplaced = (
        evaluate(placed(hole(at=(x, 0, 0)), 0.08).save(tmp_path), runs=2000, sampling=DENSE).characteristics[
            "place"
        ]
        for x in (30.04, 30)
    )
    assert 0.9 < misplaced.u / true.u < 1.3
    assert misplaced.interval[1] > 0.08 + 1.8 * true.u


def test_local_sizes_are_not_judged_on_made_up_points(tmp_path):
    safe = evaluate(hole(20.0, Form=0.004).save(tmp_path), sampling=DENSE)
    assert (list(safe.characteristics), safe.conforms) == (["size"], True)
    near = evaluate(hole(20.044, Form=0.004).save(tmp_path), sampling=DENSE, qif=tmp_path / "out.qif")
    assert near.characteristics["size"].conformity.decision == "conforms"
    assert (list(near.skipped), near.conforms) == (["size (two-point)"], False)
    assert "INDETERMINATE" in (tmp_path / "out.qif").read_text("utf-8")


@pytest.mark.parametrize(
    ("name", "kind", "further", "judged"),
    [
        ("size", "Diameter", 19.9, 19.9),
        ("size", "Diameter", 19.999, 20.004),
        ("place", "Position", 0.3, 0.3),
        ("place", "Position", 0.0, 0.02),
    ],
)
def test_the_worst_of_several_results_is_judged(tmp_path, name, kind, further, judged):
    document = placed(hole(at=(30.01, 0, 0)), 0.02)
    content = xml(
        Status={"CharacteristicStatusEnum": "PASS"},
        CharacteristicItemId=document.characteristics[name][2],
        FeatureMeasurementIds=ids([document.features["hole"][2]]),
        Value=further,
    )
    document.add("CharacteristicMeasurements", f"{kind}CharacteristicMeasurement", content)
    found = evaluate(document.save(tmp_path), sampling=DENSE).characteristics[name]
    assert found.value == judged
    assert (found.conformity.decision == "conforms") == (judged != further)


def test_an_uncorrected_value_stays_and_its_interval_moves(tmp_path):
    conditions = {"temperature": "30 ± 0.1", "material": "aluminium", "compensated": False}
    found = evaluate(hole().save(tmp_path), sampling=DENSE, conditions=conditions).characteristics["size"]
    assert found.value == 20.004
    assert np.mean(found.interval) == pytest.approx(20.004 * (1 - 23e-6 * 10), abs=3e-4)


def test_inches_give_the_same_u(tmp_path):
    inch = "<LinearUnit><UnitName>inch</UnitName></LinearUnit>"
    metric = evaluate(hole().save(tmp_path))
    other = evaluate(hole(document=Qif(DEGREE + inch), scale=1 / 25.4).save(tmp_path))
    assert pytest.approx(metric.characteristics["size"].U, rel=1e-3) == other.characteristics["size"].U
    assert other.sampling["hole"].facts["diameter"].text.endswith(" in")


def test_the_files_counts_extents_and_arcs(tmp_path):
    sweep = {"SweepMeasurementRange": {"DirBeg": [1, 0, 0], "DomainAngle": [0, 120]}}
    axis = {"Axis": {"AxisPoint": [0, 0, 0], "Direction": UP}}
    document = Qif().feature(
        "bore",
        "Cylinder",
        ring(5),
        definition={"Diameter": 10, "Length": 30},
        nominal=axis,
        measured=axis | sweep,
    )
    edges = {
        "CornerPoint": [0, 0, 0],
        "Length": 80,
        "Width": 40,
        "LengthDirection": [0, 1, 0],
        "WidthDirection": [1, 0, 0],
    }
    document.feature("face", "Plane", nominal={"Location": [0, 0, 0], "Normal": UP, "Rectangle": edges})
    document.characteristic("size", "Diameter", "bore", value=10.01)
    document.characteristic("flat", "Flatness", "face", value=0.012, ToleranceValue=0.1)
    path = tmp_path / "counts.qif"
    path.write_text(re.sub("<Points>.*?</Points>", "", document.text()), "utf-8")
    task = load_qif(path, MPE)
    bore, face = (task.features[name].points for name in ("bore", "face"))
    assert (len(bore), np.ptp(bore[:, 2]), bore[:, 2].mean()) == pytest.approx((12, 30, 15))
    assert np.degrees(np.arctan2(bore[:, 1], bore[:, 0])).max() == pytest.approx(120)
    assert task.unseen.sampling["bore"].assumed == ("side", "layout", "form")
    assert probecast.fit(bore, shape="cylinder", normal=UP).diameter == pytest.approx(10.01, abs=1e-4)
    assert np.ptp(face[:, 1]) == pytest.approx(80)
    assert probecast.fit(face, shape="plane", criterion="minimum-zone").form == pytest.approx(0.012, rel=1e-3)


def test_the_users_sampling_replaces_what_is_assumed(tmp_path):
    path = hole().save(tmp_path)
    given = tmp_path / "sampling.toml"
    given.write_text(
        '[defaults]\nsampling = 5\n[features.hole]\nsampling = 25\narc = [0, 360]\nform = "ground"\n'
    )
    assumed, stated = evaluate(path), evaluate(path, sampling=given)
    assert stated.sampling["hole"].facts["count"].model_dump() == {
        "value": 25,
        "origin": "sampling",
        "text": "25",
    }
    assert stated.characteristics["size"].U < assumed.characteristics["size"].U / 3
    assert "sampling.toml" in stated.inputs
    arc = evaluate(path, sampling={"features": {"hole": {"sampling": 25, "arc": [0, 60], "form": "ground"}}})
    assert arc.characteristics["size"].U > 3 * stated.characteristics["size"].U
    keys = {"sampling": {"pattern": "even", "points": 9}, "arc": [0, 360], "form": {"harmonics": {3: "2 um"}}}
    whole = evaluate(path, sampling={"features": {"hole": keys}})
    assert whole.sampling["hole"].assumed == ()
    assert set(whole.assumed) == {"thermal.temperature", "thermal.expansion"}


@pytest.mark.parametrize(
    ("sampling", "message"),
    [
        (
            {"features": {"hold": {"sampling": 8}}},
            "sampling: features: unknown feature 'hold'; did you mean 'hole'",
        ),
        ({"features": {"hole": {"count": 8}}}, "features.hole: unknown key 'count'"),
        ({"features": {"hole": {"width": 8}}}, "features.hole: a circle has no width"),
        ({"features": {"hole": {"sampling": 2}}}, "at least 3 points"),
        ({"defaults": {"sampling": [8, 3]}}, "defaults: sampling: a circle takes the pattern even"),
        ({"defaults": {"centre": [0, 0, 0]}}, "belongs to one feature"),
        ({"features": {"hole": {"arc": [0, 400]}}}, "at most a turn"),
        (12, "expected a TOML file"),
    ],
)
def test_a_faulty_sampling_is_refused(tmp_path, sampling, message):
    with pytest.raises(InputError, match=message):
        load_qif(hole().save(tmp_path), MPE, sampling=sampling)


def test_sampling_does_not_go_with_points(data):
    with pytest.raises(InputError, match="it has points"):
        load_qif(data / "qif/samples/QIF_PTS_SAMPLE.QIF", MPE, sampling=DENSE)


@pytest.fixture
def drawing():
    face = {"shape": "plane", "length": 100, "width": 60, "sampling": [5, 5]}
    side = face | {"width": 10, "sampling": [7, 2]}
    position = {"type": "position", "feature": "bore", "nominal": {"secondary": 30, "tertiary": 50}}
    return probecast.make_task(
        format=2,
        features={
            "top": face,
            "front": side | {"centre": [0, -30, -6], "normal": [0, -1, 0], "direction": [1, 0, 0]},
            "left": side
            | {"centre": [-50, 0, -6], "normal": [-1, 0, 0], "direction": [0, 1, 0], "length": 60},
            "bore": {
                "shape": "circle",
                "diameter": 20,
                "side": "inner",
                "centre": [0, 0, -3],
                "sampling": 12,
            },
        },
        characteristics={
            "size": {"type": "diameter", "feature": "bore", "limits": [19.9, 20.1]},
            "flat": {"type": "flatness", "feature": "top", "tolerance": 0.05},
            "round": {"type": "roundness", "feature": "bore", "tolerance": 0.05},
            "place": position
            | {
                "datums": ["top", "front", "left"],
                "tolerance": 0.2,
                "material": "maximum",
                "size": [19.9, 20.1],
            },
            "square": {"type": "perpendicularity", "feature": "front", "datums": "top", "tolerance": 0.1},
        },
    )


def test_a_task_supplies_the_geometry(tmp_path, drawing):
    document = Qif().characteristic(
        "size", "Diameter", value=20.01, nominal={"TargetValue": 20}, **plus_minus(0.08)
    )
    document.characteristic("flat", "Flatness", value=0.004, ToleranceValue=0.03)
    document.characteristic("place", "Position", value=0.29, ToleranceValue=0.2, MaterialCondition="MAXIMUM")
    document.characteristic("round", "Flatness", value=0.004, ToleranceValue=0.03)
    document.characteristic("other", "Diameter", value=5.0)
    path = document.save(tmp_path)
    with pytest.raises(InputError, match="no geometry of their features"):
        load_qif(path, MPE)
    result = evaluate(path, geometry=drawing, qif=tmp_path / "out.qif")
    found = {
        name: (each.value, each.conformity.limits, each.conformity.decision)
        for name, each in result.characteristics.items()
    }
    assert found == {
        "size": (20.01, (19.92, 20.08), "conforms"),
        "flat": (0.004, (None, 0.03), "conforms"),
        "place": (0.29, (None, 0.2), "undecided"),
    }
    assert result.skipped["round"] == "it is a flatness in the file, but a roundness in the geometry"
    assert "the geometry has no characteristic of this name" in result.skipped["other"]
    assert "the file has no result for the geometry's square" in result.warnings
    facts = result.sampling["top"].facts
    assert [(facts[key].value, facts[key].origin) for key in ("count", "form")] == [
        (25, "geometry"),
        (0.004, "file"),
    ]
    assert (tmp_path / "out.qif").read_text("utf-8").count("combinedUncertainty=") == 3


def test_the_geometry_gives_the_extent_of_the_files_own_feature(tmp_path, drawing):
    document = Qif().feature("PLANE1", "Plane", measured={"Location": [500, 0, 0], "Normal": [1, 0, 0]})
    document.characteristic("flat", "Flatness", "PLANE1", value=0.004, ToleranceValue=0.03)
    facts = load_qif(document.save(tmp_path), MPE, geometry=drawing).unseen.sampling["PLANE1"].facts
    assert (facts["extent"].value, facts["extent"].origin, facts["place"].value) == (
        (100, 60),
        "geometry",
        (500, 0, 0),
    )


def test_a_value_of_another_feature_gets_no_u(tmp_path, drawing):
    document = (
        Qif().characteristic("size", "Diameter", value=508.0).characteristic("flat", "Flatness", value=0.004)
    )
    assert "does not suit the geometry" in evaluate(document.save(tmp_path), geometry=drawing).skipped["size"]


def test_one_part_of_several(data):
    path = data / "qif/nist-mtc/PlateResults_20_samples.QIF"
    flatness = [load_qif(path, MPE, part=part).unseen.values["FLATNESS1"].value for part in (None, "2", "3")]
    assert flatness == [0.055, 0.082, 0.056]


def test_a_geometrys_pattern_and_profile(tmp_path):
    holes = {
        name: {"shape": "circle", "diameter": 8, "side": "inner", "centre": [x, 0, 0], "sampling": 12}
        for name, x in (("west", -20), ("east", 20))
    }
    spots = [[x, 0, 5, 0, 0, 1] for x in (-10, 0, 10)]
    pattern = {"features": list(holes), "nominals": [{"x": -20, "y": 0}, {"x": 20, "y": 0}], "size": [8, 8.2]}
    drawing = probecast.make_task(
        features=holes | {"skin": {"shape": "point", "points": spots}},
        characteristics={
            "holes": pattern | {"type": "position", "material": "maximum", "tolerance": 0.1},
            "skin": {"type": "profile", "feature": "skin", "nominal": spots, "tolerance": 0.1},
        },
    )
    document = Qif().characteristic("holes", "Position", value=0.2, ToleranceValue=0.1)
    document.characteristic("skin", "SurfaceProfile", value=0.04, ToleranceValue=0.1)
    found = evaluate(document.save(tmp_path), geometry=drawing).characteristics
    assert {name: (each.value, each.conformity.decision, each.members) for name, each in found.items()} == {
        "holes": (0.2, "undecided", ()),
        "skin": (0.04, "conforms", ()),
    }
    assert found["skin"].features == ("skin (profile)",)


@pytest.mark.parametrize(
    ("kind", "shape", "geometry", "form"),
    [
        ("Sphere", "Sphericity", {"Location": [5, 6, 7], "Diameter": 25}, 0.003),
        (
            "Line",
            "Straightness",
            {"Location": [5, 6, 7], "Direction": [0.6, 0.8, 0], "Length": 50, "Normal": UP},
            0.004,
        ),
        (
            "Cylinder",
            "Cylindricity",
            {"Axis": {"AxisPoint": [5, 6, 7], "Direction": [0, 0.6, 0.8]}, "Diameter": 9},
            0.02,
        ),
        ("Circle", "Circularity", {"Location": [5, 6, 7], "Normal": [0.6, 0, 0.8], "Diameter": 9}, 0.01),
    ],
)
def test_a_stand_in_has_the_files_form(tmp_path, kind, shape, geometry, form):
    document = Qif().feature("it", kind, measured=geometry).characteristic("form", shape, "it", value=form)
    task = load_qif(document.save(tmp_path), MPE, sampling={"defaults": {"sampling": 20}})
    assert measured(task)["form"] == pytest.approx(form, rel=0.01)


def test_a_cone_is_laid_between_its_ends(tmp_path):
    axis = {"Axis": {"AxisPoint": [0, 0, 0], "Direction": UP}}
    cone = axis | {"Diameter": 0, "FullAngle": 90, "SmallEndDistance": 4, "LargeEndDistance": 10}
    document = (
        Qif().feature("seat", "Cone", measured=cone).characteristic("angle", "Angle", "seat", value=90.0)
    )
    path = document.save(tmp_path)
    x, y, z = load_qif(path, MPE).features["seat"].points.T
    assert np.hypot(x, y) == pytest.approx(z, abs=0.02)
    assert (z.min(), z.max()) == pytest.approx((4, 10), abs=0.02)
    assert evaluate(path).characteristics["angle"].value == pytest.approx(90)


def test_a_models_own_sampling_and_dotted_names_are_not_taken_for_the_files(data, tmp_path):
    require_kernel()
    model = probecast.load_task(data / "cad/qif/nist_ctc_05_asme1_ap242.qif")
    name = next(key for key, each in model.characteristics.items() if each.type == "perpendicularity")
    renamed = replace(model, characteristics={"square.1": model.characteristics[name]})
    document = Qif()
    for own in ("square.1", "square"):
        document.characteristic(own, "Perpendicularity", value=0.02, ToleranceValue=0.1)
    task = load_qif(document.save(tmp_path), MPE, geometry=renamed)
    assert (list(task.characteristics), list(task.skipped)) == (["square.1"], ["square"])
    for each in task.unseen.sampling.values():
        assert (each.facts["count"].origin, each.facts["extent"].origin) == ("assumed", "geometry")
