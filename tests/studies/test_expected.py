"""The expected U, which a prediction and a plan both state, and the forms that they assume."""

import math
from dataclasses import replace

import numpy as np
import pytest
from support.tasks import sampling_error

import probecast
from probecast import InputError
from probecast.studies.perfect_task import perfect_task
from probecast.tasks.planned import with_process

CMM = {"kind": "cmm", "mpe": "1.8 + L/300"}
NOISE = {"probe": {"noise": "0.5 um"}}
BORE = {"shape": "circle", "diameter": 20, "side": "inner", "sampling": 12}
FACE = {"shape": "plane", "length": 60, "width": 40, "sampling": [5, 5]}
ROUND = {"type": "roundness", "feature": "bore", "tolerance": 0.012}
QUICK = {"artefacts": 19, "runs": 100, "workers": 1}


def task_of(features, characteristics, instrument=CMM, **keys):
    keys = {"format": 2} | keys
    return probecast.make_task(
        features=features, characteristics=characteristics, instrument=instrument, **keys
    )


def assumed_form(feature, characteristic=ROUND, **keys):
    return (
        perfect_task(with_process(task_of({"bore": feature}, {"it": characteristic}, **keys)))
        .features["bore"]
        .form
    )


@pytest.mark.parametrize("format", [1, 2])
def test_a_prediction_for_a_plans_task_gives_the_plans_u(format, tmp_path):
    waves = {"form": {"sigma": "1 um", "length": 60}}
    features = {
        "base": FACE | waves,
        "side": FACE | waves | {"centre": [0, -20, -20], "normal": [0, -1, 0], "direction": [1, 0, 0]},
        "end": FACE | waves | {"centre": [-30, 0, -20], "normal": [-1, 0, 0], "direction": [0, 1, 0]},
        "bore": BORE | {"centre": [0, 0, -5], "form": {"harmonics": {2: "1 um", 3: "1 um"}}},
    }
    place = {"datums": ["base", "side", "end"], "nominal": {"secondary": 20, "tertiary": 30}}
    characteristics = {
        "size": {
            "type": "diameter",
            "feature": "bore",
            "criterion": "least-squares",
            "limits": [19.98, 20.02],
        },
        "zone": ROUND | {"tolerance": 0.02},
        "place": {"type": "position", "feature": "bore", "association": "least-squares", "tolerance": 0.06}
        | place,
    }
    plan = probecast.plan(
        task_of(features, characteristics, format=format), runs=250, out=tmp_path / "t.toml"
    )
    prediction = probecast.predict(tmp_path / "t.toml", seed=1, **QUICK | {"runs": 250})
    assert prediction.U_definition == ("expected" if format == 2 else "largest-stated")
    assert prediction.assumed == plan.assumed and prediction.sampling == plan.sampling
    for name, tolerance in {"size": 0.04, "zone": 0.02, "place": 0.06}.items():
        planned, predicted, forecast = (
            plan.expected[name],
            prediction.expected[name],
            prediction.characteristics[name],
        )
        assert (
            abs(planned.U - predicted.U)
            < 4 * math.hypot(planned.U_error, predicted.U_error)
            < 0.2 * planned.U
        )
        assert planned.U == plan.characteristics[name].U and planned.ratio <= 0.1
        assert (
            predicted.ratio == pytest.approx(predicted.U / tolerance) and predicted.limits == planned.limits
        )
        assert (predicted.U if format == 2 else forecast.k * forecast.u) == forecast.U
        assert forecast.k * forecast.u_median < predicted.U * (1 + sampling_error(100))


def test_the_expected_u_of_a_diameter_is_the_closed_form():
    size = {"type": "diameter", "feature": "bore", "terms": {"own": "0.4 um"}}
    task = task_of({"bore": BORE | {"form": "1.2 um"}}, {"it": size}, NOISE, format=1, k=3)
    found = probecast.predict(task, **QUICK).expected["it"]
    exact = 3 * math.hypot(2 * 0.0013 / math.sqrt(12), 0.0004)
    assert pytest.approx(exact, rel=sampling_error(found.parts)) == found.U and found.ratio is None
    noise = probecast.predict(task, only="probe.noise", **QUICK).expected["it"]
    assert pytest.approx(3 * 2 * 0.0005 / math.sqrt(12), rel=sampling_error(noise.parts)) == noise.U


def test_the_expected_u_holds_the_bias_that_the_largest_u_leaves_out():
    """Noise alone gives a perfect circle a roundness of several times its scatter."""
    task = task_of({"bore": BORE | {"sampling": 200, "form": "none"}}, {"it": ROUND}, NOISE)
    prediction = probecast.predict(task, **QUICK)
    found, forecast = prediction.expected["it"], prediction.characteristics["it"]
    ranges = np.ptp(np.random.default_rng(0).normal(0, 0.0005, (2000, 200)), axis=1)
    assert (
        0.85 * ranges.mean() < found.bias < ranges.mean()
    )  # a minimum zone is a little narrower than a range
    assert forecast.U == found.U > 2 * found.bias > 3 * 2 * forecast.u
    assert "form" not in prediction.assumed and found.measurand == "probed-points"


def test_a_range_to_keep_also_selects_the_parts_of_the_expected_u():
    task = task_of({"bore": BORE | {"sampling": 7, "form": {"harmonics": {3: "2 um"}}}}, {"it": ROUND}, NOISE)
    small, large = (
        probecast.predict(task, keep=keep, **QUICK).expected["it"]
        for keep in (["0 um", "4 um"], ["6 um", "30 um"])
    )
    assert small.parts + large.parts < 400 and large.bias < small.bias - 0.0003


@pytest.mark.parametrize("count", [6, 12])
def test_the_expected_u_is_no_less_than_what_an_evaluation_that_infers_the_form_states(count):
    characteristics = {"it": ROUND, "size": {"type": "diameter", "feature": "bore"}}
    prediction = probecast.predict(task_of({"bore": BORE | {"sampling": count}}, characteristics), **QUICK)
    rng, angles, stated = np.random.default_rng(1), np.arange(count) * 2 * np.pi / count, []
    for phases in rng.uniform(0, 2 * np.pi, (5, 2)):  # synthetic bores with a third of the tolerance as form
        radii = 10 + 0.0011 * np.cos(2 * angles + phases[0]) + 0.0008 * np.cos(3 * angles + phases[1])
        radii += rng.normal(0, 0.0003, count)
        points = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), 0 * angles])
        measured = task_of({"bore": {"shape": "circle", "side": "inner", "points": points}}, characteristics)
        stated.append([each.U for each in probecast.evaluate(measured, runs=300).characteristics.values()])
    for own, usual in zip(prediction.expected.values(), np.median(stated, axis=0), strict=True):
        assert usual - 3 * own.U_error - sampling_error(300) * usual < own.U < 2 * usual
    assert ("form-may-hide" in {each.code for each in prediction.messages}) == (count == 6)
    assert "form" in prediction.assumed and prediction.sampling["bore"].form_assumed


def test_a_plan_for_an_assumed_form_reaches_its_target_in_an_evaluation_too():
    plan = probecast.plan(task_of({"bore": BORE}, {"it": ROUND}), target="2 um", runs=200, workers=1)
    found = plan.expected["it"]
    assert plan.reached and plan.points >= 11 and found.U_inferred <= found.U <= 0.002


def test_an_assumed_form_comes_from_the_process_or_else_the_tolerance():
    factor = 1e-3 * (0.45 * 20 ** (1 / 3) + 0.02)
    assert assumed_form(BORE).sigma == pytest.approx(0.001)
    ground = 6.25 * factor / 8 / math.sqrt(3)  # IT5 is 10 i / 1.6
    assert assumed_form(BORE, form="ground").sigma == pytest.approx(ground)
    assert assumed_form(BORE | {"form": "ground"}, form="drilled").sigma == pytest.approx(ground)
    assert assumed_form(BORE, ROUND | {"tolerance": 5}).sigma == pytest.approx(ground * 1.6**4)
    assert assumed_form(BORE | {"form": "2 um"}, form="ground").white == 0.002
    assert assumed_form(BORE | {"form": "none"}) is None and assumed_form(BORE, form="none") is None
    flat = assumed_form(FACE, {"type": "flatness", "feature": "bore", "tolerance": 0.024})
    assert flat.sigma == pytest.approx(0.002) and [each.length for each in flat.waves] == [60, 15]


def test_a_measured_feature_is_assumed_to_be_as_bad_as_its_points_show():
    angles = np.arange(16) * np.pi / 8
    radii = 10 + 0.01 * np.cos(2 * angles)
    points = np.column_stack([radii * np.cos(angles), radii * np.sin(angles), 0 * angles])
    form = assumed_form({"shape": "circle", "points": points})
    assert form.sigma == pytest.approx(0.01 / math.sqrt(2), rel=1e-3)


def test_format_1_assumes_no_form():
    with pytest.raises(InputError, match="no feature has a form"):
        probecast.predict(task_of({"bore": BORE}, {"it": ROUND}, format=1))


@pytest.mark.parametrize("format", [1, 2])
def test_a_plan_states_the_u_of_a_profile_that_it_does_not_plan(format):
    x, y = (each.ravel() for each in np.meshgrid(np.linspace(30, 50, 4), np.linspace(0, 20, 4)))
    points = np.column_stack([x, y, 0.002 * (x - 40) ** 2])
    normals = np.column_stack([-0.004 * (x - 40), 0 * x, 1 + 0 * x])
    rows = np.hstack([points, normals / np.linalg.norm(normals, axis=1, keepdims=True)])
    features = {
        "bore": BORE | {"form": {"harmonics": {3: "1 um"}}},
        "skin": {"shape": "point", "points": rows},
    }
    profile = {"type": "profile", "feature": "skin", "nominal": rows, "tolerance": 0.01}
    task = task_of(features, {"it": ROUND | {"tolerance": 0.03}, "skin": profile}, NOISE, format=format)
    skin = replace(task.features["skin"], perfect=True, form_choice=None)  # as on a model's face
    task = replace(task, features={**task.features, "skin": skin}, skipped={"other": "it has no datum"})
    plan, prediction = probecast.plan(task, runs=250), probecast.predict(task, **QUICK)
    planned, predicted = plan.expected["skin"], prediction.expected["skin"]
    assert abs(planned.U - predicted.U) < 4 * math.hypot(planned.U_error, predicted.U_error)
    assert planned.measurand == "probed-points" and plan.sampling["skin"].points == 16
    assert list(plan.skipped) == (["other"] if format == 2 else ["other", "skin"])
    assert ("skin" in plan.characteristics) == (format == 2)
    assert "unplanned-above-target" in {each.code for each in plan.messages}
