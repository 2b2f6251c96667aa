"""Fits that are in doubt: the warning, and the decisions that are withheld. All points are synthetic."""

import numpy as np
import pytest
from support import shapes, tasks

import probecast
from probecast.geometry.gross_points import FALSE_ALARMS
from probecast.geometry.residuals import surface_normals
from probecast.methods import doubts
from probecast.methods.problem import build_problem
from probecast.results.conformity import RULES
from probecast.tolerancing.doubts import find_doubts
from probecast.tolerancing.feature import Feature
from probecast.tolerancing.surface import prepare_surface

DOUBTS = {"gross-point", "residuals-large", "points-off-plane", "axis-ambiguous"}
SIZE = {"type": "diameter", "feature": "bore", "limits": [19.99, 20.01]}


def bore(count=36, off=2.0, **keys):
    """A ring of 20 mm whose sixth point is `off`."""
    deviation = np.random.default_rng(1).normal(0, 3e-4, count) + off * (np.arange(count) == 5)
    return {"shape": "circle", "points": tasks.ring(count, deviation=deviation), **keys}


def evaluated(features, characteristics, instrument=tasks.DATA_SHEET, **options):
    task = probecast.make_task(features=features, characteristics=characteristics, instrument=instrument)
    return probecast.evaluate(task, runs=200, seed=1, workers=1, **options)


def doubted(result):
    return {each.code: each.text for each in result.messages if each.code in DOUBTS}


def decisions(result):
    return {name: each.conformity.decision for name, each in result.characteristics.items()}


def doubts_of(shape, points):
    return find_doubts(prepare_surface(Feature(shape=shape, points=points)))


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("method", ["monte-carlo", "linear", "essential-points"])
@pytest.mark.parametrize("off", [0.05, 2.0])  # the size would conform, and would not
def test_a_gross_point_is_named_and_kept_and_decides_nothing(method, rule, off):
    result = evaluated({"bore": bore(off=off)}, {"size": SIZE}, method=method, rule=rule)
    assert result.characteristics["size"].value == pytest.approx(20 + 2 * off / 36, abs=0.002)
    assert decisions(result) == {"size": "undecided"}
    assert not result.conforms
    text = doubted(result)["gross-point"]
    without = probecast.fit(np.delete(bore()["points"], 5, axis=0), "circle").diameter
    assert "point 6," in text
    assert f"size is {without:.4f} mm" in text


def test_fit_gives_the_values_without_the_point_by_its_own_criterion():
    points = bore()["points"]
    sound = probecast.fit(np.delete(points, 5, axis=0), "circle", criterion="minimum-zone")
    text = doubted(probecast.fit(points, "circle", criterion="minimum-zone"))["gross-point"]
    assert f"the diameter is {sound.diameter:.4f} mm and the form is {sound.form:.4f} mm" in text


@pytest.mark.parametrize("shape", shapes.SHAPES)
@pytest.mark.parametrize(("count", "gross"), [(16, 1), (40, 3), (600, 20)])
def test_gross_points_are_found_in_any_order_pose_and_scale(shape, count, gross):
    rng = np.random.default_rng(count)
    for scale in (1, 25.4):
        points = shapes.SHAPES[shape](rng, n=count, noise=5e-4)
        element = prepare_surface(Feature(shape=shape, points=points)).element
        normals = np.eye(3)[[0] * count] if shape == "line" else surface_normals(element, points[None])[0]
        points[:gross] += normals[:gross] * rng.uniform(0.2, 0.6, (gross, 1))
        order = rng.permutation(count)
        (doubt,) = doubts_of(shape, scale * shapes.rigid_motion(rng)(points)[order])
        assert sorted(order[doubt.gross]) == list(range(gross))


def test_a_point_at_the_origin_is_found_though_it_captures_the_fit():
    points = shapes.plane(np.random.default_rng(1), 12, noise=5e-4) + np.array([300, 200, 400])
    points[3] = 0
    assert doubts_of("plane", points)[0].gross.tolist() == [3]


def test_points_that_cannot_be_told_apart_are_both_named():
    points = shapes.rings(np.random.default_rng(1), 2, 4, noise=3e-4)
    points[0, 0] += 0.2
    text = doubted(probecast.fit(points, "cylinder", normal=(0, 0, 1)))["gross-point"]
    assert "Probe points 1 and 3 " in text


def test_normal_noise_seldom_gives_an_alarm():
    rng, trials = np.random.default_rng(2), 2000
    alarms = sum(bool(doubts_of("circle", shapes.circle(rng, 8, noise=0.02))) for _ in range(trials))
    assert alarms <= FALSE_ALARMS * trials + 4 * np.sqrt(FALSE_ALARMS * trials)


@pytest.mark.parametrize("count", [5, 6, 8, 13, 360])
def test_lobes_and_shallow_dents_are_no_doubt(count):
    rng = np.random.default_rng(3)
    angles = np.arange(count) * 2 * np.pi / count
    for form in (*(0.03 * np.cos(order * angles) for order in range(2, 9)), -0.008 * (angles == 0)):
        assert not doubts_of("circle", tasks.ring(count, deviation=form + rng.normal(0, 2e-4, count)))


@pytest.mark.parametrize(
    "feature", [bore(filter={"outliers": 4}), bore(off=0.02, roughness="10 um"), bore(off=0.0)]
)
def test_a_removed_or_an_expected_deviation_keeps_the_decision(feature):
    result = evaluated({"bore": feature}, {"size": SIZE})
    assert not doubted(result)
    assert result.conforms


def test_a_doubt_reaches_datums_and_constructions_and_nothing_else():
    def hole(x):
        return {"shape": "circle", "points": tasks.ring(12, centre=(x, 0, 0))}

    floor = tasks.face(0, deviation=0.1 * (np.arange(25) == 7))
    features = {
        "bore": bore(off=0.1),
        "left": hole(-50),
        "right": hole(50),
        "middle": {"construction": "mid-point", "features": ["bore", "right"]},
        "floor": {"shape": "plane", "points": floor},
        "top": {"shape": "plane", "points": tasks.face(10)},
    }
    characteristics = {
        "sound": {"type": "distance", "features": ["left", "right"], "limits": [99, 101]},
        "flat": {"type": "flatness", "feature": "top", "tolerance": 0.1},
        "constructed": {"type": "distance", "features": ["left", "middle"], "limits": [74, 76]},
        "datum": {"type": "parallelism", "feature": "top", "datums": ["floor"], "tolerance": 1},
    }
    assert decisions(evaluated(features, characteristics)) == {
        "sound": "conforms", "flat": "conforms", "constructed": "undecided", "datum": "undecided",
    }  # fmt: skip
    task = probecast.make_task(features=features, characteristics=characteristics, instrument=tasks.NOISE)
    problem = build_problem(task)
    assert doubts.doubt_on(problem, "datum") == "probe point 8 of feature 'floor' again, or remove it"
    assert doubts.doubt_on(problem, "sound") is None


@pytest.mark.parametrize(
    ("shape", "points", "code"),
    [
        ("sphere", shapes.rings(np.random.default_rng(1), 3, 12, radius=10, length=20), "residuals-large"),
        ("circle", shapes.plane(np.random.default_rng(1), 20, 50, 50), "residuals-large"),
        ("circle", tasks.ring(4, deviation=np.array([2, 0, 0, 0])), "residuals-large"),
        ("circle", shapes.helix(np.random.default_rng(1), 8, 10, 1.5, 7 / 8), "points-off-plane"),
        ("cylinder", shapes.rings(np.random.default_rng(1), 2, 4, 10, 10), "axis-ambiguous"),
    ],
)
def test_other_doubts_withhold_the_decision_too(shape, points, code):
    result = evaluated({"bore": {"shape": shape, "points": points}}, {"size": SIZE | {"limits": [1, 99]}})
    assert doubted(result).keys() == doubted(probecast.fit(points, shape)).keys() == {code}
    assert decisions(result) == {"size": "undecided"}


def test_the_profile_of_a_free_form_does_not_rest_on_its_element():
    points = tasks.face(0, deviation=lambda x, y: (x**2 - y**2) / 100)
    nominal = np.hstack([points, np.tile([0, 0, 1], (len(points), 1))])
    features = {"skin": {"shape": "plane", "points": points}}
    profile = {"type": "profile", "feature": "skin", "nominal": nominal, "tolerance": 0.1}
    result = evaluated(features, {"profile": profile})
    assert result.conforms
    assert not doubted(result)
    result = evaluated(
        features, {"profile": profile, "flat": {"type": "flatness", "feature": "skin", "tolerance": 1}}
    )
    assert decisions(result) == {"profile": "conforms", "flat": "undecided"}


def test_a_height_map_with_a_spike_keeps_its_decision():
    points = tasks.face(0, 20, 1.0, deviation=0.03 * (np.arange(400) == 77))
    features = {"face": {"shape": "plane", "points": points}}
    flat = {"flat": {"type": "flatness", "feature": "face", "tolerance": 0.1}}
    microscope = {
        "kind": "microscope",
        "variogram": {"model": "exponential", "sill": "0.01 um^2", "range": 0.1},
    }
    assert decisions(evaluated(features, flat, microscope)) == {"flat": "conforms"}
    assert decisions(evaluated(features, flat)) == {"flat": "undecided"}


def test_simulated_measurements_are_not_checked(monkeypatch):
    checked = []
    monkeypatch.setattr(doubts, "find_doubts", lambda surface, kept: checked.append(surface) or [])
    task = tasks.one({"bore": bore(off=0)}, SIZE)
    probecast.evaluate(task, runs=200, seed=1, workers=1)
    assert len(checked) == 1
    probecast.validate_simulation(task, trials=20, runs=100, seed=1, workers=1)
    assert len(checked) == 1
